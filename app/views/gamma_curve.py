"""Validation r̂² against γ, as drawn beside the slider and in the validation view."""

from dataclasses import replace

import numpy as np

from gpirf_core import Run
from gpirf_core.analysis.validation import GAMMAS, Validation

from ..plots.chart import Chart
from ..plots.style import BLUE, GREEN, ORANGE
from ..state import Moment


def validated(now: Moment, any_method: bool = False) -> Validation | None:
    """The checks, whose grid serves any γ. Those of either method hold the curve for OMP."""
    settings = now.run.settings
    methods = (settings.method, "omp", "wiener") if any_method else (settings.method,)
    tried = (
        replace(settings, method=m, gamma=g)
        for m in methods
        for g in (GAMMAS[-1], now.made.settings.gamma)
    )
    found = (now.tuner.tuned(now.made, each).validation for each in tried)
    return next(filter(None, found), None)


def add_curve_layers(chart: Chart) -> Chart:
    chart.layer("curve", "line", BLUE).layer("now", "scatter", ORANGE, size=9)
    chart.figure.xaxis.ticker = [3, 5, 8, 12, 20, 30]
    return chart.layer("wiener", "line", GREEN, "Wiener", line_dash="dashed")


def draw_curve(chart: Chart, run: Run, checks: Validation) -> None:
    gamma = min(run.settings.gamma, checks.gammas[-1])
    wiener = checks.wiener and (
        checks.gammas[[0, -1]],
        [checks.mean(checks.wiener.validation) ** 2] * 2,
    )
    chart.draw(
        curve=(checks.gammas, checks.curve),
        now=([gamma], [np.interp(gamma, checks.gammas, checks.curve)]),
        wiener=wiener,
    )
