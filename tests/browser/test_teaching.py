"""The sandbox, the tour and the exported page."""

import numpy as np
import pytest
from gpirf_app.standalone import export_html
from gpirf_app.tour import STEPS

from gpirf_core.simulate import Sky

from .test_journey import number

PATHS = "layer('sandbox-wavefield', 'paths').data_source.data"


def test_dragging_adding_and_marking_images(visit):
    visitor = visit("?view=sandbox&preset=One+image")
    visitor.shown("sandbox-secondary")
    near = visitor.column("sandbox-wavefield", "paths", "y")[1]
    assert near == pytest.approx(1e3 * Sky(images=((10, 0, 1, 0),)).paths.delay_s[1])
    visitor.drag("sky", (10, 0), (20, 0), release=False)
    visitor.until(f"{PATHS}.y[1] > {1.1 * near}")  # before the button is let go
    visitor.page.mouse.up()
    visitor.until(f"Math.abs({PATHS}.y[1] / {near} - 4) < 0.2")
    visitor.click_at("sky", -10, 15)
    visitor.until(f"{PATHS}.y.length == 3")
    visitor.click_at("sky", 20, 0)
    assert number(visitor.text("Marked")) == pytest.approx(4 * near, rel=0.05)
    for chart in ("rays", "sandbox-response", "sandbox-dynamic", "sandbox-secondary"):
        assert visitor.column(chart, "marked", "x")
    doppler = visitor.column("sandbox-wavefield", "paths", "x")[1]
    visitor.slider("Pulsar velocity").press("End")
    visitor.until(f"Math.abs({PATHS}.x[1] / {doppler} - 5) < 1e-6")


def test_observing_a_screen_finds_its_images(visit):
    visitor = visit("?view=sandbox&preset=One+image")
    visitor.shown("sky")
    visitor.press("Observe this screen")
    visitor.titled("sandbox-recovered", "Recovered from")
    data = visitor.value(
        "(({image: [i], ...d}) => ({...d, shape: i.shape, pixels: [...i]}))"
        "(chart('sandbox-recovered').renderers[0].data_source.data)"
    )
    pixels = np.reshape(data["pixels"], data["shape"])
    late = len(pixels) // 3
    row, column = np.unravel_index(pixels[late:].argmax(), pixels[late:].shape)
    x = data["x"][0] + data["dw"][0] * (column + 0.5) / pixels.shape[1]
    y = data["y"][0] + data["dh"][0] * (late + row + 0.5) / len(pixels)
    true = [visitor.column("sandbox-recovered", "truth", axis)[1] for axis in "xy"]
    assert [x, y] == pytest.approx(true, rel=0.05)


def test_the_tour_sets_the_real_views(visit):
    visitor = visit()
    visitor.shown("wavefield")
    visitor.press("Tour")
    charts = ["sky", "detections", "peak", "wavefield", "wavefield", "echo-data", "mu-trade", "gap"]
    for step, chart in zip(STEPS, charts, strict=True):
        visitor.text(step.title)
        visitor.shown(chart)
        visitor.page.get_by_role("tab", name=step.choices["view"], selected=True).wait_for()
        visitor.page.get_by_role(
            "button", name="Finish" if step is STEPS[-1] else "Next", exact=True
        ).click()
    visitor.open_view("Glossary")
    visitor.text("Orthogonal matching pursuit")


def test_a_lecturer_can_jump_to_a_step(visit):
    visitor = visit("?step=5")
    visitor.text("γ and overfitting")
    visitor.titled("wavefield", "327 MHz, OMP, γ = 3")


def test_the_exported_page_opens_from_disk(visit, demo, tmp_path):
    export_html(demo, path := tmp_path / "demo.html")
    assert path.stat().st_size < 15e6
    visitor = visit(url=path.as_uri())
    visitor.titled("by-band", "327 MHz (simulated)")
    assert number(visitor.row("Delay τ")) == pytest.approx(demo.echo.fit.y, abs=1e-4)
    pixels = "chart('by-band').renderers[0].data_source.data.image[0].reduce((a, b) => a + b)"
    before = visitor.value(pixels)
    visitor.page.get_by_role("slider").press("ArrowRight")
    visitor.titled("by-band", "330.125 MHz")
    assert visitor.value(pixels) != before
    titles = visitor.value("[...Bokeh.documents[0].all_models].map((model) => model.text ?? '')")
    for wanted in ("Wavefield, all bands", "Echo", "Observed", "Deconvolved"):
        assert f"{wanted} (simulated)" in titles
