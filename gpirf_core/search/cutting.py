"""Cut snippets from the conditioned voltages, shifted so that τ = 0 falls on a sample."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy

from ..arrays import Array
from ..conditioning.conditioner import Conditioner
from ..conditioning.masking import CHUNK
from ..conditioning.windows import Task, Window
from ..work import Work

_PAD = CHUNK  # samples each side, for the tails of the sub-sample shift


def cut(
    conditioner: Conditioner, stretches: Sequence[int], seconds: Array, delays: range, work: Work
) -> Array:
    """``[pulse, band, polarisation, delay]``, exactly zero where there are no data."""
    info = conditioner.info
    exact = (seconds - conditioner.stretches.start[list(stretches)]) * info.sample_rate
    nearest = np.rint(exact).astype(int)
    count = scipy.fft.next_fast_len(len(delays) + 2 * _PAD)
    firsts = (nearest + delays.start - _PAD).tolist()
    windows = [
        Window(s, first, count, range(0)) for s, first in zip(stretches, firsts, strict=True)
    ]
    snippets = np.empty((len(windows), info.bands, info.polarisations, len(delays)), np.complex64)
    tasks = conditioner.tasks(windows, work)
    results = work.map(partial(_cut_task, conditioner, exact - nearest, len(delays)), tasks)
    for task, part in zip(tasks, results, strict=True):
        snippets[task.first_window : task.first_window + len(part), task.bands] = part
    return snippets


def pulses_at_once(conditioner: Conditioner, delays: range) -> int:
    """How many snippets make about 128 MB."""
    return math.ceil(
        2**24 / (conditioner.info.bands * conditioner.info.polarisations * len(delays))
    )


def _cut_task(conditioner: Conditioner, fractions: Array, length: int, task: Task) -> Array:
    parts = []
    for batch in conditioner.read(task):
        fraction = fractions[batch.first_window :][: len(batch.windows), None, None, None]
        ramp = np.exp(2j * np.pi * fraction * scipy.fft.fftfreq(batch.voltages.shape[-1]))
        spectra = scipy.fft.fft(batch.voltages) * ramp.astype(np.complex64)
        shifted = scipy.fft.ifft(spectra, overwrite_x=True)
        present = np.repeat(batch.coverage > 0.25, CHUNK, axis=-1)
        parts.append(shifted[..., _PAD : _PAD + length] * present[..., _PAD : _PAD + length])
    return np.concatenate(parts)
