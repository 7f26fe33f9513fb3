"""The familiar pictures, made from the wavefield of one band."""

from dataclasses import replace
from typing import Any

from ..figures.definitions import spectra
from ..figures.drawing.live import Chart
from ..visitor.snapshot import Snapshot
from .base import View, require_solved
from .wavefields import identity, wavefield_of


class SpectraView(View):
    title, group = "Spectra", "Wavefield"
    follows = ("settings", "band", "colours")
    controls = ("band", "method", "gamma")

    def build(self) -> list[Any]:
        names = ("response-over-time", "dynamic-spectrum", "secondary-spectrum")
        response, dynamic, secondary = self._charts = [Chart(name) for name in names]
        return self.arrange(dynamic, [secondary, response], shares=(1.5, 1))

    def update(self, now: Snapshot) -> None:
        require_solved(now.run)
        band, colours = now.band, now.choices["colours"]
        if not self.differs("spectra", identity(now.run), band, colours):
            return
        run = replace(now.run, wavefield=wavefield_of(now.run, now.tuner, band))
        plain = spectra.pictures(spectra.modelled(run, band), run.info.simulated, colours)
        figures = spectra.with_scales(run, band, plain, spectra.scales(now.made, band))
        for chart, figure in zip(self._charts, figures, strict=True):
            self.show(chart, figure)
        self.say(figures[1].caption)
