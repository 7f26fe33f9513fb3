"""The linked views, on the demo."""

import csv
import runpy
from urllib.parse import parse_qsl

import numpy as np
import pytest

from gpirf_core import intensity, retune

from .test_journey import number

PIXELS = "[...chart('wavefield').renderers[0].data_source.data.image[0]]"
VIEW = "['x_range', 'y_range'].flatMap((r) => [chart('{}')[r].start, chart('{}')[r].end])"


def view_of(visitor, chart):
    return visitor.value(VIEW.format(chart, chart))


def test_zoom_keeps_peaks_survives_changes_and_is_in_the_link(visit, demo):
    visitor = visit()
    visitor.shown("wavefield")
    assert max(visitor.value(PIXELS)) == pytest.approx(0, abs=1e-5)
    visitor.drag("wavefield", (3, 2), (5, 3))
    visitor.until("chart('wavefield').renderers[0].data_source.data.dh[0] < 1.1")
    zoom, whole = view_of(visitor, "wavefield"), intensity(demo.wavefield)
    expected = np.log10(whole.crop(zoom[:2], zoom[2:]).values / whole.values.max() + 1e-12)
    assert visitor.value(PIXELS) == pytest.approx(expected.ravel(), abs=0.01)
    visitor.press("One band")
    visitor.slider("Band").press("ArrowRight")
    visitor.slider("γ").press("ArrowRight")
    title = visitor.titled("wavefield", "330.125 MHz, OMP, γ = 5.5")
    assert view_of(visitor, "wavefield") == zoom
    visitor.until("location.search.includes('gamma=5.5')")
    again = visit(visitor.value("location.search"))
    again.titled("wavefield", title)
    assert view_of(again, "wavefield") == pytest.approx(zoom, abs=1e-4)
    again.press("Restore the paper")
    again.titled("wavefield", "γ = 5")


def test_sliders_name_the_values_in_force(visit):
    visitor = visit()
    visitor.shown("wavefield")
    visitor.slider("Band").press("ArrowRight")
    visitor.slider("μ").press("End")
    assert visitor.text(r"^Band: 330") == "Band: 330.125 MHz (11 of 19)"
    assert visitor.text("^μ: 1") == "μ: 10"
    visitor.press("Restore the paper")
    assert visitor.text("^μ: 0") == "μ: 0.01"


def test_one_bad_value_in_a_link_costs_only_itself(visit):
    visitor = visit("?band=oops&doppler_points=999999999&show=band&gamma=9&theme=dark")
    visitor.titled("wavefield", "327 MHz, OMP, γ = 9")
    visitor.text("value for band, doppler_points is not valid")


def test_doppler_axis_and_playing_the_bands(visit):
    visitor = visit("?show=band&axis=doppler&band=0")
    visitor.shown("wavefield")
    assert view_of(visitor, "wavefield")[:2] == pytest.approx([-25, 25])
    visitor.press("Play the bands")
    visitor.titled("wavefield", "308.25 MHz")


def test_two_epochs_have_linked_axes_and_their_echoes_agree(visit):
    visitor = visit("?beside=epoch")
    visitor.titled("wavefield-beside", "MJD 58298.24", 400)
    visitor.drag("wavefield", (3, 2), (6, 3))
    visitor.until("chart('wavefield-beside').renderers[0].data_source.data.dh[0] < 1.1")
    visitor.open_view("Echo")
    assert number(visitor.row("⟨τ̇⟩Δt")) == pytest.approx(0.235, abs=0.005)
    assert number(visitor.row("Measured Δτ")) == pytest.approx(0.228, abs=0.02)
    assert len(visitor.column("echo-by-frequency", "delays", "x")) == 17


def test_wiener_is_one_switch_and_stands_beside_omp(visit):
    visitor = visit("?data=file:scan.h5")
    visitor.shown("wavefield")
    visitor.press("Wiener")
    visitor.titled("wavefield", "Wiener")
    visitor.until("layer('response-detail', 'error').visible")
    visitor.press("Other method")
    visitor.titled("wavefield-beside", "OMP, γ = 5")
    visitor.open_view("Echo")
    visitor.titled("echo-wavefield", "Wiener")
    assert number(visitor.row("Delay τ")) == pytest.approx(1.5, abs=0.01)
    visitor.open_view("Validation")
    visitor.text("13 folds, Wiener")


def test_validation_gap_and_best_gamma(visit, demo):
    visitor = visit("?view=validation&truth=true")
    visitor.shown("gap")
    curve = visitor.column("gamma-curve", "curve", "y")
    assert curve == pytest.approx(demo.validation.curve)
    assert visitor.column("gamma-curve", "truth", "y")[0] == pytest.approx(curve[2], abs=0.03)
    visitor.drag("gap", (500, 0.5), (1100, 0.6))
    visitor.until("layer('gap', 'left_out').data_source.data.x[0] < 600")
    assert number(visitor.titled("gap", "where left out").split("=")[1]) < 0.5
    visitor.press("Use the best γ")
    visitor.text(f"13 folds, OMP, γ = {demo.validation.best_gamma:g}")


def test_spectra(visit):
    visitor = visit("?view=spectra")
    visitor.shown("secondary-spectrum")
    facts = visitor.text("Scattering time").split(":")[1:]
    assert [number(fact) for fact in facts] == pytest.approx([0.17, 70, 9.8], rel=0.15)


def test_mu_previews_and_is_suggested(visit):
    visitor = visit("?view=profiles")
    visitor.titled("deconvolved-mean", "μ = 0.01")
    before = visitor.titled("mu-trade", "Noise")
    visitor.press("Use the suggested μ")
    visitor.text(r"on [\d.]+ s of data")
    assert number(visitor.titled("mu-trade", "Noise")) < number(before)


def test_a_plot_downloads_as_a_figure_and_as_data(visit, demo):
    visitor = visit("?view=search")
    visitor.shown("detections")
    files = []
    for kind in ("figure", "data"):
        visitor.page.mouse.move(*visitor.value("place('detections', 900, 1000)"))
        with visitor.page.expect_download() as download:
            visitor.page.get_by_title(f"Download as {'a ' * (kind == 'figure')}{kind}").locator(
                "visible=true"
            ).first.click()
        files.append(download.value.path())
    assert files[0].read_bytes().startswith(b"\x89PNG")
    rows = [row for row in csv.DictReader(files[1].open()) if row["layer"] == "pulses"]
    assert [float(row["Mean S/N"]) for row in rows] == pytest.approx(demo.pulses.snr)
    assert rows[0]["data"] == "simulated"


@pytest.mark.parametrize(
    ("query", "chart"),
    [
        ("gamma=9&show=band&band=1", "wavefield"),
        ("view=profiles&mu=0.1", "deconvolved-mean"),
        ("view=echo&echo_window_ms=1+2", "echo-data"),
        ("view=validation", "gap"),
        ("view=spectra", "dynamic-spectrum"),
        ("view=search", "detections"),
        ("view=sandbox", "sky"),
    ],
)
def test_copy_as_python_reproduces_the_view(visit, run, data_folder, monkeypatch, query, chart):
    visitor = visit(f"?data=file:scan.h5&{query}")
    visitor.shown(chart)
    visitor.press("Copy as Python")
    (script := data_folder / "copied.py").write_text(visitor.text("import holoviews"))
    monkeypatch.chdir(data_folder)
    made = data_folder / (dict(parse_qsl(query)).get("view", "wavefield") + ".html")
    names = runpy.run_path(str(script))
    assert made.stat().st_size > 1e5
    if chart == "wavefield":
        assert number(visitor.text("components")) == names["run"].wavefield.components(1)
        assert names["run"].wavefield.components() == retune(run, gamma=9).wavefield.components()
    if chart == "deconvolved-mean":
        assert names["run"].settings.mu == 0.1 and names["run"].profiles
