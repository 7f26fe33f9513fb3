"""Decide which peaks are pulses."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Array, power
from ..plan import Plan, within
from .template import correlate

_FEW_STREAMS_FACTOR = 5 / 3  # 30 for the usual 18: as rare in noise as the full rule needs
_SHADOW_MARGIN = 8.0  # the streams that pass are those where speckle is highest
_RAISED_NOISE = 1.25
SHOT_SPAN = 8  # samples within which peaks are the shots of one pulse


@dataclass(frozen=True)
class Rule:
    """What must see a pulse, given the streams that there are."""

    streams: int
    bands: int
    total_snr: float
    note: str = ""

    @classmethod
    def for_streams(cls, plan: Plan, live: Array) -> "Rule":
        settings = plan.settings
        bands = min(settings.min_bands, int(live.any(axis=1).sum()))
        if live.sum() >= settings.min_streams and bands == settings.min_bands:
            return cls(settings.min_streams, bands, 0.0)
        total = _FEW_STREAMS_FACTOR * settings.snr_threshold
        note = (
            f"With only {live.sum()} stream(s), a pulse needs S/N above {settings.snr_threshold:g} "
            f"in {bands} band(s), and above {total:g} summed over the streams that see it."
        )
        return cls(bands, bands, total, note)

    def met_by(self, snr: Array) -> Array:
        """``snr[..., band, polarisation]`` is zero in the streams that did not see the pulse."""
        seen = snr > 0
        return np.asarray(
            (seen.sum(axis=(-2, -1)) >= self.streams)
            & (seen.any(axis=-1).sum(axis=-1) >= self.bands)
            & (snr.sum(axis=(-2, -1)) > self.total_snr)
        )


@dataclass(frozen=True, eq=False)
class Event:
    """Peaks in several streams at one time."""

    seconds: float
    window: int
    snr: Array  # [band, polarisation]; zero in the streams that did not see it


def same_pulse_radius(plan: Plan) -> float:
    """A pulse that is resolved, or has several shots, shows as adjacent peaks."""
    samples = np.clip(0.02 * len(plan.template), SHOT_SPAN + 1, 64)
    return max(3 * plan.agreement, float(samples) / plan.sample_rate)


def coincidences(peaks: Array, rule: Rule, plan: Plan, streams: tuple[int, ...]) -> list[Event]:
    """Events that meet the rule, brightest first. ``peaks`` is in order of time."""
    seconds = peaks["seconds"]
    stops = np.searchsorted(seconds, seconds + plan.agreement, "right")
    running = np.concatenate([[0], np.cumsum(peaks["snr"])])
    starts = np.flatnonzero(stops - np.arange(len(peaks)) >= rule.streams)
    taken = np.zeros(len(peaks), bool)
    radius = same_pulse_radius(plan)
    events = []
    for start in starts[np.argsort(running[starts] - running[stops[starts]], kind="stable")]:
        if taken[start] or taken[stops[start] - 1]:
            continue
        members = peaks[start : stops[start]]
        snr = np.zeros(streams)
        np.maximum.at(snr, (members["band"], members["pol"]), members["snr"])
        if rule.met_by(snr):
            time = float(np.median(members["seconds"]))
            events.append(Event(time, int(members["window"][members["snr"].argmax()]), snr))
            taken[slice(*np.searchsorted(seconds, [time - radius, time + radius]))] = True
    return events


def shadow_profile(snippets: Array, templates: Array, plan: Plan) -> Array:
    """The filter's output at each delay from a pulse, as a share of its peak.

    Learned from a few bright pulses, it holds the template's sidelobes and any echoes.
    """
    first = _first_shadow(plan)
    padded = np.pad(snippets, [(0, 0)] * 3 + [(plan.snippet.start - first, 0)])
    output = power(correlate(padded, templates, plan)).sum(axis=(1, 2))
    shares = output / np.maximum(output[:, [-first]], 1e-30)
    return scipy.ndimage.maximum_filter1d(np.median(shares, axis=0), 5)


def _first_shadow(plan: Plan) -> int:
    """Sidelobes come up to a whole template early, however little of that the snippets keep."""
    return min(plan.snippet.start, -len(plan.template))


def outside_shadows(events: list[Event], profile: Array, plan: Plan) -> list[Event]:
    """Drop events that the sidelobes or echoes of a brighter one explain."""
    kept: list[Event] = []
    times, first = np.empty(len(events)), _first_shadow(plan)
    for event in events:
        lags = np.rint((event.seconds - times[: len(kept)]) * plan.sample_rate) - first
        seen = event.snr > 0
        for index in np.flatnonzero((lags >= 0) & (lags < len(profile))):
            source = np.maximum(kept[index].snr[seen], plan.settings.snr_threshold).sum()
            if event.snr.sum() < _SHADOW_MARGIN * profile[int(lags[index])] * source:
                break
        else:
            times[len(kept)] = event.seconds
            kept.append(event)
    return kept


def measure(snippets: Array, templates: Array, noise: Array, plan: Plan) -> tuple[Array, Array]:
    """Each snippet's S/N in every stream, and whether it is sharp enough to be an impulse.

    Bright ordinary emission raises the noise for a while in all streams at once, so some pass
    the threshold by chance. Summed over streams it is smooth, where an impulse is not.
    """
    near = math.ceil(plan.agreement * plan.sample_rate) + 1
    reach = near + 2
    head = within(plan.template, plan.snippet)
    padded = np.pad(snippets[..., : head.stop + reach], [(0, 0)] * 3 + [(reach, reach)])

    def snr_at(lag: int) -> Array:
        part = padded[..., head.start + reach + lag : head.stop + reach + lag]
        return power(np.einsum("nbpd,bpd->nbp", part, templates.conj())) / noise

    snr = snr_at(0)
    live = np.maximum(np.count_nonzero(snr, axis=(1, 2)), 1)
    lags = [sign * lag for lag in range(near, reach + 1) for sign in (-1, 1)]
    beside = np.median([snr_at(lag).sum(axis=(1, 2)) for lag in lags], axis=0)
    bands = np.maximum(snr.any(axis=2).sum(axis=1), 1)
    by_chance = np.minimum(scipy.special.gammainccinv(bands, 1e-9) / bands, 5.0)
    return snr, (beside < _RAISED_NOISE * live) | (snr.sum(axis=(1, 2)) > by_chance * beside)


def well_separated(seconds: Array, plan: Plan) -> Array:
    """Two pulses close together mix two copies of the response, so neither is kept."""
    ordered = np.sort(seconds)
    low, high = (np.searchsorted(ordered, seconds + side * plan.separation) for side in (-1, 1))
    return high - low <= 1
