"""Real samples to complex ones at half the rate, the same from whatever offset they are read."""

from functools import lru_cache

import numpy as np
import scipy

from ..arrays import Array, kernel

MARGIN = 128  # complex samples needed on each side; the outer 1% of the band is softened

_LAGS = np.arange(-MARGIN + 1, MARGIN + 1)
_HILBERT = (2 / (np.pi * (2 * _LAGS - 1)) * np.kaiser(2 * MARGIN, 6.0)).astype(np.float32)
_TRANSFORM = 4096
_TRANSFORMS_AT_ONCE = 16  # enough for SIMD across them, and few enough to stay in the cache


def to_complex(real: Array, first: int, out: Array) -> None:
    """The analytic signal at even samples, with the middle of the band moved to zero frequency.

    ``real`` has ``2 * MARGIN`` extra samples at each end; ``first`` numbers the first output.
    """
    count = out.shape[-1]
    size = min(scipy.fft.next_fast_len(count + 2 * MARGIN, real=True), _TRANSFORM)
    step = _TRANSFORMS_AT_ONCE * (size - 2 * MARGIN)
    for stream in np.ndindex(out.shape[:-1]):
        for done in range(0, count, step):
            part = out[stream][done : done + step]
            _convert(real[stream][2 * done : 2 * (done + len(part) + 2 * MARGIN)], size, part)
            part[(first + done + 1) % 2 :: 2] *= -1


def _convert(real: Array, size: int, out: Array) -> None:
    odd = np.empty((-(-len(out) // (size - 2 * MARGIN)), size), np.float32)
    _cut_odd_samples(real, odd)
    spectra = scipy.fft.rfft(odd)
    spectra *= _response(size)
    _join(real, scipy.fft.irfft(spectra, size, overwrite_x=True), out.view(np.float32))


@lru_cache(maxsize=64)
def _response(size: int) -> Array:
    return np.asarray(scipy.fft.rfft(_HILBERT, size))


@kernel
def _cut_odd_samples(real: Array, blocks: Array) -> None:
    size = blocks.shape[1]
    for number in range(len(blocks)):
        source, block = real[2 * number * (size - 2 * MARGIN) :], blocks[number]
        held = min(len(source) // 2, size)
        for i in range(held):
            block[i] = source[2 * i + 1]
        block[held:] = 0


@kernel
def _join(real: Array, filtered: Array, out: Array) -> None:
    step = filtered.shape[1] - 2 * MARGIN
    for number in range(len(filtered)):
        around = real[2 * (number * step + MARGIN) - 1 :]
        quadrature, target = filtered[number, 2 * MARGIN - 1 :], out[2 * number * step :]
        for i in range(min(step, len(target) // 2)):
            # Lost data must stay exactly zero, which is how conditioning knows them.
            present = abs(around[2 * i]) + abs(around[2 * i + 1]) + abs(around[2 * i + 2]) != 0
            value = quadrature[i]
            target[2 * i] = around[2 * i + 1]
            target[2 * i + 1] = value if present else np.float32(0)
