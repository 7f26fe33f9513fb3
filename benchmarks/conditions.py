"""One sky under each trouble, as 8-bit GUPPI, with only what an observer might have to hand."""

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from gpirf_core import InputError, Settings, analyse, open_recording
from gpirf_core.simulate import simulate
from gpirf_core.simulate.writing import write_guppi
from gpirf_core.work import Work

from .nights import Outcome, score
from .skies import CLEAN, sky, write_polyco
from .tables import print_machine, print_table


class Case(NamedTuple):
    sky: str
    target: str = ""
    typed: dict[str, Any] = {}  # noqa: RUF012
    polyco: bool = False


CASES = {
    "nothing-typed": Case("clean", "0.90"),
    "polyco": Case("clean", "0.90", polyco=True),
    "wrong-dm": Case("clean", "0.90", {"dm": 1.1 * CLEAN.dm}),
    "interference": Case("interference", "0.89"),
    "gains": Case("gains", "0.91"),
    "lulls": Case("lulls", "0.87"),
    "sparse": Case("sparse", "0.67", {"method": "wiener"}),
    "shots": Case("shots", "0.80", {"method": "wiener"}),
    "everything": Case("everything", "0.85", polyco=True),
    "storm": Case("storm"),
    "no-echo": Case("no-echo"),
    "luminous": Case("luminous"),
    "bright": Case("bright"),
    "no-giants": Case("no-giants"),
    "no-pulsar": Case("no-pulsar"),
}


def _rows(folder: Path, names: list[str], seed: int) -> Iterator[list[object]]:
    write_polyco(CLEAN, polyco := folder / "polyco.dat")
    for name in names:
        case = CASES[name]
        scenario = sky(case.sky, seed=seed)
        if not (path := folder / f"{case.sky}-{seed}.raw").exists():
            write_guppi(simulate(scenario), path, Work())
        settings = Settings(**case.typed, polyco=str(polyco) if case.polyco else None)
        begun = time.perf_counter()
        try:
            found = score(analyse(open_recording(path), settings, until="wavefield"), scenario)
        except InputError:
            found = Outcome()
        scores = (f"{found.power:.3f}", case.target, f"{found.recall:.2f}", found.false)
        yield [name, *scores, found.echo, found.grade, f"{time.perf_counter() - begun:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CASES))
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--keep", type=Path, help="keep the simulated files here, and reuse them")
    options = parser.parse_args()
    print_machine()
    header = ["Condition", "Power", "Target", "Recall", "False", "Echo", "Grade", "Seconds"]
    with tempfile.TemporaryDirectory() as temporary:
        (folder := options.keep or Path(temporary)).mkdir(exist_ok=True)
        print_table(header, _rows(folder, options.names or list(CASES), options.seed))


if __name__ == "__main__":
    main()
