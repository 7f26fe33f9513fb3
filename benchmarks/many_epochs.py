"""The memory that twenty runs of the paper's size take, in the report and in the page."""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from .harness import COMMAND, Visitor, chromium, find_chromium, serving
from .paper_run import write_paper_run
from .tables import print_machine, print_table


def _report(paths: list[Path]) -> list[str]:
    start, command = time.perf_counter(), [*COMMAND, "report", "--json", *map(str, paths)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        facts = json.load(process.stdout)
        peak = os.wait4(process.pid, 0)[2].ru_maxrss * 1024 / 1e9
    assert len(facts["runs"]) == len(paths)
    return [
        f"gpirf report, {len(paths)} runs",
        f"{time.perf_counter() - start:.0f} s",
        f"{peak:.2f} GB",
    ]


def _page(paths: list[Path], home: Path) -> list[str]:
    with chromium() as browser, serving(home, *paths, "--data-dir", home / "empty") as server:
        start, visitor = time.perf_counter(), Visitor(browser, server.url + "?view=epochs")
        visitor.text(f"{len(paths)} epochs")
        seconds = time.perf_counter() - start
        return ["The Epochs view", f"{seconds:.0f} s", f"{server.peak_memory():.2f} GB"]


def _rows(run: Path, count: int, folder: Path) -> Iterator[list[str]]:
    """Each is a link to one file, and is read in full under its own name."""
    paths = [folder / f"epoch-{number}.h5" for number in range(count)]
    for path in paths:
        path.symlink_to(run.absolute())
    yield _report(paths[:2])
    yield _report(paths)
    if find_chromium():
        (folder / "home" / "empty").mkdir(parents=True)
        yield _page(paths, folder / "home")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--keep", type=Path, metavar="RUN.h5", help="keep the run here; reuse it")
    options = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        if not (run := options.keep or Path(folder, "large.h5")).exists():
            write_paper_run(run)
        rows = _rows(run, options.runs, Path(folder))
        print_table(["19 bands × 12,500 × 1125", "Time", "Peak memory; 2 GB is the target"], rows)


if __name__ == "__main__":
    main()
