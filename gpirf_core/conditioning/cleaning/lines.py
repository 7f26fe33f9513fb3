"""Narrow interference: cells of the spectrogram that stand out and that no pulse explains."""

from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from ...arrays import Array
from ...noise import known_median
from .grid import SPECTRA
from .powers import taper

CONTEXT = 5  # cells on each side that bear on a verdict
_FALSE_ALARM = 1e-5
_BRIGHTEST_SCINTLE = 20.0  # times the median over channels; one scintle in a million is brighter
_HARMFUL = 0.125  # of the band's noise
_LASTING = (4, 7)  # cells, out of so many
_SWEEPS = 8
_WINGS = 2  # channels on each side


def spectrogram(spectra: Array, counts: Array, running: Array) -> tuple[Array, Array]:
    """``[band, cell, channel]`` in units of the noise, and the highest that noise reaches."""
    total = counts.sum(axis=1)
    weights = 1 / (running * np.maximum(total, 1)[:, None])
    return np.einsum("bpcf,bpc->bcf", spectra, weights), _noise_bars()[total.astype(int), None]


@cache
def _noise_bars() -> Array:
    counts = np.arange(2 * SPECTRA + 1).clip(1)
    return (scipy.special.gammainccinv(counts, _FALSE_ALARM) / counts).astype(np.float32)


def worth_blanking(powers: Array, bars: Array) -> Array:
    """The cells above their bar that add much to the noise, or go on for long."""
    high = powers > bars
    if not high.any():
        return high
    harmful = np.where(high, powers - 1, 0).mean(axis=-1, keepdims=True) > _HARMFUL
    if np.count_nonzero(high.any(axis=-1), axis=-1).max() < _LASTING[0]:
        return high & harmful
    times = scipy.ndimage.convolve1d(high.view(np.uint8), np.ones(_LASTING[1]), -2, mode="constant")
    return high & (harmful | (times >= _LASTING[0]))


def pulse_allowance(powers: Array, slowest: int, averaged: int) -> Array:
    """``[cell, channel]``: how far the pulsar's scintles could raise one band's spectrogram.

    A pulse of any dispersion visits every channel, sweeping downward in at most ``slowest``
    cells, and its scintles are exponentially distributed about its median along that sweep.
    """
    cells, channels = powers.shape
    step = -(-slowest // _SWEEPS)
    sweeps = -(-slowest // step)
    blocks = np.maximum.reduceat(powers, np.arange(0, cells, step), axis=0)
    blocks = np.pad(blocks, [(sweeps + 1, sweeps + 1), (0, 0)])
    pairs = np.maximum(blocks[:-1], blocks[1:])
    from_noise = scipy.special.gammaincinv(averaged, 0.5 ** (1 / (2 * step))) / averaged
    lateness, every = 0.5 - scipy.fft.fftfreq(channels), np.arange(channels)
    along = np.zeros(pairs.shape, np.float32)
    for sweep in range(sweeps + 1):
        track = (
            np.arange(len(pairs) - sweep)[:, None] + np.rint(sweep * lateness).astype(int),
            every,
        )
        along[track] = np.maximum(along[track], known_median(pairs[track])[:, None] - from_noise)
    excess = np.maximum(along[:-1], along[1:])[sweeps:]
    return _BRIGHTEST_SCINTLE * np.repeat(excess, step, axis=0)[:cells]


def with_wings(found: Array) -> Array:
    """``[cell, channel]``, widened by what leaks from it."""
    wide = scipy.ndimage.maximum_filter1d(found, 2 * _WINGS + 1, axis=1, mode="wrap")
    return scipy.ndimage.maximum_filter1d(wide, 3, axis=0)


def excise(voltages: Array, first: int, mask: Array, read: Callable[[int, int], Array]) -> None:
    """Take the cells of ``mask[cell, channel]`` out of ``voltages[polarisation, sample]``.

    The voltages begin ``first`` samples after the mask, and ``read(first, count)`` gives the
    raw ones. Frames overlap by half, and each goes with the cell that holds its centre.
    """
    hop, stop = mask.shape[1] // 2, first + voltages.shape[-1]
    window, centres = taper(2 * hop), np.arange(first // hop, -(-stop // hop) + 1)
    cells = np.minimum(centres // (2 * SPECTRA), len(mask) - 1)
    for low, high in runs(mask.any(axis=1)[cells]):
        start = (int(centres[low]) - 1) * hop
        raw = read(start, (high - low + 1) * hop)
        frames = np.lib.stride_tricks.sliding_window_view(raw, 2 * hop, axis=-1)[:, ::hop]
        spectra = scipy.fft.fft(frames * window, overwrite_x=True)
        spectra *= mask[cells[low:high]]
        parts = scipy.fft.ifft(spectra, overwrite_x=True)
        parts *= window
        halves = raw.reshape(len(raw), -1, hop)
        halves[:, :-1], halves[:, -1] = parts[..., :hop], 0
        halves[:, 1:] += parts[..., hop:]
        begin, end = max(start, first), min(start + raw.shape[-1], stop)
        voltages[:, begin - first : end - first] -= raw[:, begin - start : end - start]


def runs(flags: Array) -> Array:
    """``[run, start or stop]`` of each run of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
