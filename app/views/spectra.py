"""The familiar pictures, made from the wavefield of one band."""

from typing import Any

import numpy as np

from gpirf_core.analysis.envelope import measure_envelope
from gpirf_core.analysis.spectra import wavefield_spectra
from gpirf_core.wavefield.assembly import omp_wavefield

from ..controls import html_pane
from ..plots.chart import grid
from ..plots.style import DELAY, DOPPLER, ON_DARK, TIME
from ..state import Moment
from .base import View, require_solved, tall

_SCINTLES = 30  # across the dynamic spectrum at first


class SpectraView(View):
    follows = ("settings", "band", "colours")

    def build(self) -> list[Any]:
        self._response = self.image("response-over-time", TIME, DELAY, "log₁₀ |h|² / peak")
        self._dynamic = self.image(
            "dynamic-spectrum", TIME, "Frequency (MHz)", "|H|² / mean", scale="linear"
        )
        self._secondary = self.image("secondary-spectrum", DOPPLER, DELAY, "log₁₀ power / peak")
        for chart in (self._response, self._dynamic, self._secondary):
            chart.layer(
                "scale",
                "line",
                ON_DARK,
                line_dash="solid" if chart is self._dynamic else "dashed",
                line_width=3 if chart is self._dynamic else 1.3,
            )
        self._facts = html_pane()
        charts = [[self._response, self._secondary], [self._dynamic, self._secondary]]
        return [self._facts, grid(charts, tall(1, 44, 460), "1.15 1")]

    def update(self, now: Moment) -> None:
        require_solved(now.run)
        run, band = now.completed("wavefield"), now.band
        low, high = now.choices["colours"]
        self._response.set_limits(low, high)
        self._secondary.set_limits(0.8 * low, high)
        if not self.differs("spectra", run.keys["wavefield"], band):
            return
        assert run.wavefield and run.solutions
        spectra = wavefield_spectra(run.wavefield, band, run.info.start)
        clear = omp_wavefield(
            run.solutions, run.plan, run.pulses.seconds, run.plan.clear_gamma, [band]
        )
        shape = measure_envelope(clear, [band])
        centre, times = run.info.frequency_mhz[band], spectra.dynamic.x[[0, -1]]
        curvature = shape.curvature(centre)
        self._response.show(
            spectra.response,
            f"Impulse response h(τ, t), {now.band_name}, {run.settings.method_name}",
        )
        self._response.draw(scale=(times, [shape.scattering_ms] * 2))
        half = np.nanmin(
            [_SCINTLES / (4e3 * np.pi * max(shape.scattering_ms, 1e-9)), run.info.sample_rate / 2e6]
        )
        self._dynamic.set_limits(0, 4)
        self._dynamic.show(
            spectra.dynamic, "Dynamic spectrum", home=(*times, centre - half, centre + half)
        )
        bar = times[0] + 0.03 * np.ptp(times) + np.array([0, shape.t_scint])
        self._dynamic.draw(scale=(bar, [centre + 0.85 * half] * 2))
        self._secondary.show(spectra.secondary, "Secondary spectrum")
        self._secondary.draw(scale=(spectra.secondary.x, 1e-3 * curvature * spectra.secondary.x**2))
        facts = {
            "Scattering time (dashed line)": (shape.scattering_ms, "ms"),
            "t_scint (bar)": (shape.t_scint, "s"),
            "Curvature η in τ = η f_D² (parabola)": (curvature, "s³"),
        }
        parts = (
            f"{name}: <b>{f'{value:.3g} {unit}' if np.isfinite(value) else 'not measurable'}</b>"
            for name, (value, unit) in facts.items()
        )
        self.changes.set(self._facts, object=" &emsp; ".join(parts))
