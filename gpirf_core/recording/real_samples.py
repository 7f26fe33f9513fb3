"""Real samples to complex ones at half the rate, the same from whatever offset they are read."""

import numpy as np
import scipy

from ..arrays import Array

MARGIN = 128  # complex samples needed on each side; the outer 1% of the band is softened

_LAGS = np.arange(-MARGIN + 1, MARGIN + 1)
_HILBERT = (2 / (np.pi * (2 * _LAGS - 1)) * np.kaiser(2 * MARGIN, 6.0)).astype(np.float32)


def to_complex(real: Array, first: int) -> Array:
    """The analytic signal at even samples, with the middle of the band moved to zero frequency.

    ``real`` has ``2 * MARGIN`` extra samples at each end; ``first`` numbers the first output.
    """
    even, odd = real[..., 0::2], real[..., 1::2]
    count = even.shape[-1] - 2 * MARGIN
    size = scipy.fft.next_fast_len(odd.shape[-1], real=True)
    spectrum = scipy.fft.rfft(odd, size) * scipy.fft.rfft(_HILBERT, size)
    quadrature = scipy.fft.irfft(spectrum, size)[..., 2 * MARGIN - 1 :][..., :count]
    in_phase = even[..., MARGIN:-MARGIN]
    analytic = (in_phase + 1j * quadrature).astype(np.complex64)
    # Lost data must stay exactly zero, which is how conditioning knows them.
    neighbours = np.abs(odd[..., MARGIN - 1 : -MARGIN - 1]) + np.abs(odd[..., MARGIN:-MARGIN])
    analytic[(in_phase == 0) & (neighbours == 0)] = 0
    analytic[..., (first + 1) % 2 :: 2] *= -1
    return analytic
