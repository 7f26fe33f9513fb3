"""The chosen pulse against its predicted response (Fig. 3), as shown beside the wavefield."""

from typing import Any

import numpy as np

from gpirf_core import Run
from gpirf_core.analysis.prediction import predict_pulse
from gpirf_core.arrays import power
from gpirf_core.wavefield.assembly import omp_wavefield
from gpirf_core.wavefield.model import Wavefield

from ..plots.chart import error_bars, grid, thinned
from ..plots.style import BLUE, DELAY, GREEN, GREY, ORANGE
from ..state import Moment
from ..tuning import Tuner
from .base import View, require_solved, tall

HEIGHT = tall(1, 86, 380)


class PulseView(View):
    def build(self) -> list[Any]:
        self._response = self.chart("response", DELAY, "Power / noise", y_axis_type="log")
        self._detail = self.chart("response-detail", DELAY, "Re voltage / noise")
        for chart in (self._response, self._detail):
            chart.layer("observed", "line", GREY, "observed", line_width=1)
            chart.layer("predicted", "line", BLUE, "predicted", line_width=1)
        self._detail.layer("error", "line", ORANGE, "±1σ")
        self._residual = self.chart(
            "residual", DELAY, "Power / noise", x_range=self._response.figure.x_range
        )
        self._residual.layer("residual", "line", GREY, line_width=1).layer(
            "noise", "line", GREEN, "noise"
        )
        return [grid([[self._response], [self._detail], [self._residual]], HEIGHT)]

    def update(self, now: Moment) -> None:
        require_solved(now.run)
        run, band = now.run, now.band
        if not self.differs("pulse", identity(run), band, now.pulse):
            return
        wavefield = wavefield_of(run, now.tuner, band)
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
            bars = error_bars(x, y, error)
        self._detail.draw(
            "Close up", observed=(x, result.observed.real[near]), predicted=(x, y), error=bars
        )
        residual = thinned(ms, power(result.observed - result.predicted))
        self._residual.draw("Residual", residual=residual, noise=(ms[[0, -1]], [1, 1]))


def identity(run: Run) -> tuple[Any, ...]:
    return run.keys["solutions"], run.settings.method_name


def wavefield_of(run: Run, tuner: Tuner, band: int | None) -> Wavefield:
    """Where one band is on show, only that band is solved at a new γ."""
    if run.wavefield is None and band is not None and run.settings.method == "omp":
        return omp_wavefield(
            run.solutions or (), run.plan, run.pulses.seconds, run.settings.gamma, [band]
        )
    wavefield = tuner.completed(run, ["wavefield"]).wavefield
    assert wavefield
    return wavefield
