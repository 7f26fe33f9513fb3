"""Fit a Gaussian to an echo, across frequency and between epochs."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from gpirf_core import Run, Settings, intensity
from gpirf_core.analysis.echo import Echo
from gpirf_core.analysis.epochs import compare_epochs
from gpirf_core.declaration import declarations
from gpirf_core.run.notebook import table_html
from gpirf_core.run.report import drift_rows, echo_rows

from ..controls import button, choice, html_pane, setting_field, tied_setting
from ..plots.chart import box_outline, error_bars, grid
from ..plots.style import BLUE, DELAY, ON_DARK, ORANGE, POWER, RATE
from ..source_picker import source_picker
from ..state import Moment
from .base import View, Waiting, column, require_solved, side_by_side, tall, toolbar
from .overlays import add_truth, true_outline

_WINDOWS = ("echo_window_ms", "echo_rate_window")


class EchoView(View):
    follows = ("settings", "truth", "colours")

    def build(self) -> list[Any]:
        state, declared = self.state, declarations(Settings)
        self._whole = add_truth(self.image("echo-wavefield", RATE, DELAY, POWER))
        self._whole.layer("box", "line", "white", line_dash="dashed", line_width=1)
        self._whole.on_box(self._use_box)
        rate, shared = "τ̇ (µs/day)", {"colour_bar": False, "scale": "linear"}
        self._data = self.image("echo-data", rate, DELAY, "|W|² / peak", **shared)
        self._model = self.image(
            "echo-model", rate, DELAY, "|W|² / peak", linked=self._data, **shared
        )
        self._residual = self.image(
            "echo-residual", rate, DELAY, "|W|² / peak", linked=self._data, scale="diverging"
        )
        for chart in (self._whole, self._data, self._model):
            chart.layer("contour", "line", ON_DARK)
            chart.layer("centre", "scatter", ON_DARK, marker="cross", size=13, line_width=1.5)
        self._colour = self.chart("echo-by-frequency", "Frequency (MHz)", DELAY)
        self._colour.layer("errors", "line", BLUE).layer("delays", "scatter", BLUE, size=6)
        self._colour.layer("law", "line", ORANGE, line_dash="dashed")
        self._table, self._drift = html_pane(css_classes=["echo-table"]), html_pane()
        fields = [
            setting_field(
                state,
                name,
                declared[name],
                helper_text="",
                description=declared[name].help,
                sizing_mode=None,
                width=225,
                margin=(8, 6, 2, 6),
            )
            for name in _WINDOWS
        ]
        origin = choice(
            {"From the mean": "mean", "From the apex": "apex"}, declared["rate_origin"].help
        )
        suggest = button(
            "Suggested box",
            lambda: state.change(**dict.fromkeys(_WINDOWS)),
            "Fit the most significant detached feature",
        )
        other = source_picker(
            state,
            state.other,
            state.compare_with,
            label="The echo at another epoch",
            sizing_mode="stretch_width",
        )
        height = tall(0.62, 56, 330)
        top = side_by_side(
            (grid([[self._whole]], height), 1.5),
            (column(self._table), 1),
            (column(other, self._drift), 0.8),
        )
        bottom = grid(
            [[self._data, self._model, self._residual, self._colour]],
            tall(0.38, 56),
            "1 1 1.25 1.3",
        )
        return [toolbar(suggest, *fields, tied_setting(origin, state, "rate_origin")), top, bottom]

    def _use_box(self, rates: list[float], delays: list[float]) -> None:
        rounded = [tuple(float(f"{edge:.4g}") for edge in span) for span in (delays, rates)]
        with self.state.reporting():
            self.state.change(**dict(zip(_WINDOWS, rounded, strict=True)))

    def update(self, now: Moment) -> None:
        require_solved(now.run)
        run = now.completed("wavefield", "echo")
        assert run.wavefield and run.envelope
        origin = run.envelope.apex if run.settings.rate_origin == "apex" else 0.0
        self._whole.set_limits(*now.choices["colours"])
        if self.differs("image", run.keys["wavefield"], origin, now.truth):
            image = intensity(run.wavefield, origin=origin)
            half = run.wavefield.delay_rates(0)[-1]
            title = f"Drag a box round an echo ({run.settings.method_name})"
            self._whole.show(image, title, home=(-half, half, image.y[0], image.y[-1]))
            true_outline(self._whole, run, now.choices["truth"], None, 1.0)
        if self.differs("fit", run.keys["echo"]):
            self.changes.set(self._table, object=table_html(echo_rows(run)))
            self._whole.draw(box=_box(run))
            self._show_fit(run.echo)
            self._show_by_frequency(run.echo)
        self.changes.set(self._drift, object=_drift(now, run))

    def _show_fit(self, echo: Echo | None) -> None:
        for chart in (self._whole, self._data, self._model):
            chart.draw(
                contour=echo and echo.fit.contour(), centre=echo and ([echo.fit.x], [echo.fit.y])
            )
        charts = {"Data": self._data, "Model": self._model, "Residual": self._residual}
        if echo is None:
            for title, chart in charts.items():
                chart.show(None, title)
            return
        data, model = echo.data.values, echo.fit.on(echo.data)
        for (title, chart), values in zip(charts.items(), (data, model, data - model), strict=True):
            chart.set_limits(*((-0.5, 0.5) if title == "Residual" else (0, 1)))
            chart.show(replace(echo.data, values=values / data.max()), title)

    def _show_by_frequency(self, echo: Echo | None) -> None:
        if not (colour := echo and echo.by_frequency):
            self._colour.clear("By frequency: needs an echo in 5 bands")
            return
        x = colour.frequency_mhz
        y, error = (np.array([each.y for each in group]) for group in (colour.fits, colour.errors))
        law = x ** (-2 * colour.exponent)
        self._colour.draw(
            "In rolling sets of three bands",
            delays=(x, y),
            errors=error_bars(x, y, error),
            law=(x, law * y.mean() / law.mean()),
        )


def _box(run: Run) -> Any:
    """The visitor's box, or else the one that was suggested."""
    delays, rates = run.settings.echo_window_ms, run.settings.echo_rate_window
    if delays and rates:
        return box_outline(rates, delays)
    return run.echo and box_outline(list(run.echo.data.x), list(run.echo.data.y))


def _drift(now: Moment, run: Run) -> str:
    try:
        if now.other is None:
            raise Waiting("If it is one structure, its delay must have moved by ⟨τ̇⟩Δt.")
        require_solved(now.other)
        other = now.other_tuner.completed(now.other, ["wavefield", "echo"])
        if not (run.sighting and other.sighting):
            raise Waiting("Both epochs need an echo.")
    except Waiting as waiting:
        return f'<p class="hint">{waiting}</p>'
    drift = compare_epochs(run.sighting, other.sighting)
    there = {name: text for name, text in echo_rows(other).items() if name.startswith("Delay")}
    return table_html(there | drift_rows({**asdict(drift), "sigmas": drift.sigmas}))
