"""The wavefield by band or combined, beside a pulse, another epoch or the other method."""

from dataclasses import replace
from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as mui

from gpirf_core import Run, doppler_intensity, intensity
from gpirf_core.wavefield.intensity import Image
from gpirf_core.wavefield.model import US_PER_DAY, Wavefield

from ..controls import choice, html_pane, tied
from ..plots.chart import grid
from ..plots.image_chart import ImageChart, Zoom
from ..plots.style import DELAY, DOPPLER, POWER, RATE
from ..source_picker import source_picker
from ..state import Moment
from .base import View, Waiting, column, require_solved, side_by_side, toolbar
from .overlays import add_truth, true_outline
from .pulse import HEIGHT, PulseView, identity, wavefield_of

_PULSE_LAG = 0.15  # seconds


class WavefieldView(View):
    follows = ("settings", "band", "pulse", "truth", "show", "beside", "axis", "colours")

    def build(self) -> list[Any]:
        state, height = self.state, HEIGHT
        self._main = add_truth(self.image("wavefield", RATE, DELAY, POWER))
        self._main.on_zoom = self._note_zoom
        above, beside = self._main.with_cuts()
        self._main.figure.add_layout(self._main.figure.right.pop(), "left")
        self._second: ImageChart | None = None
        self._second_slot, self._picker_slot = column(), pn.Column()
        self._pulse, self._updates = PulseView(state), 0
        first = column(grid([[above, None], [self._main, beside]], height, "7 1", "1 7"))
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
        self._facts = html_pane(margin=(0, 10))
        state.param.watch(self._prepare_comparison, "beside")
        self._prepare_comparison()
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
            self._picker_slot,
        )
        return [
            controls,
            self._facts,
            side_by_side((first, 1.35), (self._pulse.panel, 1), (self._second_slot, 1.05)),
        ]

    def _prepare_comparison(self, *events: Any) -> None:
        """Its chart is made when first asked for, so that the page opens sooner."""
        state = self.state
        if state.beside != "pulse" and self._second is None:
            chart = self.image(
                "wavefield-beside", RATE, DELAY, POWER, linked=self._main, colour_bar=False
            )
            self._second = add_truth(chart)
            self._second_slot.append(grid([[None], [chart]], HEIGHT, "", "1 7"))
            look = {"label": "Compare with", "width": 190, "margin": (6, 8, 2, 8)}
            self._picker_slot.append(source_picker(state, state.other, state.compare_with, **look))
        if state.beside == "epoch" and not state.other.source and state.main.source:
            state.compare_with(None)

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
            (self._pulse.panel, ("pulse",)),
            (self._second_slot, ("epoch", "method")),
            (self._picker_slot, ("epoch",)),
        ):
            self.changes.set(part, visible=choices["beside"] in shown)
        for chart in filter(None, (self._main, self._second)):
            chart.set_limits(*choices["colours"])
            self.changes.set(chart.figure.xaxis[0], axis_label=DOPPLER if doppler else RATE)
        wavefield = wavefield_of(run, now.tuner, band)
        if self.differs("main", identity(run), *look):
            self._show(self._main, now, run, wavefield, band, doppler)
            share = wavefield.noise_share(band)
            noise = f"; noise makes about <b>{share:.1%}</b> of their power" * bool(
                np.isfinite(share)
            )
            self.changes.set(
                self._facts, object=f"<b>{wavefield.components(band):,}</b> components{noise}."
            )
        if self._second and choices["beside"] != "pulse":
            self._show_second(self._second, now, band, doppler)
        self.changes.call(self._show_pulse_soon)

    def _show_pulse_soon(self) -> None:
        """Its dense lines are slow to draw, so they wait until a slider has come to rest."""
        self._updates += 1
        updates = self._updates

        def show() -> None:
            if updates == self._updates and self.state.beside == "pulse":
                self._pulse.refresh()

        show() if updates == 1 else self.state.tab.after(_PULSE_LAG, show)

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

    def _show_second(self, chart: ImageChart, now: Moment, band: int | None, doppler: bool) -> None:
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
            chart.clear(" ")
            chart.show(None, str(waiting).partition(".")[0])
            return
        if band is not None:
            band = int(np.abs(run.info.frequency_mhz - now.run.info.frequency_mhz[band]).argmin())
        if self.differs("second", identity(run), band, doppler, now.truth):
            self._show(chart, now, run, wavefield_of(run, tuner, band), band, doppler)
