"""Orthogonal matching pursuit on the normal equations, keeping the whole path."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array, kernel

# The Doppler grid is oversampled. A column with less than this share of its norm outside those
# already chosen would only add huge coefficients that cancel.
_INDEPENDENT = 0.01
_MOST_BASIS_CELLS = 2**25


@dataclass(frozen=True, eq=False)
class PursuitPath:
    """The columns chosen at each delay, in order. The order does not depend on γ."""

    lags: Array  # the first column of A*A
    starts: Array  # of each delay's steps, with one more entry for the end
    columns: Array
    scores: Array  # ‖A*r‖²∞ / ‖a‖² before each step: what γ is compared with
    projections: Array  # A*y at each column
    gains: Array  # the energy that each step explains

    @classmethod
    def join(cls, parts: Sequence["PursuitPath"]) -> "PursuitPath":
        counts = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
        names = ("columns", "scores", "projections", "gains")
        steps = (np.concatenate([getattr(part, name) for part in parts]) for name in names)
        return cls(parts[0].lags, np.cumsum(counts), *steps)

    def steps(self, gamma: float) -> tuple[Array, Array]:
        """The delay and the index of every step taken at this γ."""
        counts = _prefix_lengths(self.starts, self.scores, gamma)
        delays = np.repeat(np.arange(len(counts)), counts)
        return delays, np.arange(len(delays)) + (self.starts[:-1] - np.cumsum(counts) + counts)[
            delays
        ]

    def coefficients(self, gamma: float) -> csr_array:
        """``[delay, doppler]``: the solution that stops at γ."""
        delays, steps = self.steps(gamma)
        shape = (len(self.starts) - 1, len(self.lags))
        starts = np.searchsorted(delays, np.arange(shape[0] + 1)).astype(np.int32)
        columns = self.columns[steps].astype(np.int32)
        values = _least_squares(self.lags, starts, columns, self.projections[steps])
        return csr_array((values, columns, starts), shape=shape)


def pursue(projections: Array, lags: Array, gamma: float) -> PursuitPath:
    """Pursue each row of A*y while ‖A*r‖²∞ > γ‖a‖², for noise of unit variance."""
    both_ways = np.concatenate([lags[:0:-1].conj(), lags])
    most = min(len(lags), _MOST_BASIS_CELLS // len(lags)) if lags[0].real > 0 else 0
    counts, strength = np.zeros(len(projections), np.int64), np.empty(len(lags))
    bits = strength.view(np.int64)  # positive floats sort as their bits do
    gram = both_ways.real.copy(), both_ways.imag.copy()
    columns, scores, gains = _pursue_rows(
        projections, *gram, float(gamma), most, counts, strength, bits
    )
    chosen = projections[np.repeat(np.arange(len(counts)), counts), columns]
    return PursuitPath(lags, np.append(0, np.cumsum(counts)), columns, scores, chosen, gains)


@kernel
def _pursue_rows(
    projections: Array,
    gram_real: Array,
    gram_imag: Array,
    gamma: float,
    most: int,
    counts: Array,
    strength: Array,
    bits: Array,
) -> tuple[Array, Array, Array]:
    delays, size = projections.shape
    norm = gram_real[size - 1]
    columns, scores, gains = [np.uint16(0)][:0], [np.float32(0)][:0], [np.float32(0)][:0]
    # A*q for each orthonormal direction q chosen so far; the residual itself is never needed.
    basis_real, basis_imag = np.empty((most, size)), np.empty((most, size))
    real, imag, left = np.empty(size), np.empty(size), np.empty(size)
    for delay in range(delays):
        for k in range(size):
            real[k], imag[k], left[k] = projections[delay, k].real, projections[delay, k].imag, norm
        for step in range(most):
            best = _strongest(real, imag, left, _INDEPENDENT * norm, strength, bits)
            if not np.float32(strength[best] / norm) > gamma:
                break
            new_real, new_imag = basis_real[step], basis_imag[step]
            for k in range(size):
                lag = np.uint64(size - 1 - best + k)
                new_real[k], new_imag[k] = gram_real[lag], gram_imag[lag]
            for earlier in range(step):
                old_real, old_imag = basis_real[earlier], basis_imag[earlier]
                _subtract(new_real, new_imag, old_real, old_imag, old_real[best], -old_imag[best])
            inverse = 1 / np.sqrt(left[best])
            columns.append(np.uint16(best))
            scores.append(np.float32(strength[best] / norm))
            gains.append(np.float32(strength[best] / left[best]))
            for k in range(size):
                new_real[k] *= inverse
                new_imag[k] *= inverse
                left[k] -= new_real[k] ** 2 + new_imag[k] ** 2
            _subtract(real, imag, new_real, new_imag, real[best] * inverse, imag[best] * inverse)
            counts[delay] += 1
    return np.array(columns), np.array(scores), np.array(gains)


@kernel
def _strongest(
    real: Array, imag: Array, left: Array, least: float, strength: Array, bits: Array
) -> int:
    for k in range(real.size):
        strength[k] = real[k] ** 2 + imag[k] ** 2 if left[k] > least else 0.0
    top = 0
    for k in range(bits.size):
        top = max(top, bits[k])
    for k in range(bits.size):
        if bits[k] == top:
            return k
    return 0


@kernel
def _subtract(real: Array, imag: Array, by_real: Array, by_imag: Array, a: float, b: float) -> None:
    """(real + i imag) −= (by_real + i by_imag)(a + ib)."""
    for k in range(real.size):
        x, y = by_real[k], by_imag[k]
        real[k] -= x * a - y * b
        imag[k] -= x * b + y * a


@kernel
def _prefix_lengths(starts: Array, scores: Array, gamma: float) -> Array:
    counts = np.zeros(starts.size - 1, np.int64)
    for delay in range(counts.size):
        for step in range(starts[delay], starts[delay + 1]):
            if not scores[step] > gamma:
                break
            counts[delay] += 1
    return counts


@kernel
def _least_squares(lags: Array, starts: Array, columns: Array, projections: Array) -> Array:
    """Solve the normal equations of each delay's columns by Cholesky's method."""
    values = np.empty(columns.size, np.complex64)
    most = 0
    for delay in range(starts.size - 1):
        most = max(most, starts[delay + 1] - starts[delay])
    real, imag = np.empty((most, most)), np.empty((most, most))
    solution = np.empty(most, np.complex128)
    for delay in range(starts.size - 1):
        first, count = starts[delay], starts[delay + 1] - starts[delay]
        for i in range(count):
            solution[i] = projections[first + i]
            for j in range(i + 1):
                lag = columns[first + i] - columns[first + j]
                a, b = lags[abs(lag)].real, lags[abs(lag)].imag * (1 if lag >= 0 else -1)
                for k in range(j):
                    a -= real[i, k] * real[j, k] + imag[i, k] * imag[j, k]
                    b -= imag[i, k] * real[j, k] - real[i, k] * imag[j, k]
                if j < i:
                    real[i, j], imag[i, j] = a / real[j, j], b / real[j, j]
                    solution[i] -= complex(real[i, j], imag[i, j]) * solution[j]
                else:
                    real[i, i], imag[i, i] = np.sqrt(a), 0.0
            solution[i] *= 1 / real[i, i]
        for i in range(count - 1, -1, -1):
            solution[i] *= 1 / real[i, i]
            values[first + i] = solution[i]
            for j in range(i):
                solution[j] -= complex(real[i, j], -imag[i, j]) * solution[i]
    return values
