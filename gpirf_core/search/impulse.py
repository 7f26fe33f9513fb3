"""Locate an impulse between samples (the appendix of Mahajan & van Kerkwijk 2023)."""

import numpy as np

from ..arrays import Array, kernel

_REACH = 64  # samples each side; further ones hold under 1% of the information on the time
_GOLDEN = (np.sqrt(5.0) - 1) / 2


@kernel
def interpolate(z: Array, time: float) -> complex:
    """The band-limited signal through the samples, at a time in samples."""
    nearest = int(np.floor(time + 0.5))
    if abs(time - nearest) < 1e-9:
        return complex(z[nearest]) if 0 <= nearest < z.size else 0j
    real = imaginary = 0.0
    for n in range(max(nearest - _REACH, 0), min(nearest + _REACH + 1, z.size)):
        weight = (1 - 2 * ((n - nearest) & 1)) / (time - n)
        real += weight * z[np.uint64(n)].real
        imaginary += weight * z[np.uint64(n)].imag
    return complex(real, imaginary) * (np.sin(np.pi * (time - nearest)) / np.pi)


@kernel
def locate_impulse(z: Array, sample: int) -> tuple[float, float]:
    """The time and power of the highest point within 0.75 samples of a peak sample."""
    low, high = sample - 0.75, sample + 0.75
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = abs(interpolate(z, left)), abs(interpolate(z, right))
    for _ in range(16):
        if at_left > at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = abs(interpolate(z, left))
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = abs(interpolate(z, right))
    return (left + right) / 2, max(at_left, at_right) ** 2
