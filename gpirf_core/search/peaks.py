"""Matched-filter each stream, and keep its peaks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Array, kernel
from ..conditioning.conditioner import Conditioner
from ..conditioning.masking import CHUNK
from ..conditioning.windows import Task, Window
from ..plan import Plan
from ..work import Work
from .impulse import locate_impulse
from .levels import chunk_powers, window_noise

PEAK = np.dtype([("seconds", "f8"), ("window", "i4"), ("band", "i4"), ("pol", "i4"), ("snr", "f8")])

# A bright pulse through another response makes peaks of at most about 11 times the mean around
# them, and a true match 36 or more (PSR B1957+20), so this share of 18 lies between.
_CONTRAST = 2 / 3
_CORE = 2  # samples each side that belong to the peak itself


@dataclass(frozen=True, eq=False)
class Scanned:
    peaks: Array
    noise: Array  # [window, band, polarisation]
    covered: Array  # the share of real data in each
    not_finite: int


def context_samples(plan: Plan) -> int:
    """How far around a peak its surroundings are judged."""
    return max(len(plan.template) // 2, CHUNK) + CHUNK


def scan(
    conditioner: Conditioner, plan: Plan, windows: Sequence[Window], templates: Array, work: Work
) -> Scanned:
    shape = (len(windows), *templates.shape[:2])
    noise, covered = np.ones(shape), np.zeros(shape)
    peaks, not_finite = [np.empty(0, PEAK)], 0
    tasks = conditioner.tasks(windows, work)
    jobs = [(task, templates[task.bands]) for task in tasks]
    for task, part in zip(
        tasks, work.map(partial(_scan_task, conditioner, plan), jobs), strict=True
    ):
        place = np.s_[task.first_window : task.first_window + len(task.windows), task.bands]
        noise[place], covered[place] = part.noise, part.covered
        peaks.append(part.peaks)
        not_finite += part.not_finite
    return Scanned(np.sort(np.concatenate(peaks), order="seconds"), noise, covered, not_finite)


def _scan_task(conditioner: Conditioner, plan: Plan, job: tuple[Task, Array]) -> Scanned:
    task, templates = job
    threshold = plan.settings.snr_threshold
    contrast = _CONTRAST * min(threshold, 18.0)
    peaks, noises, covered, not_finite = [], [], [], 0
    for batch in conditioner.read(task, templates, -plan.template.start):
        sums, highest = chunk_powers(batch.voltages)
        noise = window_noise(sums, batch.coverage)
        reach = context_samples(plan) // CHUNK - 1
        found = _find_peaks(batch.voltages, sums, highest, noise, threshold, contrast, reach)
        window = found[:, 0].astype(int)
        stretch, first, low, high = np.array(
            [(w.stretch, w.first, w.own.start, w.own.stop) for w in batch.windows]
        )[window].T
        sample = first + found[:, 3]
        table = np.empty(len(found), PEAK)
        table["seconds"] = conditioner.stretches.seconds(stretch, sample)
        table["window"], table["band"] = batch.first_window + window, task.bands.start + found[:, 1]
        table["pol"], table["snr"] = found[:, 2], found[:, 4]
        peaks.append(table[(sample >= low) & (sample < high)])
        noises.append(noise)
        covered.append(batch.coverage.mean(axis=-1))
        not_finite += batch.not_finite
    return Scanned(
        np.concatenate(peaks), np.concatenate(noises), np.concatenate(covered), not_finite
    )


@kernel
def _find_peaks(
    z: Array,
    sums: Array,
    highest: Array,
    noise: Array,
    threshold: float,
    contrast: float,
    reach: int,
) -> Array:
    """Rows of (window, band, polarisation, sample, S/N)."""
    found = []
    for index in np.ndindex(noise.shape):
        row, row_sums, tops = np.ascontiguousarray(z[index]), sums[index], highest[index]
        needed = threshold * float(noise[index])
        for chunk in range(tops.size):
            # An impulse midway between two samples puts only 40% of its power in each.
            if tops[chunk] < 0.33 * needed:
                continue
            for n in range(max(chunk * CHUNK, 1), min((chunk + 1) * CHUNK, row.size - 1)):
                here = _power(row[n])
                if here < 0.33 * needed:
                    continue
                neighbour = max(_power(row[n - 1]), _power(row[n + 1]))
                if here < neighbour or here + neighbour < 0.65 * needed:
                    continue
                bar = max(needed, contrast * _surroundings(row, row_sums, n, reach))
                if here + neighbour >= 0.65 * bar:
                    sample, height = locate_impulse(row, n)
                    if height > bar:
                        found.append((*index, sample, height / float(noise[index])))
    table = np.empty((len(found), 5))
    for i, (window, band, polarisation, sample, snr) in enumerate(found):
        table[i, 0], table[i, 1], table[i, 2] = window, band, polarisation
        table[i, 3], table[i, 4] = sample, snr
    return table


@kernel
def _power(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def _surroundings(z: Array, sums: Array, n: int, reach: int) -> float:
    """The mean power within ``reach`` chunks of sample n, without the peak."""
    low, high = max(n // CHUNK - reach, 0), min(n // CHUNK + reach + 1, sums.size)
    total = 0.0
    for chunk in range(low, high):
        total += sums[chunk]
    for i in range(max(n - _CORE, 0), min(n + _CORE + 1, z.size)):
        total -= _power(z[i])
    return total / (min(high * CHUNK, z.size) - low * CHUNK - 2 * _CORE - 1)
