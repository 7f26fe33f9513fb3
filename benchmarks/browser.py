"""How quickly the explorer starts and answers, from input to repaint in Chromium."""

import argparse
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .harness import WAVEFIELD_SHOWN, Visitor, chromium, serving
from .tables import print_machine, print_table

Row = tuple[str, str, str]
_REPEATS = 9
_COLD_REPEATS = 5
_PEER = [sys.executable, "-m", "benchmarks.bare_page"]
_PAUSE = 0.4  # seconds between inputs; under the time after which slow work starts


def _cold_start(browser: Any, home: Path, compiled: Path) -> tuple[float, float, float]:
    """Seconds to the first detections and to the whole epoch, and the peak memory."""
    began = time.monotonic()
    with serving(home, NUMBA_CACHE_DIR=str(compiled)) as server:
        visitor = Visitor(browser, server.url)
        visitor.until("layer('detections', 'pulses')?.data_source.get_length() > 1")
        first = time.monotonic() - began
        while not list(home.glob("cache/gpirf/demo-*.h5")):
            time.sleep(0.1)
        whole = time.monotonic() - began
        visitor.close()
        return first, whole, server.peak_memory()


def _cold_starts(browser: Any, homes: list[Path], label: str) -> Iterator[Row]:
    """Homes in one folder share their compiled code."""
    starts = [_cold_start(browser, home, home.parent / "compiled") for home in homes]
    first, whole, memory = zip(*starts, strict=True)
    yield f"First detections, {label}", _spread(first), "15 s"
    yield f"First epoch complete, {label}", _spread(whole), "60 s"
    yield f"Peak server memory, {label}", f"{max(memory):.2f} GB", "3 GB"


def _median(visitor: Visitor, watched: str, act: Callable[[int], None]) -> str:
    times = []
    for repeat in range(_REPEATS):
        time.sleep(_PAUSE)
        times.append(visitor.latency(watched, partial(act, repeat)))
    return f"{statistics.median(times):.0f} ms"


def _slide(visitor: Visitor, slider: str, watched: str, key: str = "ArrowRight") -> str:
    """Always onward, so that no value comes from a cache."""
    visitor.slider(slider).focus()
    return _median(visitor, watched, lambda _: visitor.page.keyboard.press(key))


def _interactions(visitor: Visitor) -> Iterator[Row]:
    image, pulse = "title('wavefield')", "layer('residual', 'residual').data_source.data"
    time.sleep(2)
    yield "γ, combined", _slide(visitor, "γ", image), "1 s"
    visitor.press("One band")
    visitor.titled("wavefield", "MHz")
    yield "Band change", _slide(visitor, "Band", image), "150 ms"
    yield "Band change, with the pulse beside it", _slide(visitor, "Band", pulse, "ArrowLeft"), ""
    visitor.press("Restore the paper")
    visitor.titled("wavefield", "γ = 5")
    yield "γ, one band", _slide(visitor, "γ", image), "200 ms"
    visitor.press("Restore the paper")
    visitor.open_view("Echo")
    visitor.titled("echo-data", "Data")
    time.sleep(1)

    def box(repeat: int) -> None:
        visitor.drag("echo-wavefield", (3, 2 - repeat / 30), (5.5, 2.9))

    yield (
        "Echo fit",
        _median(visitor, "layer('echo-wavefield', 'box').data_source.data", box),
        "1 s",
    )
    visitor.open_view("Profiles")
    visitor.titled("deconvolved-mean", "μ")
    time.sleep(1)
    yield "μ", _slide(visitor, "μ", "title('deconvolved-mean')"), "500 ms"
    visitor.press("Restore the paper")
    visitor.open_view("Sandbox")
    visitor.titled("sandbox-secondary", "Secondary")
    time.sleep(1)
    pictures = "layer('sandbox-wavefield', 'paths').data_source.data"
    yield "Sandbox, all pictures", _slide(visitor, "Pulsar velocity", pictures), "150 ms"


def _seconds_until(shown: str, browser: Any, url: str, began: float) -> float:
    visitor = Visitor(browser, url)
    visitor.until(shown)
    visitor.value("painted()")
    seconds = time.monotonic() - began
    visitor.close()
    return seconds


def _cached_starts(browser: Any, home: Path) -> Iterator[Row]:
    """Turn about with the peer, so that both meet the same load on the machine."""
    first, later, bare = [], [], []
    for _ in range(_REPEATS):
        began = time.monotonic()
        with serving(home) as server:
            first.append(_seconds_until(WAVEFIELD_SHOWN, browser, server.url, began))
            later.append(_seconds_until(WAVEFIELD_SHOWN, browser, server.url, time.monotonic()))
        began = time.monotonic()
        with serving(home, command=_PEER) as server:
            bare.append(_seconds_until("drawn('bare')", browser, server.url, began))
    yield "Cached start, from the command", _spread(first), "5 s"
    yield "Peer: a bare Panel page, from the command", _spread(bare), ""
    yield "Cached start, server already up", _spread(later), "5 s"


def _spread(seconds: Sequence[float]) -> str:
    return f"{statistics.median(seconds):.1f} s ({min(seconds):.1f} to {max(seconds):.1f})"


def _rows(browser: Any, home: Path, skip_cold: bool) -> Iterator[Row]:
    if not skip_cold:
        installs = [home / str(repeat) for repeat in range(_COLD_REPEATS)]
        yield from _cold_starts(browser, [path / "first" for path in installs], "first ever start")
        homes = [path / "second" for path in installs]
        yield from _cold_starts(browser, homes, "code already compiled")
        home = homes[-1]
    yield from _cached_starts(browser, home)
    with serving(home) as server:
        visitor = Visitor(browser, server.url)
        visitor.until(WAVEFIELD_SHOWN)
        yield from _interactions(visitor)
        yield "Peak server memory in use", f"{server.peak_memory():.2f} GB", "3 GB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--home", type=Path, help="reuse the demo cached here; skips cold starts")
    home = parser.parse_args().home
    print_machine()
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        print_table(
            ["What", "Measured", "Target"], _rows(browser, home or Path(folder), bool(home))
        )


if __name__ == "__main__":
    main()
