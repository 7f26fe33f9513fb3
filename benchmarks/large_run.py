"""How quickly the explorer opens and zooms a run of the paper's size."""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from gpirf_core import Run, analyse, retune, save_run
from gpirf_core.search.pulses import Snippets
from gpirf_core.simulate import Scenario, simulate

from .harness import WAVEFIELD_SHOWN, Visitor, chromium, serving
from .paper_band import paper_truth, read_pulses
from .tables import print_machine, print_table

_FREQUENCY = Scenario().frequency_mhz
_PIXELS = "chart('wavefield').renderers[0].data_source.data"


def _in_all_bands(one: Run) -> Run:
    """Copies of one solved band, since the page's work does not depend on what they hold."""
    assert one.solutions and one.wavefield

    def copies(first: object) -> tuple:
        return tuple(deepcopy(first) for _ in _FREQUENCY)

    tables = {n: getattr(one.pulses, n).repeat(19, axis=1) for n in ("stream_snr", "detected")}
    stand_in = Snippets(Path("/dev/zero"), 0, (1, 1, 1))
    wavefield = replace(
        one.wavefield,
        coefficients=copies(one.wavefield.coefficients[0]),
        frequency_mhz=_FREQUENCY,
        weights=np.ones(19),
    )
    return replace(
        one,
        info=replace(one.info, frequency_mhz=_FREQUENCY, recipe="copies of one band"),
        search=replace(one.searched, pulses=replace(one.pulses, **tables), snippets=stand_in),
        solutions=copies(one.solutions[0]),
        wavefield=wavefield,
    )


def _write(path: Path) -> None:
    """Its 36 GB of snippets are a hole in the file, but for the pulse that is shown."""
    one = retune(read_pulses(paper_truth())[0])
    save_run(_in_all_bands(one), path)
    snippets, row = one.searched.snippets, one.pulses.row[one.pulses.snr.argmax()]
    with h5py.File(path, "r+") as file:
        del file["run/search/snippets"]
        shape = (len(one.pulses), 19, *snippets.shape[1:])
        dataset = file.create_dataset("run/search/snippets", shape, "<c8", fill_time="never")
        dataset.attrs["class"] = "Snippets"
        dataset[row] = snippets.read([row])[0].repeat(19, axis=0)


def _rows(folder: Path) -> Iterator[tuple[str, str, str]]:
    with (
        chromium() as browser,
        serving(folder, "--data-dir", folder, folder / "small.h5") as server,
    ):
        visitor = Visitor(browser, server.url)
        visitor.until(WAVEFIELD_SHOWN)
        time.sleep(2)
        choose = partial(visitor.choose, "Data", "large.h5")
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
            _write(folder / "large.h5")
        print_table(["19 bands × 12,500 × 1125", "Measured", "Target"], _rows(folder))


if __name__ == "__main__":
    main()
