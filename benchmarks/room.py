"""Twenty browsers on one server, then a hundred visits in all, on loopback."""

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .harness import WAVEFIELD_SHOWN, Server, Visitor, chromium, serving
from .tables import print_machine, print_table

_EVERY = 5.0  # seconds between one person's actions
_ROUNDS = 15
_FORGOTTEN = 45.0  # seconds after which the server has dropped a closed page
# A change must be over before the next is timed, or a slow one would go uncounted.
_TIMER = """() => {
  window.changes = []
  window.timeNext = async () => {
    await changes.at(-1)
    changes.push(latency(() => title("wavefield")))
  }
}"""


def _arrive(browser: Any, server: Server) -> Visitor:
    visitor = Visitor(browser, server.url + "?show=band&band=0")
    visitor.until(WAVEFIELD_SHOWN)
    return visitor


def _band_changes(room: list[Visitor]) -> tuple[list[float], float]:
    """Each change's milliseconds from key to repaint, and the seconds that a round really took."""
    for visitor in room:
        visitor.slider("Band").focus()
        visitor.value(_TIMER)
    began = time.monotonic()
    for turn, visitor in enumerate(room * _ROUNDS):
        time.sleep(max(began + turn * _EVERY / len(room) - time.monotonic(), 0))
        visitor.value("timeNext()")
        visitor.page.keyboard.press("ArrowRight")
    each = (time.monotonic() - began) / _ROUNDS
    return [ms for visitor in room for ms in visitor.value("Promise.all(changes)")], each


def _rows(browser: Any, server: Server, people: int, visits: int) -> Iterator[tuple[str, str]]:
    first = Visitor(browser, server.url)
    first.until(
        "title('wavefield').includes('MJD') && layer('sidebar-gamma-curve', 'curve').visible"
    )
    first.close()
    _arrive(browser, server).close()
    time.sleep(_FORGOTTEN)
    yield "Memory after the first visits", f"{server.memory():.2f} GB"
    room = [_arrive(browser, server) for _ in range(people)]
    times, each = _band_changes(room)
    median, slow = np.percentile(times, [50, 95])
    label = f"Band change, {people} browsers, each every {each:.1f} s: median, 95th percentile"
    yield label, f"{median:.0f}, {slow:.0f} ms"
    yield "Memory with the room full", f"{server.memory():.2f} GB"
    for visitor in room:
        visitor.close()
    for _ in range(visits - people):
        _arrive(browser, server).close()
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
