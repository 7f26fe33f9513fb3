"""What each trouble costs with cleaning and without, on one simulated sky with its true settings.

Takes about five minutes.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gpirf_core import InputError, analyse, open_recording
from gpirf_core.simulate import Truth, simulate
from gpirf_core.simulate.scoring import match_pulses, share_of_power
from gpirf_core.simulate.writing import write_guppi
from gpirf_core.work import Work

from .skies import CONDITIONS, good_settings, sky
from .tables import print_machine, print_table

_USUAL = ("clean", "bright", "interference", "gains", "sparks", "storm")


def _scores(name: str, path: Path, no_cleaning: bool) -> list[str]:
    settings, truth = (
        good_settings(sky(name), as_given=True, no_cleaning=no_cleaning),
        Truth(sky(name)),
    )
    try:
        run = analyse(open_recording(path), settings, until="wavefield")
    except InputError:
        return ["refused", "", ""]
    assert run.wavefield
    matches = match_pulses(truth, run.pulses.seconds)
    return [
        f"{share_of_power(truth, matches, run.wavefield):.3f}",
        f"{matches.found.mean():.2f}; {matches.false}",
        f"{np.nanmean(run.blanking.share):.2%}" if run.blanking else "",
    ]


def _rows(folder: Path, names: list[str], cleaned_only: bool) -> Iterator[list[str]]:
    for name in names:
        if not (path := folder / f"{name}.raw").exists():
            write_guppi(simulate(sky(name)), path, Work())
        without = ["", ""] if cleaned_only else _scores(name, path, True)[:2]
        yield [name, *_scores(name, path, False), *without]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CONDITIONS))
    parser.add_argument("--keep", type=Path, help="keep the simulated files here, and reuse them")
    parser.add_argument(
        "--cleaned-only", action="store_true", help="skip the runs without cleaning"
    )
    options = parser.parse_args()
    print_machine()
    header = ["Sky", "Power", "Recall; false", "Blanked", "Power, not cleaned", "Recall; false"]
    with tempfile.TemporaryDirectory() as temporary:
        (folder := options.keep or Path(temporary)).mkdir(exist_ok=True)
        print_table(header, _rows(folder, options.names or list(_USUAL), options.cleaned_only))


if __name__ == "__main__":
    main()
