"""The commands, and the layouts that outside scripts read."""

import json
import socket

import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time

from gpirf_core import load_run, open_recording

from ..first_principles import ECHO_MS, ECHO_RATE, EPOCH, FLAGS, FREQUENCY_MHZ, RATE


def test_info(gpirf, raw_file):
    out = gpirf("info", raw_file).out
    assert "4, centred on 429.8125 to 430.1875 MHz" in out and EPOCH in out


def test_report(gpirf, run_file):
    facts = json.loads(gpirf("report", run_file, "--json").out)
    assert (facts["pulses"], facts["simulated"]) == (110, False)
    echo = facts["echo"]
    assert echo["delay_ms"] == pytest.approx(ECHO_MS, abs=3 * echo["delay_ms_error"])
    rate, error = echo["delay_rate_us_per_day"], echo["delay_rate_us_per_day_error"]
    assert rate == pytest.approx(ECHO_RATE, abs=3 * error)
    text = gpirf("report", run_file, "--compare", run_file).out
    assert all(words in text for words in ("Dispersion measure", "Best γ", "Measured Δτ"))


def test_export_pulses(gpirf, run_file, observation, tmp_path):
    gpirf("export", run_file, "pulses", "-o", tmp_path / "pulses.ecsv")
    table = Table.read(tmp_path / "pulses.ecsv")
    assert Time(table.meta["epoch"]) == Time(EPOCH) and table["snr"].min() > 18
    assert np.asarray(table["seconds"]) == pytest.approx(observation.pulse_seconds, abs=1 / RATE)


def test_export_wavefield(gpirf, run_file, run, tmp_path):
    gpirf("export", run_file, "wavefield", "-o", tmp_path / "w.npz")
    with np.load(tmp_path / "w.npz", allow_pickle=False) as saved:
        since = 3.0 - (Time(str(saved["epoch"])) - Time(EPOCH)).sec
        response = saved["wavefield"][2] @ np.exp(-2j * np.pi * saved["doppler_hz"] * since)
        assert saved["frequency_mhz"].tolist() == FREQUENCY_MHZ.tolist()
        assert saved["delay_s"][np.abs(response).argmax()] == pytest.approx(0, abs=1.1 / RATE)
    assert np.allclose(response, run.wavefield.response(2, 3.0), atol=1e-5)


def test_export_profile(gpirf, run_file, tmp_path):
    gpirf("export", run_file, "profile", "-o", tmp_path / "p.npz")
    with np.load(tmp_path / "p.npz") as saved:
        assert saved["observed"].shape == saved["deconvolved"].shape == (4, 1024)
        assert saved["deconvolved"].sum(axis=0).argmax() / 1024 == pytest.approx(0.3, abs=0.012)


def test_without_timing_profiles_are_left_out_with_a_note(gpirf, raw_file, tmp_path):
    path = tmp_path / "run.h5"
    outcome = gpirf("run", raw_file, "-o", path, "--dm", 12.5, "--t-scint", 1.5, "--folds", 0)
    assert "no profiles" in outcome.out and "Searching for pulses" in outcome.err
    assert gpirf("export", path, "profile", "-o", tmp_path / "p.npz").refused("--polyco")


def test_reference_and_until(gpirf, raw_file, observation, tmp_path):
    wanted = observation.pulse_seconds[100]
    flags = ["--until", "search", "--reference", wanted + 0.01]
    gpirf("run", raw_file, "-o", tmp_path / "run.h5", *FLAGS, *flags)
    run = load_run(tmp_path / "run.h5")
    assert run.search.reference == pytest.approx(wanted, abs=2 / RATE)
    assert len(run.pulses) == 110 and run.wavefield is None


def test_simulated_raw_file_of_another_pulsar_without_the_network(gpirf, tmp_path, monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("a connection was made"))
    known = ["--dm", 56.7, "--period", 0.0337, "--t-scint", 2]
    sky = ["--centre-mhz", 610, "--echo-ms", 0.7, "--echo-rate", -60, "--echo-power", 0.05]
    rest = ["--scattering-ms", 0.04, "--duration", 12, "--pulse-rate", 20, "--snr", 60]
    gpirf("simulate", "-o", tmp_path / "s.raw", *known, *sky, *rest, "--emission", 0.5)
    assert "SIMULATED" in gpirf("run", tmp_path / "s.raw", "-o", tmp_path / "s.h5", *known).out
    echo = load_run(tmp_path / "s.h5").echo
    assert echo.fit.y == pytest.approx(0.7, abs=0.02)
    # Rates are from the power-weighted mean, which this near, bright echo pulls 5% of its way.
    assert echo.fit.x == pytest.approx(-60 * 0.95, abs=3 * echo.error.x) and echo.error.x < 2


def test_simulated_archive(gpirf, tmp_path):
    gpirf("simulate", "-o", tmp_path / "s.h5", "--seed", 3, "--duration", 10, "--epoch", 58298)
    info = open_recording(tmp_path / "s.h5").info
    assert info.simulated and info.bands == 19 and info.epoch.startswith("2018-06-29")


def test_a_run_displays_in_a_notebook(run):
    html = run._repr_html_()
    assert "data:image/png" in html and "Delay rate τ̇" in html
