"""The power of conditioned voltages chunk by chunk, and the noise under it."""

import numpy as np

from ..arrays import Array, flat_rows, kernel
from ..conditioning.masking import CHUNK
from ..noise import noise_floor


def chunk_powers(voltages: Array, size: int = CHUNK) -> tuple[Array, Array]:
    """The sum and the highest of |voltage|² in each chunk of ``[window, band, pol, sample]``."""
    shape = (*voltages.shape[:-1], -(-voltages.shape[-1] // size))
    sums, highest = np.empty(shape, np.float32), np.empty(shape, np.float32)
    powers = np.empty(min(shape[-1], 1024) * size, np.float32)
    # Positive floats sort as their bits do, and integers vectorise.
    bits, top_bits = powers.view(np.int32), highest.view(np.int32).ravel()
    values, starts = flat_rows(voltages.view(np.float32))
    _reduce(values, starts, voltages.shape[-1], size, sums.ravel(), top_bits, powers, bits)
    return sums, highest


def window_noise(sums: Array, coverage: Array) -> Array:
    """The variance of each window and stream, or the calibrated 1 where too little is covered."""
    # The last chunk may be short, and those beside a gap may be partly empty.
    covered = np.minimum(np.minimum(coverage[..., :-2], coverage[..., 2:]), coverage[..., 1:-1])
    if covered.shape[-1] == 0:
        return np.ones(sums.shape[:-1])
    step = max(covered.shape[-1] // 4096, 1)
    share = np.where(covered > 0.5, coverage[..., 1:-1], np.nan)[..., ::step]
    floor = noise_floor(sums[..., 1:-1:step] / (CHUNK * share), CHUNK)
    return np.nan_to_num(floor, nan=1.0)


@kernel
def _reduce(
    values: Array,
    starts: Array,
    length: int,
    size: int,
    sums: Array,
    highest: Array,
    powers: Array,
    bits: Array,
) -> None:
    done = 0
    for row in range(starts.size):
        for first in range(0, length, powers.size):
            count = min(length - first, powers.size)
            part = values[starts[row] + 2 * first :]
            for i in range(count):
                powers[i] = part[2 * i] * part[2 * i] + part[2 * i + 1] * part[2 * i + 1]
            for chunk in range(0, count, size):
                total, top = np.float32(0), np.int32(0)
                for i in range(min(size, count - chunk)):
                    at = np.uint64(chunk + i)
                    total += powers[at]
                    top = bits[at] if bits[at] > top else top
                sums[done], highest[done] = total, top
                done += 1
