"""The views on simulated nights: one with a lull and a jammed band, and a later epoch."""

import numpy as np
import pytest

from benchmarks.harness import serving
from gpirf_core import analyse, save_run
from gpirf_core.simulate import Truth, demo_scenario, simulate

from .conftest import number
from .pictures import picture, view_of, zoomed_below

SMALL = {"bands": 3, "echo_power": 0.04, "snr": 60.0}
NIGHT = demo_scenario("58245", duration=800.0, lulls=1, lull_length=3.0, jammer=100.0, **SMALL)
LATER = demo_scenario("58298", duration=400.0, transmitters=25.0, **SMALL)


@pytest.fixture(scope="module")
def night_server(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("nights")
    for name, scenario in (("night.h5", NIGHT), ("later.h5", LATER)):
        settings = scenario.settings(as_given=True, doppler_points=151)
        save_run(analyse(simulate(scenario), settings, until="wavefield"), folder / name)
    with serving(folder / "home", folder / "night.h5", "--data-dir", folder) as started:
        yield started


def test_coverage_shows_the_jammed_band_and_the_lull(visit_server, night_server):
    visitor = visit_server(night_server, "?view=coverage")
    visitor.titled("coverage", "noise level")  # a swamped band is weighted down, not blanked
    visitor.text("with 1 lull where nothing is claimed")
    level_db = picture(visitor, "coverage").values
    assert np.nanmax(level_db) == pytest.approx(10 * np.log10(1 + NIGHT.jammer), abs=1.5)
    by_band = 100 * np.mean(level_db > 10, axis=1)
    assert np.sort(by_band) == pytest.approx([0, 0, 100 / 3], abs=6)
    ((start, stop),) = Truth(NIGHT).lulls
    (shown_start,), (shown_stop,) = (visitor.column("reached", "lulls", c) for c in ("x", "until"))
    assert start - 3 < shown_start < (start + stop) / 2 < shown_stop < stop + 3


def test_coverage_shows_the_bands_with_transmitters_as_blanked(visit_server, night_server):
    visitor = visit_server(night_server, "?data=file:later.h5&view=coverage")
    visitor.titled("coverage", "Blanked")
    by_band = np.nanmean(picture(visitor, "coverage").values, axis=1)
    assert by_band.max() > 0.1
    assert by_band.mean() == pytest.approx(
        number(visitor.text("were blanked").split(", and")[1]), rel=0.1
    )


def test_the_spectra_are_blank_inside_the_lull(visit_server, night_server):
    visitor = visit_server(night_server, "?view=spectra")
    middle = np.mean(Truth(NIGHT).lulls)
    for chart in ("dynamic-spectrum", "response-over-time"):
        visitor.shown(chart)
        image = picture(visitor, chart)
        assert np.isnan(image.crop((middle - 10, middle + 10), None).values).all()
        assert np.isfinite(image.crop((20, 100), None).values).all()


def test_two_epochs_have_linked_axes_and_their_echoes_agree(visit_server, night_server):
    visitor = visit_server(night_server, "?beside=epoch&other=file:later.h5&truth=true")
    visitor.titled("wavefield-beside", "MJD 58298")
    assert visitor.column("wavefield-beside", "true_echo", "x") == [LATER.echo_rate]
    visitor.drag("wavefield", (3, 2), (6, 3))
    zoomed_below(visitor, "wavefield-beside", 1.1)
    assert view_of(visitor, "wavefield-beside") == view_of(visitor, "wavefield")
    visitor.open_view("Echo")
    moved = LATER.echo_ms - NIGHT.echo_ms
    for row in ("⟨τ̇⟩Δt", "Measured Δτ"):
        text = visitor.row(row)
        assert number(text) * (1e-3 if "µs" in text else 1) == pytest.approx(moved, abs=0.04)
