"""The matrix A[j, k] = a_j exp(−2πi f_k t_j), applied without ever being formed."""

import numpy as np
import scipy

from ..arrays import Array

_WIDTH = 8  # grid points that each time is spread over; good to single precision
_SHAPE = 2.3 * _WIDTH


def phasors(doppler_hz: Array, seconds: Array) -> Array:
    """``[doppler, time]``: exp(−2πi f_D t)."""
    turns = np.multiply.outer(doppler_hz, seconds)
    angle = (-2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)


def gram_lags(doppler_hz: Array, seconds: Array, weights: Array) -> Array:
    """The first column of A*A, which is Toeplitz, for weights |a_j|²."""
    step = np.exp(2j * np.pi * (doppler_hz[1] - doppler_hz[0]) * seconds)
    terms, lags = weights.astype(complex), np.empty(len(doppler_hz), complex)
    for lag in range(len(lags)):
        lags[lag] = terms.sum()
        terms *= step
    return lags


def gram_matrix(lags: Array, rows: Array, columns: Array) -> Array:
    """Some rows and columns of A*A."""
    both_ways = np.concatenate([lags[:0:-1].conj(), lags])
    return both_ways[len(lags) - 1 + rows[:, None] - columns]


class DopplerSums:
    """Σ_j exp(2πi f_k t_j) u_j(τ) for all delays, taking the pulses a few at a time.

    A non-uniform FFT with the kernel of Barnett, Magland & af Klinteberg (2019). Libraries want
    all the pulses at once, which for one real band is a gigabyte.
    """

    def __init__(self, doppler_hz: Array, delays: int) -> None:
        self._count = len(doppler_hz)
        self._middle, self._step = doppler_hz[self._count // 2], doppler_hz[1] - doppler_hz[0]
        size = scipy.fft.next_fast_len(max(2 * self._count, 4 * _WIDTH))
        self._grid = np.zeros((size, delays), np.complex64)

    def add(self, seconds: Array, values: Array) -> None:
        """``values`` is complex64 ``[pulse, delay]``."""
        size = len(self._grid)
        if self._middle:
            values = (
                values * np.exp(2j * np.pi * self._middle * seconds).astype(np.complex64)[:, None]
            )
        position = seconds * self._step * size
        points = np.ceil(position - _WIDTH / 2).astype(int)[:, None] + np.arange(_WIDTH)
        rows, place = np.unique(points % size, return_inverse=True)
        spread = np.zeros((len(rows), len(seconds)), np.float32)
        pulse = np.arange(len(seconds))[:, None]
        spread[place.reshape(points.shape), pulse] = _kernel(points - position[:, None])
        spread_values = (spread @ values.view(np.float32)).view(np.complex64)
        for row, value in zip(rows, spread_values, strict=True):
            self._grid[row] += value

    def result(self) -> Array:
        """``[delay, doppler]``. Nothing can be added afterwards."""
        size = len(self._grid)
        modes = np.arange(self._count) - self._count // 2
        nodes, weights = np.polynomial.legendre.leggauss(4 * _WIDTH)
        offsets = nodes * _WIDTH / 2
        taper = np.cos(2 * np.pi * np.outer(modes / size, offsets)) @ (_kernel(offsets) * weights)
        undo = (2 / (_WIDTH * taper)).astype(np.float32)
        sums = np.empty((self._grid.shape[1], self._count), np.complex64)
        for first in range(0, len(sums), 64):
            spectra = scipy.fft.ifft(self._grid[:, first : first + 64].T, norm="forward")
            sums[first : first + 64] = spectra.take(modes, axis=1) * undo
        return sums


def _kernel(offsets: Array) -> Array:
    return np.exp(_SHAPE * (np.sqrt(np.maximum(1 - (2 * offsets / _WIDTH) ** 2, 0)) - 1))
