"""Twenty browsers on one server beside a bare page, and its memory over 500 visits."""

import argparse
import asyncio
import json
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np

from .harness import (
    HELPERS,
    PATIENCE,
    WAVEFIELD_SHOWN,
    Server,
    chromium,
    serving,
    visit_solved_demo,
)
from .tables import print_machine, print_table
from .visits import visit_all

_EVERY = 4.0  # seconds between one person's actions
_ROUNDS = 8
_FORGOTTEN = 50.0  # seconds after which the server has dropped a closed page
_RIGHT = {"key": "ArrowRight", "code": "ArrowRight", "windowsVirtualKeyCode": 39}
_BY_VALUE: dict[str, Any] = {"returnByValue": True}
_FOCUSED = """{
  const inside = (root) =>
    [...(root?.querySelectorAll("*") ?? [])].flatMap((e) => [e, ...inside(e.shadowRoot)])
  const slider = inside(document).find((e) => e.matches("[aria-label=Band], [role=slider]"))
  slider?.focus()
  !!slider && slider.getRootNode().activeElement == slider
}"""
# A change that is overtaken by the next counts as lasting until either has been drawn.
_PREPARE = """{
  window.changes = []
  addEventListener("keydown", () => changes.push(latency(() => WATCHED)), true)
}"""


@dataclass(frozen=True)
class _Page:
    query: str
    shown: str  # true once it has been drawn
    watched: str  # changes with the band


_EXPLORER = _Page("?view=wavefield&show=band&band=0", WAVEFIELD_SHOWN, "title('wavefield')")
_BARE = _Page("", "drawn('bare')", "chart('bare').renderers[0].data_source.data.image[0][0]")
_VISITED = ("wavefield", "search", "echo", "wavefield&show=band", "profiles", "data", "analyses")


class _Person:
    """A browser that Playwright does not watch: recording its traffic would double its cost."""

    def __init__(self, browser: Any, server: Server, page: _Page) -> None:
        self._link = link = browser.new_browser_cdp_session()
        self._answers: list[dict[str, Any]] = []
        link.on("Target.receivedMessageFromTarget", self._note)
        self._context = link.send("Target.createBrowserContext")
        window = {"url": "about:blank", "width": 1366, "height": 768, **self._context}
        self._session = link.send("Target.attachToTarget", link.send("Target.createTarget", window))
        self._send("Page.navigate", url=server.url + page.query)
        self._until("!!window.Bokeh?.documents?.[0]")
        self.value(HELPERS)
        self._until(page.shown)
        self._until(_FOCUSED)
        self.value(_PREPARE.replace("WATCHED", page.watched))

    def _until(self, code: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while not self.value(code):
            if time.monotonic() > deadline:
                raise TimeoutError(code)
            time.sleep(0.1)

    def _note(self, event: dict[str, str]) -> None:
        self._answers.append(json.loads(event["message"]))

    def _send(self, method: str, wait: bool = True, **params: Any) -> Any:
        self._answers.clear()
        message = json.dumps({"id": int(wait), "method": method, "params": params})
        self._link.send("Target.sendMessageToTarget", {"message": message, **self._session})
        while wait and not (ours := [answer for answer in self._answers if answer.get("id")]):
            time.sleep(0.01)
            self._link.send("Browser.getVersion")  # events are delivered only during a call
        return ours[0].get("result", {}) if wait else None

    def value(self, code: str) -> Any:
        answer = self._send("Runtime.evaluate", expression=code, awaitPromise=True, **_BY_VALUE)
        if "exceptionDetails" in answer:
            raise RuntimeError(answer["exceptionDetails"])
        return answer.get("result", {}).get("value")

    def next_band(self) -> None:
        for kind in ("rawKeyDown", "keyUp"):
            self._send("Input.dispatchKeyEvent", False, type=kind, **_RIGHT)

    def close(self) -> None:
        self._link.send("Target.disposeBrowserContext", self._context)
        self._link.detach()


def _band_changes(room: list[_Person]) -> list[float]:
    """Each change's milliseconds from key to repaint."""
    began = time.monotonic()
    for turn, person in enumerate(room * _ROUNDS):
        time.sleep(max(began + turn * _EVERY / len(room) - time.monotonic(), 0))
        person.next_band()
    time.sleep(_EVERY)
    return [ms for person in room for ms in person.value("Promise.all(changes)")]


def _room(browser: Any, server: Server, page: _Page, people: int) -> tuple[str, str]:
    room = [_Person(browser, server, page) for _ in range(people)]
    median, slow = np.percentile(_band_changes(room), [50, 95])
    memory = server.memory()
    for person in room:
        person.close()
    return f"{median:.0f}, {slow:.0f} ms", f"{memory:.2f} GB"


def _room_rows(browser: Any, server: Server, home: Path, people: int) -> Iterator[tuple[str, ...]]:
    ours = _room(browser, server, _EXPLORER, people)
    with serving(home, command=[sys.executable, "-m", "benchmarks.bare_page"]) as bare:
        peers = _room(browser, bare, _BARE, people)
    moves = f"Band change, {people} browsers, each every {_EVERY:g} s: median, 95th percentile"
    yield from zip((moves, "Memory with the room full"), ours, peers, strict=True)


def _memory_rows(server: Server, visits: int) -> Iterator[tuple[str, ...]]:
    """Each figure is taken once the server has forgotten the closed pages."""
    queries, done = cycle(f"?view={view}" for view in _VISITED), 0
    sizes: list[float] = []
    for total in (visits // 5, visits):
        with ThreadPoolExecutor(1) as thread:  # this thread's event loop is the browser's
            batch = list(islice(queries, total - done))
            thread.submit(asyncio.run, visit_all(server.url, batch)).result()
        time.sleep(_FORGOTTEN)
        done, sizes = total, [*sizes, 1e3 * server.memory()]
        yield f"Memory after {total} visits", f"{sizes[-1]:.0f} MB", ""
    yield "Its growth", f"{sizes[1] - sizes[0]:+.0f} MB", ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--home", type=Path, help="reuse the demo cached here")
    parser.add_argument("--people", type=int, default=20, help="0 leaves the room out")
    parser.add_argument("--visits", type=int, default=500, help="0 leaves the memory out")
    options = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        home = options.home or Path(folder)
        rows: list[tuple[str, ...]] = []
        with serving(home) as server:
            visit_solved_demo(browser, server).close()
            if options.people:
                rows += _room_rows(browser, server, home, options.people)
            if options.visits:
                rows += _memory_rows(server, options.visits)
    print_table(["What", "gpirf", "Bare Panel page"], rows)


if __name__ == "__main__":
    main()
