"""Trouble with the timing is said before the search, kept in the run, and mended in old runs."""

import json
from dataclasses import replace

import pytest

from gpirf_core import load_run, save_run
from gpirf_core.timing.result import Timing
from gpirf_core.timing.spin import Spin

from ..first_principles import DM, T_SCINT
from ..timing_files import HERTZ, polyco

SEARCH = ["--dm", DM, "--t-scint", T_SCINT, "--as-given", "--until", "search"]


def test_warned_early_reported_and_never_resumed_from_a_misreading(gpirf, raw_file, tmp_path):
    (timing := tmp_path / "polyco.dat").write_text(polyco("0000+00", site="pks"))
    path = tmp_path / "run.h5"
    command = ["run", raw_file, "-o", path, *SEARCH, "--polyco", timing, "--observatory", "GBT"]
    said = gpirf(*command).err
    assert said.index("Warning: polyco.dat was made for site pks") < said.index("Searching")
    assert "pks" in json.loads(gpirf("report", path, "--json").out)["warnings"][0]
    assert "up to date" in gpirf(*command).out

    misread = replace(load_run(path), timing=Timing(Spin.from_period(1 / 641.9), ()))
    save_run(misread, path, overwrite=True)
    outcome = gpirf(*command)
    assert "Updated" in outcome.out and "Searching" not in outcome.err
    assert load_run(path).spin.frequency(0.0) == pytest.approx(float(HERTZ), abs=1e-3)
