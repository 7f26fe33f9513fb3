"""How alike two pulses are, against the time between them."""

import numpy as np

from ..arrays import Array, power
from ..plan import Plan, within
from ..work import spread
from .pulses import Pulses, Snippets

GROUPS = 8
_PAIRED = 400
_BANDS = 5


def pair_sums(pulses: Pulses, snippets: Snippets, plan: Plan, most: int = _PAIRED) -> Array:
    """``[quantity, stretch of time, lag]``: sums of weight, weighted lag, and weighted r̂²."""
    bands = pulses.live_bands
    middle = bands[max(len(bands) // 2 - _BANDS // 2, 0) :][:_BANDS]
    sums = spread(lambda band: _band_sums(pulses, snippets, plan, band, most), middle)
    return np.asarray(np.sum(sums, axis=0))


def fitted_t_scint(sums: Array, longest: float) -> float:
    """The width, up to ``longest``, of the Gaussian that best fits the likeness.

    Rough, but it needs only a few pulses, and no lag at which the likeness has gone.
    """
    weight, lag, likeness = sums.sum(axis=1)
    if not (used := weight > 0).any():
        return longest
    weight, lag, likeness = weight[used], lag[used] / weight[used], likeness[used] / weight[used]
    widths = np.geomspace(longest, min(lag.min(), longest), 200)
    shapes = np.exp(-((lag / widths[:, None]) ** 2))
    # Ordinary emission and pulses of several shots lower the whole curve.
    heights = ((shapes * likeness) @ weight / (shapes**2 @ weight + 1e-30)).clip(0.1, 1.05)
    misfit = (heights[:, None] * shapes - likeness) ** 2 @ weight
    return float(widths[misfit.argmin()])


def _band_sums(pulses: Pulses, snippets: Snippets, plan: Plan, band: int, most: int) -> Array:
    chosen = pulses.brightest(band, most)
    delays = range(min(2 * plan.template.stop, plan.delays.stop))
    heads = snippets.read(pulses.row[chosen], band, within(delays, plan.snippet))
    rows = heads[np.arange(len(chosen)), pulses.stream_snr[chosen, band].argmax(axis=1)]
    noise = rows.shape[1]
    signal = np.maximum(power(rows).sum(axis=1, dtype=float) - np.count_nonzero(rows, axis=1), 1)
    one, other = np.triu_indices(len(rows), 1)
    from_noise, both = signal[one] + signal[other] + noise, signal[one] * signal[other]
    likeness = (power(rows.conj() @ rows.T)[one, other] - from_noise) / both
    weight = 1 / (2 * from_noise / both + noise * (signal[one] ** -2 + signal[other] ** -2) + 0.01)
    seconds = pulses.seconds[chosen]
    stretches = np.linspace(pulses.seconds[0], pulses.seconds[-1], GROUPS + 1)
    edges = np.ptp(pulses.seconds) * np.append(0, np.geomspace(1e-5, 1, 60))
    lag = seconds[other] - seconds[one]
    place = (seconds[one] + lag / 2, lag)
    quantities = (weight, weight * lag, weight * likeness)
    return np.array([np.histogram2d(*place, (stretches, edges), weights=q)[0] for q in quantities])
