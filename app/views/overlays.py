"""The simulator's truth, drawn over a wavefield."""

import numpy as np

from gpirf_core import Run
from gpirf_core.simulate import Scenario
from gpirf_core.simulate.scenario import TAIL

from ..plots.image_chart import ImageChart
from ..plots.style import TRUE_ON_DARK


def add_truth(chart: ImageChart) -> ImageChart:
    chart.layer("true_envelope", "line", TRUE_ON_DARK, line_dash="dotted", line_width=1.2)
    chart.layer("true_echo", "scatter", TRUE_ON_DARK, size=18, fill_alpha=0, line_width=1.5)
    return chart


def true_outline(
    chart: ImageChart, run: Run, wanted: bool, band: int | None, per_rate: float
) -> None:
    """``per_rate`` turns µs/day into the units of the x axis."""
    scenario = Scenario.from_recipe(run.info.recipe) if wanted else None
    if scenario is None:
        chart.draw(true_envelope=None, true_echo=None)
        return
    frequency = scenario.centre_mhz if band is None else float(run.info.frequency_mhz[band])
    root = np.linspace(-1, 1, 81) * np.sqrt(TAIL * scenario.scattering_at(frequency))
    echo = ([scenario.echo_rate * per_rate], [scenario.echo_at(frequency)])
    chart.draw(
        true_envelope=(scenario.curvature_rate * root * per_rate, root**2),
        true_echo=echo if scenario.echo_power else None,
    )
