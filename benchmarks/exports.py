"""Time and memory of each export at the paper's size, beside a plain write of as many bytes."""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from .harness import COMMAND
from .paper_run import write_paper_run
from .tables import print_machine, print_table

# The run's snippets are a hole, so single-pulses would have nothing to descatter.
_EXPORTS = ("pulses", "wavefield", "html", "dynspec", "dynspec --band 9", "response", "figures")


def _measure(run: Path, what: str, output: Path) -> tuple[float, float, float]:
    """Seconds by the clock and of CPU, and the peak memory in GB (on Linux)."""
    began = time.monotonic()
    arguments = [*COMMAND, "export", str(run), *what.split(), "-o", str(output)]
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"this failed: {' '.join(arguments)}")
    return time.monotonic() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9


def _plain_write(path: Path, size: int) -> float:
    began, piece = time.monotonic(), os.urandom(2**22)
    with path.open("wb") as stream:
        stream.writelines(piece[: size - start] for start in range(0, size, len(piece)))
        stream.flush()
        os.fsync(stream.fileno())
    return time.monotonic() - began


def _rows(run: Path, exports: list[str]) -> Iterator[tuple[str, ...]]:
    for what in exports:
        folder = Path(tempfile.mkdtemp(dir=run.parent))
        try:
            clock, cpu, memory = _measure(run, what, folder / "output")
            size = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())
            plain = _plain_write(folder / "plain", size)
        finally:
            shutil.rmtree(folder)
        times = (f"{seconds:.1f} s" for seconds in (clock, cpu, plain))
        yield f"`{what}`", f"{size / 1e6:.1f} MB", *times, f"{memory:.2f} GB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="keep the simulated run here, and reuse it")
    parser.add_argument("--only", nargs="+", choices=_EXPORTS, default=_EXPORTS)
    options = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as temporary:
        (folder := options.keep or Path(temporary)).mkdir(exist_ok=True)
        if not (run := folder / "large.h5").exists():
            # Elsewhere, since a child's peak memory starts from its parent's.
            with ProcessPoolExecutor(1, get_context("spawn")) as apart:
                apart.submit(write_paper_run, run).result()
        header = ["Export", "Size", "Time", "CPU", "A plain write", "Peak memory"]
        print_table(header, _rows(run, options.only))
    print("\nThe targets are 60 s and 2 GB.")


if __name__ == "__main__":
    main()
