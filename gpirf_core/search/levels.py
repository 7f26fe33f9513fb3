"""The power of conditioned voltages chunk by chunk, and the noise under it."""

import numpy as np

from ..arrays import Array, kernel
from ..conditioning.masking import CHUNK
from ..noise import noise_floor


def chunk_powers(voltages: Array, size: int = CHUNK) -> tuple[Array, Array]:
    """The sum and the highest of |voltage|² in each chunk of ``[window, band, pol, sample]``."""
    shape = (*voltages.shape[:-1], -(-voltages.shape[-1] // size))
    sums, highest = np.empty(shape, np.float32), np.empty(shape, np.float32)
    powers = np.empty(min(shape[-1], 1024) * size, np.float32)
    # Positive floats sort as their bits do, and integers vectorise.
    bits = powers.view(np.int32)
    _reduce(voltages.view(np.float32), size, sums, highest.view(np.int32), powers, bits)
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
    values: Array, size: int, sums: Array, highest: Array, powers: Array, bits: Array
) -> None:
    for index in np.ndindex(values.shape[:3]):
        row = np.ascontiguousarray(values[index])
        for first in range(0, row.size // 2, powers.size):
            part = row[2 * first : 2 * (first + powers.size)]
            for i in range(part.size // 2):
                powers[i] = part[2 * i] ** 2 + part[2 * i + 1] ** 2
            for i in range(part.size // 2, min(part.size // 2 + size, powers.size)):
                powers[i] = 0
            for chunk in range(-(-(part.size // 2) // size)):
                total, top = np.float32(0), np.int32(0)
                for i in range(size):
                    at = np.uint64(chunk * size + i)
                    total += powers[at]
                    top = max(top, bits[at])
                sums[index][first // size + chunk] = total
                highest[index][first // size + chunk] = top
