"""A quick look for bright, broad pulses that could start the search."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from ..arrays import Array, power
from ..conditioning.conditioner import Conditioner
from ..conditioning.windows import Task, Window
from ..plan import Plan, within
from ..work import Work, chunks
from .cutting import cut
from .levels import chunk_powers, window_noise

MOST_CANDIDATES = 12
_SIGNIFICANCE = 6.5
_WIDTHS = (1, 2, 4, 8, 16)  # in bins of a sixteenth of the template
_PORTIONS = 16
_PORTION_SAMPLES = 2**28
_ALWAYS_LOOK_AT = 2**25  # samples, which take a moment
_LONGEST_LOOK = 600.0  # seconds of data, when nothing at all turns up
_LONG_ENOUGH = 60.0
_OVERSAMPLING = 4


@dataclass(frozen=True, eq=False)
class Candidate:
    seconds: float  # of the leading edge
    stretch: int
    snr: float  # the energy above the noise in a stream, on average
    bands: int  # in which it stands out
    score: float  # grows with the logarithm of the brightness in each band
    voltages: Array  # [band, polarisation, delay], over ``preview_delays``


@dataclass(frozen=True)
class _Sighting:
    seconds: float
    stretch: int
    snr: float
    bands: int
    score: float


def preview_delays(plan: Plan) -> range:
    return range(-plan.template.stop, 2 * plan.template.stop)


def find_candidates(
    conditioner: Conditioner, plan: Plan, work: Work, near: float | None = None
) -> tuple[Candidate, ...]:
    """The best candidates, best first; or, given a time, those around it, nearest first."""
    info = conditioner.info
    streams = info.bands * info.polarisations
    windows = conditioner.windows(-np.inf, np.inf, context=len(plan.template))
    at_once = min(len(windows) // _PORTIONS, _PORTION_SAMPLES // (streams * windows[0].count))
    portions = [windows[part] for part in chunks(len(windows), at_once)]
    target = plan.time_origin if near is None else near
    distances = [_distance(conditioner, portion, target) for portion in portions]
    sightings: list[_Sighting] = []
    samples = 0
    for done, index in enumerate(np.argsort(distances, kind="stable")):
        if near is not None and any(abs(s.seconds - near) <= distances[index] for s in sightings):
            break
        seconds = samples / info.sample_rate
        if seconds > _LONGEST_LOOK or (
            near is None and _enough(sightings, samples * streams, seconds, plan)
        ):
            break
        work.report("Looking for a reference pulse", done / len(portions))
        sightings += _without_echoes(_look(conditioner, plan, portions[index], work), plan)
        samples += sum(len(window.own) for window in portions[index])
    work.report("Looking for a reference pulse", 1.0)
    chosen = sorted(sightings, key=lambda s: -s.score)[:MOST_CANDIDATES]
    if near is not None and sightings:
        nearest = min(sightings, key=lambda s: abs(s.seconds - near))
        chosen = sorted({nearest, *chosen}, key=lambda s: abs(s.seconds - near))
    return _with_leading_edges(conditioner, plan, chosen, work)


def _distance(conditioner: Conditioner, portion: Sequence[Window], target: float) -> float:
    start = conditioner.stretches.seconds(portion[0].stretch, portion[0].own.start)
    stop = conditioner.stretches.seconds(portion[-1].stretch, portion[-1].own.stop)
    return max(float(start) - target, target - float(stop), 0.0)


def _enough(sightings: list[_Sighting], samples: int, seconds: float, plan: Plan) -> bool:
    """A pulse with as much energy as the noise under the template makes a good one."""
    if len(sightings) < 3 or samples < _ALWAYS_LOOK_AT:
        return False
    best = max(sightings, key=lambda s: s.score)
    return best.snr > len(plan.template) or seconds > _LONG_ENOUGH


def _look(
    conditioner: Conditioner, plan: Plan, windows: Sequence[Window], work: Work
) -> list[_Sighting]:
    size = max(plan.template.stop // _WIDTHS[-1], 1)
    tasks = conditioner.tasks(windows, work)
    excess: list[list[Array]] = [[] for _ in windows]
    for task, parts in zip(
        tasks, work.map(partial(_binned_excess, conditioner, size), tasks), strict=True
    ):
        for number, part in enumerate(parts, task.first_window):
            excess[number].append(part)
    return [
        sighting
        for window, parts in zip(windows, excess, strict=True)
        for sighting in _sightings(conditioner, plan, window, np.concatenate(parts), size)
    ]


def _without_echoes(sightings: list[_Sighting], plan: Plan) -> list[_Sighting]:
    """What closely follows a brighter pulse may be its echo, and would mix with it if not."""
    seconds, snr = np.array([(s.seconds, s.snr) for s in sightings]).reshape(-1, 2).T
    earliest = np.searchsorted(seconds, seconds - plan.delays.stop / plan.sample_rate)
    return [s for i, s in enumerate(sightings) if s.snr >= snr[earliest[i] : i].max(initial=0)]


def _binned_excess(conditioner: Conditioner, size: int, task: Task) -> list[Array]:
    """``[band, bin]`` for each window: energy above the noise, with the polarisations summed."""
    parts: list[Array] = []
    live = conditioner.passband.live[task.bands][..., None]
    for batch in conditioner.read(task):
        noise = window_noise(chunk_powers(batch.voltages)[0], batch.coverage)
        energy = chunk_powers(batch.voltages, size)[0] / noise[..., None].astype(np.float32)
        parts.extend(((energy - size) * live).sum(axis=2))
    return parts


def _sightings(
    conditioner: Conditioner, plan: Plan, window: Window, excess: Array, size: int
) -> list[_Sighting]:
    live = conditioner.passband.live
    bands, streams = int(live.any(axis=1).sum()), int(live.sum())
    total = excess.sum(axis=0, dtype=float)
    by_width = [
        _sigmas(width * scipy.ndimage.uniform_filter1d(total, width), width * size * streams)
        for width in _WIDTHS
    ]
    sigmas = np.max(by_width, axis=0)
    highest_near = scipy.ndimage.maximum_filter1d(sigmas, 4 * _WIDTHS[-1] + 1)
    tops = (sigmas > _SIGNIFICANCE) & (sigmas == highest_near)
    length = conditioner.stretches.length[window.stretch]
    # A flattened tone rings where the data begin and end.
    rim = conditioner.passband.weights.shape[-1] * conditioner.passband.has_tones
    sightings = []
    for top in np.flatnonzero(tops).tolist():
        sample = window.first + top * size
        if sample not in window.own or not rim <= sample < length - rim:
            continue
        width = _WIDTHS[int(np.argmax([row[top] for row in by_width]))]
        start = max(top - width // 2, 0)
        per_band = excess[:, start : start + width].sum(axis=1)
        samples = width * size * streams / bands
        # A burst in one band is interference, however bright.
        if bands > 1 and _sigmas(per_band.sum() - per_band.max(), samples * (bands - 1)) < 4:
            continue
        energy = excess[:, max(start - 1, 0) : start + _WIDTHS[-1]].sum(axis=1).clip(0)
        sightings.append(
            _Sighting(
                seconds=float(conditioner.stretches.seconds(window.stretch, sample)),
                stretch=window.stretch,
                snr=float(energy.sum() / streams),
                bands=int(np.sum(_sigmas(per_band, samples) > 3)),
                score=float(np.log1p(energy / len(plan.template)).sum()),
            )
        )
    return sightings


def _sigmas(excess: Array, samples: float) -> Array:
    """The Gaussian equivalent of an excess in a sum of powers (Wilson & Hilferty 1931)."""
    return (np.cbrt(1 + excess / samples) - 1 + 1 / (9 * samples)) * np.sqrt(9 * samples)


def _with_leading_edges(
    conditioner: Conditioner, plan: Plan, sightings: list[_Sighting], work: Work
) -> tuple[Candidate, ...]:
    stretches = [sighting.stretch for sighting in sightings]
    rough = np.array([sighting.seconds for sighting in sightings])
    around = range(-3 * plan.template.stop // 2 - 8, plan.template.stop)
    edges = [
        leading_edge(
            oversampled_power(v).sum(axis=(0, 1)),
            int(v.any(axis=-1).sum()),
            plan.template.stop,
        )
        for v in cut(conditioner, stretches, rough, around, work)
    ]
    seconds = rough + (around.start + np.array(edges)) / plan.sample_rate
    previews = cut(conditioner, stretches, seconds, preview_delays(plan), work)
    return tuple(
        Candidate(float(time), s.stretch, s.snr, s.bands, s.score, voltages)
        for s, time, voltages in zip(sightings, seconds, previews, strict=True)
    )


def oversampled_power(voltages: Array) -> Array:
    """Power at quarter samples, as ``leading_edge`` takes it."""
    count = voltages.shape[-1]
    spectra = np.zeros((*voltages.shape[:-1], _OVERSAMPLING * count), np.complex64)
    spectra[..., scipy.fft.fftfreq(count, 1 / count).round().astype(int)] = scipy.fft.fft(voltages)
    return power(scipy.fft.ifft(spectra, overwrite_x=True)) * _OVERSAMPLING**2


def leading_edge(intensity: Array, averaged: float, reach: int) -> float:
    """The sample at which the first arrival rises, at most ``reach`` samples before the peak.

    ``intensity`` is a sum of ``averaged`` oversampled powers, each with noise of variance 1.
    """
    excess = intensity / max(averaged, 1) - 1
    width = 1
    while True:
        smooth = scipy.ndimage.uniform_filter1d(excess, _OVERSAMPLING * (width - 1) + 1)
        noise = 1 / np.sqrt(max(averaged, 1) * width)
        if smooth.max() > 16 * noise or 8 * width > reach:
            break
        width *= 2
    peak = int(smooth.argmax())
    start = max(peak - _OVERSAMPLING * reach, 0)
    bar = min(max(0.15 * smooth[peak], (4.5 + 5 * noise) * noise), 0.6 * smooth[peak])
    first = start + int(np.argmax(smooth[start : peak + 1] >= bar))
    top = first + int(smooth[first : first + 3 * _OVERSAMPLING * width // 2 + 1].argmax())
    level = 0.5 * smooth[top]
    below = np.flatnonzero(smooth[:top] < level)
    if not below.size or level <= 0:
        return top / _OVERSAMPLING
    last = below[-1]
    return float(last + (level - smooth[last]) / (smooth[last + 1] - smooth[last])) / _OVERSAMPLING


def pulse_spectrum(candidate: Candidate, plan: Plan) -> tuple[Array, Array]:
    """Frequency in MHz and power over the noise, in a few channels of each band."""
    head = candidate.voltages[..., within(plan.template, preview_delays(plan))]
    spectra = np.fft.fftshift(power(np.fft.fft(head, norm="ortho")).mean(axis=1), axes=-1)
    parts = np.array_split(spectra, min(max(32 // len(spectra), 1), spectra.shape[1]), axis=1)
    offsets = ((np.arange(len(parts)) + 0.5) / len(parts) - 0.5) * plan.sample_rate / 1e6
    powers = np.stack([part.mean(axis=1) for part in parts], axis=1)
    return (plan.frequency_mhz[:, None] + offsets).ravel(), powers.ravel()
