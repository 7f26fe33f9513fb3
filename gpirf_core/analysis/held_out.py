"""Estimate the share of the true response's power that each band's model holds.

The model is solved again without some pulses. Each of those gives p, its energy along the model,
and E, all its energy above the noise; the share is p / E. Ordinary emission adds to both however
bright the pulse is, so the slope of p against E is used where the pulses differ enough to show it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array, power
from ..plan import Plan, within
from ..wavefield.band_data import BandData
from ..wavefield.solution import BandSolution, solve_band
from ..wavefield.wiener import dense_estimates
from ..work import Work
from .arrival import arrival_rows

_GAMMAS = (4.0, 5.0, 7.0, 12.0, 30.0, 1000.0)
_FOLDS = 10
# Pulses times bands, and a tenth as many solutions at most: fewer where those cost more.
_TESTS_WANTED = {"omp": 500, "wiener": 300, "joint": 120}
_MOST_TESTED = 128  # of one fold
_BANDS_COMPARED = 5
_SCATTER = 0.15  # of the share, from one pulse to the next
_LEAST_PREDICTIVE = 0.35
_MOST_PLAUSIBLE = 1.05
_CLEAR_SLOPE = 0.04
_HIDDEN_BY_SHOTS = 0.45  # of the error that is seen: what a pulse's own shots absorb besides


@dataclass(frozen=True, eq=False)
class Shares:
    """For one model, of each band; NaN where the band has no response."""

    captured: Array
    error: Array
    stray: Array  # of the model's power, what is as strong before the pulse as after it
    beyond: Array  # of the response's power, what its decay leaves past the last delay


@dataclass(frozen=True, eq=False)
class HeldOut:
    gammas: Array
    omp: tuple[Shares, ...]
    dense: Shares | None  # of the Wiener or the joint estimate, whichever is the method

    @property
    def predicts(self) -> bool:
        """Whether the pulses follow one response at all, at the γ that suits them best."""
        each = (np.nanmean(shares.captured * (1 - shares.stray)) for shares in self.omp)
        return bool(max(each) > _LEAST_PREDICTIVE)

    def shares(self, method: str, gamma: float) -> Shares:
        if method != "omp" and self.dense:
            return self.dense
        place = float(np.interp(np.log(gamma), np.log(self.gammas), range(len(self.gammas))))
        low, high = vars(self.omp[int(place)]), vars(self.omp[int(np.ceil(place))])
        return Shares(**{name: low[name] + place % 1 * (high[name] - low[name]) for name in low})


@dataclass(frozen=True, eq=False)
class _Trials:
    """What the pulses left out of one band say, a row for each polarisation of each."""

    brightness: Array  # in the other bands, whose noise is independent
    along: Array  # [model, row]: p
    energy: Array  # [model, row]: E
    noise: float  # the variance of E for a faint pulse
    profiles: Array  # [model, delay]: where the model's power is borne out


def predict_held_out(bands: Sequence[tuple[BandData, BandSolution]], work: Work) -> HeldOut:
    plan, pulses = bands[0][0].plan, len(bands[0][0].pulses)
    gammas = [plan.lowest_gamma, *(gamma for gamma in _GAMMAS if gamma > plan.lowest_gamma)]
    solved = [band for band, (_, solution) in enumerate(bands) if solution.energy > 0]
    count = min(_FOLDS, pulses)
    wanted = _TESTS_WANTED[plan.settings.method]
    each = min(
        -(-wanted * count // (len(solved) * pulses)), -(-wanted // (10 * len(solved))), count
    )
    jobs = [
        (*bands[band], (place * each + np.arange(each)) % count)
        for place, band in enumerate(solved)
    ]
    trials = list(work.map(partial(_try_band, gammas, count), jobs, "Checking the wavefield"))
    table = np.full((len(trials[0].along), 4, len(bands)), np.nan)
    shots = bands[0][0].shots
    hidden = _HIDDEN_BY_SHOTS * shots.share_with_several if shots else 0.0
    for model, rows in enumerate(table):
        rows[:2, solved] = _captured(trials, model)
        rows[0] = np.maximum(rows[0] - hidden * (1 - rows[0]), 0)
        rows[2, solved] = [_stray(trial.profiles[model], plan) for trial in trials]
        rows[3, solved] = [_beyond(trial.profiles[model], plan) for trial in trials]
    shares = [Shares(*rows) for rows in table]
    dense = shares.pop() if len(shares) > len(gammas) else None
    return HeldOut(np.array(gammas), tuple(shares), dense)


def _try_band(
    gammas: Sequence[float], count: int, job: tuple[BandData, BandSolution, Array]
) -> _Trials:
    data, whole, folds = job
    plan, fold = data.plan, np.arange(len(data.pulses)) % count
    window = _signal_window(whole, plan)
    tested, scores = [], []
    for left_out in np.unique(folds):
        known = data.only(fold != left_out)
        solution = solve_band(known, whole.amplitudes[fold != left_out], gammas[0], plan.delays)
        models = [solution.coefficients(gamma) for gamma in gammas]
        models += dense_estimates(known, solution, plan.delays)[-1:]
        members = np.flatnonzero(fold == left_out)
        tested.append(members[:: -(-len(members) // _MOST_TESTED)])
        scores.append(_score(data, tested[-1], models, window))
    along, energy, profiles = zip(*scores, strict=True)
    return _Trials(
        brightness=_brightness(data, np.concatenate(tested)).ravel(),
        along=np.concatenate(along, axis=1),
        energy=np.concatenate(energy, axis=1),
        noise=2.0 * window.sum(),
        profiles=np.sum(profiles, axis=0),
    )


def _brightness(data: BandData, chosen: Array) -> Array:
    """``[pulse, polarisation]``: the energy in other bands, or else the S/N that the search saw."""
    snr, plan = data.pulses.stream_snr, data.plan
    others = [band for band in np.flatnonzero(snr.any(axis=(0, 2))) if band != data.band]
    if not others:
        return snr[chosen, data.band].astype(float)
    energies = []
    for band in sorted(others, key=lambda band: abs(band - data.band))[:_BANDS_COMPARED]:
        heads = data.snippets.read(
            data.pulses.row[chosen], band, within(plan.template, plan.snippet)
        )
        energies.append(power(heads).sum(axis=-1, dtype=float) - np.count_nonzero(heads, axis=-1))
    return np.asarray(np.median(energies, axis=0).clip(0))


def _signal_window(whole: BandSolution, plan: Plan) -> Array:
    """The delays at which a pulse may hold power that the model lacks."""
    delays = np.array(plan.delays)
    most = delays[arrival_rows(whole, [0.8])[0]]
    return (delays >= plan.template.start - 4) & (delays < max(4 * most, 2 * plan.template.stop))


def _score(
    data: BandData, tested: Array, models: Sequence[csr_array], window: Array
) -> tuple[Array, Array, Array]:
    observed = data.as_recorded(tested, data.plan.delays)
    powers = power(observed)
    present = powers > 0
    inside, outside = (np.count_nonzero(present & part, axis=-1) for part in (window, ~window))
    along, energy, profiles = [], [], []
    for model in models:
        predicted = data.expected(tested, model) * present
        predicted /= np.maximum(np.linalg.norm(predicted, axis=-1, keepdims=True), 1e-30)
        amplitude = np.vecdot(predicted, observed)
        borne_out = ((amplitude[..., None] * predicted).conj() * observed).real - power(predicted)
        far = borne_out @ ~window
        # Each snippet gives its own noise, since gains may drift.
        own = (powers @ ~window - far) / np.maximum(outside, 1)
        noise = np.where(outside > inside / 4, own, 1)
        along.append(borne_out.sum(axis=-1).ravel())
        energy.append((powers @ window - inside * noise + far).ravel())
        profiles.append(np.tensordot(1 / (power(amplitude) + window.sum()), borne_out, 2))
    return np.array(along), np.array(energy), np.array(profiles)


def _captured(trials: Sequence[_Trials], model: int) -> Array:
    """``[share or error, band]``: by the slopes if they are clear, or else the better bound."""
    slopes, ratios = (
        np.array([_ratio(trial, model, centred) for trial in trials]).T for centred in (True, False)
    )

    def overall(estimate: Array) -> tuple[float, float]:
        return estimate[0].mean(), float(np.linalg.norm(estimate[1])) / len(trials)

    slope, error = overall(slopes)
    if slope > _MOST_PLAUSIBLE or slopes[1].mean() > 0.3:  # the pulses are too much alike
        return ratios
    # Emission at late delays is taken for noise, and can lift the ratios too high.
    if error < _CLEAR_SLOPE or overall(ratios)[0] > min(slope + 2 * error, _MOST_PLAUSIBLE):
        return slopes
    return max(slopes, ratios, key=lambda e: min(overall(e)[0], 1) - 2 * overall(e)[1])


def _ratio(trial: _Trials, model: int, centred: bool) -> tuple[float, float]:
    """p over E and its error, weighted by brightness alone so that their noise brings no bias."""
    along, energy, brightness = trial.along[model], trial.energy[model], trial.brightness
    weights = (energy != 0) / (trial.noise + 2 * brightness + (_SCATTER * brightness) ** 2)
    if centred and weights.any():
        along, energy, brightness = (
            values - np.average(values, weights=weights) for values in (along, energy, brightness)
        )
    weights *= brightness
    if (total := weights @ energy) <= 0:
        return 0.0, 1.0
    share = weights @ along / total
    error = np.linalg.norm(weights * (along - share * energy)) / total
    return float(np.clip(share, 0, 1.1)), float(min(error, 1.0))


def _stray(profile: Array, plan: Plan) -> float:
    """A null test: what pulses share before they arrive, and at every late delay too."""
    delays = np.array(plan.delays)
    early = delays < min(plan.delays.start / 2, -3)
    if not early.any() or profile.sum() <= 0:
        return 0.0
    # A sharp edge rings, so some power does come early.
    excess = profile[early] / profile.sum() - 1 / (np.pi * (delays[early] + 1)) ** 2
    level = excess.mean() - 2 * excess.std() / np.sqrt(len(excess))
    late = np.median([part.mean() for part in np.array_split(profile[len(profile) // 2 :], 3)])
    return float(np.clip(min(level, 2 * late / profile.sum()) * len(delays), 0, 1))


def _beyond(profile: Array, plan: Plan) -> float:
    """Carry on the decay past the last delay. An echo, which fills few eighths, is not a tail."""
    eighths = np.array([part.sum() for part in np.array_split(profile[-plan.delays.start :], 8)])
    earlier, later, level = eighths[:4].sum(), eighths[4:].sum(), np.sort(eighths[4:])[1]
    if min(earlier, later, level) <= 0:
        return 0.0
    decay = min((later / earlier) ** 0.25, 0.9)
    lost = level * decay**2 / (1 - decay)
    return float(lost / (lost + earlier + later))
