"""Twenty browsers on one server, then a hundred visits in all, on loopback."""

import argparse
import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .harness import HELPERS, WAVEFIELD_SHOWN, Server, chromium, serving, visit_solved_demo
from .tables import print_machine, print_table

_EVERY = 4.0  # seconds between one person's actions
_ROUNDS = 15
_FORGOTTEN = 60.0  # seconds after which the server has dropped a closed page
_PATIENCE = 120.0  # seconds for a page to open
_RIGHT = {"key": "ArrowRight", "code": "ArrowRight", "windowsVirtualKeyCode": 39}
_BY_VALUE: dict[str, Any] = {"returnByValue": True}
# A change that is overtaken by the next counts as lasting until either has been drawn.
_PREPARE = """{
  const inside = (root) =>
    [...(root?.querySelectorAll("*") ?? [])].flatMap((e) => [e, ...inside(e.shadowRoot)])
  inside(document).find((e) => e.type == "range" && e.max == "18").focus()
  window.changes = []
  addEventListener("keydown", () => changes.push(latency(() => title("wavefield"))), true)
}"""


class _Person:
    """A browser that Playwright does not watch: recording its traffic would double its cost."""

    def __init__(self, browser: Any, server: Server) -> None:
        self._link = link = browser.new_browser_cdp_session()
        self._answers: list[dict[str, Any]] = []
        link.on("Target.receivedMessageFromTarget", self._note)
        self._context = link.send("Target.createBrowserContext")
        window = {"url": "about:blank", "width": 1366, "height": 768, **self._context}
        self._session = link.send("Target.attachToTarget", link.send("Target.createTarget", window))
        self._send("Page.navigate", url=server.url + "?view=wavefield&show=band&band=0")
        self._until("!!window.Bokeh?.documents?.[0]")
        self.value(HELPERS)
        self._until(WAVEFIELD_SHOWN)
        self.value(_PREPARE)

    def _until(self, code: str) -> None:
        deadline = time.monotonic() + _PATIENCE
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


def _rows(browser: Any, server: Server, people: int, visits: int) -> Iterator[tuple[str, str]]:
    visit_solved_demo(browser, server).close()
    _Person(browser, server).close()
    time.sleep(_FORGOTTEN)
    yield "Memory after the first visits", f"{server.memory():.2f} GB"
    room = [_Person(browser, server) for _ in range(people)]
    times = _band_changes(room)
    median, slow = np.percentile(times, [50, 95])
    label = f"Band change, {people} browsers, each every {_EVERY:g} s: median, 95th percentile"
    yield label, f"{median:.0f}, {slow:.0f} ms"
    yield "Memory with the room full", f"{server.memory():.2f} GB"
    for person in room:
        person.close()
    for _ in range(visits - people):
        _Person(browser, server).close()
    time.sleep(_FORGOTTEN)
    yield f"Memory after {visits} visits", f"{server.memory():.2f} GB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--home", type=Path, help="reuse the demo cached here")
    parser.add_argument("--people", type=int, default=20)
    parser.add_argument("--visits", type=int, default=100)
    options = parser.parse_args()
    print_machine()
    with (
        tempfile.TemporaryDirectory() as folder,
        chromium() as browser,
        serving(options.home or Path(folder)) as server,
    ):
        print_table(["What", "Measured"], _rows(browser, server, options.people, options.visits))


if __name__ == "__main__":
    main()
