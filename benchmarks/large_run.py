"""How quickly the explorer opens and zooms a run of the paper's size."""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from gpirf_core import analyse, save_run
from gpirf_core.simulate import Scenario, simulate

from .harness import WAVEFIELD_SHOWN, Visitor, chromium, serving
from .paper_run import write_paper_run
from .tables import print_machine, print_table

_PIXELS = "chart('wavefield').renderers[0].data_source.data"


def _rows(folder: Path) -> Iterator[tuple[str, str, str]]:
    with (
        chromium() as browser,
        serving(folder, "--data-dir", folder, folder / "small.h5") as server,
    ):
        visitor = Visitor(browser, server.url)
        visitor.until(WAVEFIELD_SHOWN)
        time.sleep(2)
        choose = partial(visitor.choose, "Data", "large.h5")
        visitor.value("window.inputAt = performance.now()")  # choosing sends no key or click
        opening = visitor.latency("title('wavefield')", choose)
        yield "Open it from the list, all bands combined", f"{opening / 1e3:.1f} s", "5 s"
        times = []
        for step in range(7):
            time.sleep(1)
            half = 0.7**step
            corners = (4 - 2.5 * half, 2.4 - 2.2 * half), (4 + 2.5 * half, 2.4 + half)
            times.append(visitor.latency(_PIXELS, partial(visitor.drag, "wavefield", *corners)))
        yield (
            "Zoom, median and slowest",
            f"{statistics.median(times):.0f}, {max(times):.0f} ms",
            "500 ms",
        )
        yield "Peak server memory", f"{server.peak_memory():.2f} GB", "3 GB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="keep the simulated runs here, and reuse them")
    keep = parser.parse_args().keep
    print_machine()
    with tempfile.TemporaryDirectory() as temporary:
        (folder := keep or Path(temporary)).mkdir(exist_ok=True)
        if not (folder / "large.h5").exists():
            small = Scenario(bands=3, duration=100.0, mjd=58000.0)
            save_run(analyse(simulate(small), small.settings()), folder / "small.h5")
            write_paper_run(folder / "large.h5")
        print_table(["19 bands × 12,500 × 1125", "Measured", "Target"], _rows(folder))


if __name__ == "__main__":
    main()
