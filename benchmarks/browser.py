"""How quickly the explorer starts and answers in Chromium, turn about with a bare Panel page."""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from .harness import WAVEFIELD_SHOWN, Visitor, chromium, serving
from .tables import print_machine, print_table

Row = tuple[str, str, str, str, str]
_INPUTS = 7
_STARTS = 3
_PEER = [sys.executable, "-m", "benchmarks.bare_page"]
_PROVISIONAL_SHOWN = (
    "title('growing-wavefield').includes('Provisional') && drawn('growing-wavefield')"
)
_PAUSE = 0.5  # seconds after each answer


def _row(what: str, ours: Sequence[float], bare: Sequence[float], unit: str, target: str) -> Row:
    def spread(values: Sequence[float]) -> str:
        digits = 1 if unit == "s" else 0
        middle, low, high = (f"{each(values):.{digits}f}" for each in (median, min, max))
        return f"{middle} {unit} ({low} to {high})"

    return what, spread(ours), spread(bare), f"{median(ours) / median(bare):.1f}×", target


def _pixels(chart: str) -> str:
    return f"chart({chart!r}).renderers[0].data_source.data"


def _start(browser: Any, home: Path, shown: str, **options: Any) -> float:
    """Seconds from the command until something is on the screen."""
    began = time.monotonic()
    with serving(home, **options) as server:
        visitor = Visitor(browser, server.url)
        visitor.until(shown, 600)
        visitor.value("painted()")
        seconds = time.monotonic() - began
        visitor.close()
    return seconds


def _whole_demo(browser: Any, home: Path) -> Iterator[Row]:
    """This caches the demo for the rest, and compiles any kernel that is not compiled yet."""
    began = time.monotonic()
    with serving(home) as server:
        visitor = Visitor(browser, server.url)
        visitor.until(_PROVISIONAL_SHOWN, 600)
        first = time.monotonic() - began
        while not list(home.glob("cache/gpirf/demo-*.h5")):
            time.sleep(0.1)
        whole, memory = time.monotonic() - began, server.peak_memory()
        visitor.close()
    yield "Empty cache: provisional wavefield", f"{first:.1f} s", "", "", ""
    yield "Empty cache: whole demo", f"{whole:.0f} s, {memory:.2f} GB", "", "", ""


def _starts(browser: Any, home: Path) -> Iterator[Row]:
    cold, cached, bare = [], [], []
    for _ in range(_STARTS):
        with tempfile.TemporaryDirectory() as empty:
            cold.append(_start(browser, Path(empty), _PROVISIONAL_SHOWN))
        bare.append(_start(browser, home, "drawn('bare')", command=_PEER))
        cached.append(_start(browser, home, WAVEFIELD_SHOWN))
    yield _row("Cached start", cached, bare, "s", "2×")
    yield _row("Cold start, to the first provisional wavefield", cold, bare, "s", "4×")


class _Race:
    """Each input to the explorer is followed by one to the bare page's slider."""

    def __init__(self, visitor: Visitor, peer: Visitor) -> None:
        self._visitor, self._peer = visitor, peer
        peer.until("drawn('bare')")
        peer.page.get_by_role("slider").focus()

    def of(self, what: str, watched: str, act: Callable[[int], None], target: str = "3×") -> Row:
        ours, bare = [], []
        time.sleep(2)
        for repeat in range(_INPUTS):
            bare.append(self._peer.latency(_pixels("bare"), partial(_onward, self._peer)))
            ours.append(self._visitor.latency(watched, partial(act, repeat)))
            time.sleep(_PAUSE)
        return _row(what, ours, bare, "ms", target)

    def sliding(self, what: str, slider: str, watched: str, target: str = "3×") -> Row:
        self._visitor.slider(slider).focus()
        return self.of(what, watched, lambda _: _onward(self._visitor), target)


def _onward(visitor: Visitor) -> None:
    """Always the same way, so that no answer comes from a cache."""
    visitor.page.keyboard.press("ArrowRight")


def _interactions(visitor: Visitor, race: _Race) -> Iterator[Row]:
    def restore(chart: str, text: str) -> None:
        visitor.press("Restore the paper")
        visitor.titled(chart, text)

    def box(repeat: int) -> None:
        visitor.drag("echo-wavefield", (3, 2 - repeat / 30), (5.5, 2.9))

    yield race.sliding("γ, all bands", "γ", _pixels("wavefield"))
    restore("wavefield", "γ = 5")
    visitor.press("One band")
    visitor.titled("wavefield", "MHz")
    yield race.sliding("Band", "Band", _pixels("wavefield"))
    yield race.sliding("γ, one band", "γ", _pixels("wavefield"))
    restore("wavefield", "γ = 5")
    visitor.press("Combined")
    visitor.open_view("Echo")
    visitor.shown("echo-wavefield")
    contour = "layer('echo-wavefield', 'contour').data_source.data"
    yield race.of("The echo's fit", contour, box)
    visitor.open_view("Profiles")
    visitor.shown("profiles")
    yield race.sliding("μ", "μ", "title('profiles')")
    restore("profiles", "μ = 0.01")
    visitor.open_view("Sandbox")
    visitor.shown("sandbox-secondary")
    paths = "layer('sandbox-wavefield', 'paths').data_source.data"
    yield race.sliding("Sandbox, all pictures", "Pulsar velocity", paths, "")


def _rows(browser: Any, home: Path, parts: Sequence[str]) -> Iterator[Row]:
    if not list(home.glob("cache/gpirf/demo-*.h5")):
        yield from _whole_demo(browser, home)
    if "starts" in parts:
        yield from _starts(browser, home)
    if "inputs" in parts:
        with serving(home) as server, serving(home, command=_PEER) as peer:
            visitor = Visitor(browser, server.url)
            visitor.until(WAVEFIELD_SHOWN)
            yield from _interactions(visitor, _Race(visitor, Visitor(browser, peer.url)))
            yield "Peak server memory in use", f"{server.peak_memory():.2f} GB", "", "", ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--home", type=Path, help="keep the demo here, and reuse it")
    parser.add_argument("--only", choices=("starts", "inputs"))
    arguments = parser.parse_args()
    parts = [arguments.only] if arguments.only else ["starts", "inputs"]
    print_machine()
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        headings = ["Median (range)", "Explorer", "Bare page", "Ratio", "Target"]
        print_table(headings, _rows(browser, arguments.home or Path(folder), parts))


if __name__ == "__main__":
    main()
