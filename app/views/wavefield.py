"""The wavefield by band or combined, beside a pulse, another epoch or the other method."""

from dataclasses import replace
from typing import Any

import numpy as np
import panel_material_ui as mui

from gpirf_core import Run, doppler_intensity, intensity
from gpirf_core.analysis.prediction import predict_pulse
from gpirf_core.arrays import power
from gpirf_core.wavefield.assembly import omp_wavefield
from gpirf_core.wavefield.intensity import Image
from gpirf_core.wavefield.model import US_PER_DAY, Wavefield

from ..controls import choice, html_pane, tied
from ..plots.chart import grid, thinned
from ..plots.image_chart import ImageChart, Zoom
from ..plots.style import BLUE, DELAY, DOPPLER, GREEN, GREY, ORANGE, POWER, RATE
from ..source_picker import source_picker
from ..state import Moment
from ..tuning import Tuner
from .base import View, Waiting, require_solved, side_by_side, tall, toolbar
from .overlays import add_truth, true_outline


class WavefieldView(View):
    follows = ("settings", "band", "pulse", "truth", "show", "beside", "axis", "colours")

    def build(self) -> list[Any]:
        state, height = self.state, tall(1, 86, 380)
        self._main = add_truth(self.image("wavefield", RATE, DELAY, POWER))
        self._main.on_zoom = self._note_zoom
        above, beside = self._main.with_cuts()
        self._main.figure.add_layout(self._main.figure.right.pop(), "left")
        self._second = add_truth(
            self.image("wavefield-beside", RATE, DELAY, POWER, linked=self._main, colour_bar=False)
        )
        self._second_grid = grid([[None], [self._second]], height, "", "1 7")
        self._pulse_grid = grid([[chart] for chart in self._pulse_charts()], height)
        first = grid([[above, None], [self._main, beside]], height, "7 1", "1 7")
        self._axis = choice(
            {"Delay rate": "rate", "Doppler": "doppler"}, "Delay rate, or f_D = τ̇ν of one band"
        )
        colours = mui.RangeSlider(
            label="Colour limits, log₁₀",
            start=-8,
            end=0,
            step=0.25,
            size="small",
            width=190,
            margin=(0, 16),
        )
        beside_options = {"Pulse": "pulse", "Other epoch": "epoch", "Other method": "method"}
        self._picker = source_picker(
            state,
            state.other,
            state.compare_with,
            label="Compare with",
            width=190,
            margin=(6, 8, 2, 8),
        )
        self._facts = html_pane(margin=(0, 10))
        state.param.watch(self._open_other, "beside")
        self._open_other()
        controls = toolbar(
            tied(
                choice(
                    {"One band": "band", "Combined": "combined"}, "The chosen band, or all summed"
                ),
                state,
                "show",
            ),
            tied(self._axis, state, "axis"),
            tied(colours, state, "colours"),
            tied(choice(beside_options, "What to show beside the wavefield"), state, "beside"),
            self._picker,
        )
        return [
            controls,
            self._facts,
            side_by_side((first, 1.35), (self._pulse_grid, 1), (self._second_grid, 1.05)),
        ]

    def _pulse_charts(self) -> list[Any]:
        self._response = self.chart("response", DELAY, "Power / noise", y_axis_type="log")
        self._detail = self.chart("response-detail", DELAY, "Re voltage / noise")
        for chart in (self._response, self._detail):
            chart.layer("observed", "line", GREY, "observed", line_width=1)
            chart.layer("predicted", "line", BLUE, "predicted", line_width=1)
        self._detail.layer("error", "multi_line", ORANGE, "±1σ")
        self._residual = self.chart(
            "residual", DELAY, "Power / noise", x_range=self._response.figure.x_range
        )
        self._residual.layer("residual", "line", GREY, line_width=1).layer(
            "noise", "line", GREEN, "noise"
        )
        return [self._response, self._detail, self._residual]

    def _open_other(self, *events: Any) -> None:
        if self.state.beside == "epoch" and not self.state.other.source and self.state.main.source:
            self.state.compare_with(None)

    def _note_zoom(self, zoom: Zoom | None) -> None:
        self.state.zoom = zoom and tuple(float(f"{edge:.6g}") for edge in zoom)

    def update(self, now: Moment) -> None:
        require_solved(now.run)
        run, choices = now.run, now.choices
        band = now.band if choices["show"] == "band" else None
        doppler = band is not None and choices["axis"] == "doppler"
        look = (band, doppler, now.truth)
        self.changes.set(self._axis, disabled=band is None)
        for part, shown in (
            (self._pulse_grid, ("pulse",)),
            (self._second_grid, ("epoch", "method")),
            (self._picker, ("epoch",)),
        ):
            self.changes.set(part, visible=choices["beside"] in shown)
        for chart in (self._main, self._second):
            chart.set_limits(*choices["colours"])
            self.changes.set(chart.figure.xaxis[0], axis_label=DOPPLER if doppler else RATE)
        wavefield = _wavefield(run, now.tuner, band)
        if self.differs("main", _identity(run), *look):
            self._show(self._main, now, run, wavefield, band, doppler)
            share = wavefield.noise_share(band)
            noise = f"; noise makes about <b>{share:.1%}</b> of their power" * bool(
                np.isfinite(share)
            )
            self.changes.set(
                self._facts, object=f"<b>{wavefield.components(band):,}</b> components{noise}."
            )
        if choices["beside"] != "pulse":
            self._show_second(now, band, doppler)
        elif self.differs("pulse", _identity(run), now.band, now.pulse):
            self._show_pulse(now, wavefield)

    def _show(
        self,
        chart: ImageChart,
        now: Moment,
        run: Run,
        wavefield: Wavefield,
        band: int | None,
        doppler: bool,
    ) -> None:
        image: Image
        if doppler and band is not None:
            image = doppler_intensity(wavefield, band)
        else:
            image = intensity(wavefield, None if band is None else [band])
        per_rate = 1e9 * run.info.frequency_mhz / US_PER_DAY
        # From the plan rather than the pixels, so that a change of method keeps the zoom.
        half = 1e3 * run.plan.doppler_limit / (1 if doppler else per_rate.min())
        where = "all bands" if band is None else f"{run.info.frequency_mhz[band]:.6g} MHz"
        title = f"MJD {run.mjd:.2f}, {where}, {run.settings.method_name}"
        zoom = (
            now.choices["zoom"]
            if not self.differs("axis", doppler) or "zoomed" not in self._inputs
            else None
        )
        self.differs("zoomed")
        chart.show(image, title, zoom, (-half, half, image.y[0], image.y[-1]))
        chart.label_simulated(run.info.simulated)
        true_outline(
            chart, run, now.choices["truth"], band, float(per_rate[band]) if doppler else 1.0
        )

    def _show_second(self, now: Moment, band: int | None, doppler: bool) -> None:
        run, tuner = now.other, now.other_tuner
        if now.choices["beside"] == "method":
            method = "omp" if now.run.settings.method == "wiener" else "wiener"
            run, tuner = (
                now.tuner.tuned(now.made, replace(now.run.settings, method=method)),
                now.tuner,
            )
        try:
            if run is None:
                raise Waiting("Choose another run to compare with")
            require_solved(run)
        except Waiting as waiting:
            self.differs("second")
            self._second.clear(" ")
            self._second.show(None, str(waiting).partition(".")[0])
            return
        if band is not None:
            band = int(np.abs(run.info.frequency_mhz - now.run.info.frequency_mhz[band]).argmin())
        if self.differs("second", _identity(run), band, doppler, now.truth):
            self._show(self._second, now, run, _wavefield(run, tuner, band), band, doppler)

    def _show_pulse(self, now: Moment, wavefield: Wavefield) -> None:
        run, band = now.run, now.band
        assert run.solutions
        wiener = run.wiener[band] if run.wiener and run.settings.method == "wiener" else None
        result = predict_pulse(
            run.band_data(band), now.pulse, wavefield, run.solutions[band], wiener
        )
        ms, when = 1e3 * wavefield.delay_s, run.pulses.seconds[now.pulse] - run.info.start
        self._response.draw(
            f"Pulse at {when:.3f} s, {now.band_name}: r̂ = {result.correlation:.2f}",
            observed=thinned(ms, power(result.observed).clip(0.01)),
            predicted=thinned(ms, power(result.predicted).clip(0.01)),
        )
        peak = int(power(result.predicted).argmax())
        near = slice(max(peak - 15, 0), peak + 45)
        x, y, bars = ms[near], result.predicted.real[near], None
        if result.error is not None:
            error = result.error[near] / np.sqrt(2)
            bars = (list(np.column_stack([x, x])), list(np.column_stack([y - error, y + error])))
        self._detail.draw(
            "Close up", observed=(x, result.observed.real[near]), predicted=(x, y), error=bars
        )
        residual = thinned(ms, power(result.observed - result.predicted))
        self._residual.draw("Residual", residual=residual, noise=(ms[[0, -1]], [1, 1]))


def _identity(run: Run) -> tuple[Any, ...]:
    return run.keys["solutions"], run.settings.method_name


def _wavefield(run: Run, tuner: Tuner, band: int | None) -> Wavefield:
    """Where one band is on show, only that band is solved at a new γ."""
    if run.wavefield is None and band is not None and run.settings.method == "omp":
        return omp_wavefield(
            run.solutions or (), run.plan, run.pulses.seconds, run.settings.gamma, [band]
        )
    wavefield = tuner.completed(run, ["wavefield"]).wavefield
    assert wavefield
    return wavefield
