"""Results as Markdown tables, and the facts of the machine that gave them."""

import platform
from collections.abc import Iterable, Sequence
from pathlib import Path

from gpirf_core.work import cores


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as soon as it is ready."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def peak_memory(process: int | str = "self") -> float:
    """The most that a process has had resident, in GB (on Linux)."""
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def print_machine() -> None:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor()
    print(f"Simulated data. {cores()} cores of {processor}, Python {platform.python_version()}.")
