"""Find the shots of each pulse, given the response: at times that all its streams share."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import scipy

from ..arrays import Array, power

MOST_SHOTS = 6
REACH = 12  # samples each side of a pulse's time
_STEPS = 8  # to a sample
_LAGS = np.arange(-REACH * _STEPS, REACH * _STEPS + 1) / _STEPS
_INDEPENDENT = 0.2  # of a shot's norm must lie outside those already chosen
_LEAST_SHARE = 0.03  # of its pulse's energy
_FALSE_ALARM = 1e-5  # at one time


@dataclass(frozen=True, eq=False)
class ShotFit:
    counts: Array
    offsets: Array  # [pulse, shot], in samples; 0 beyond the count
    amplitudes: Array  # [pulse, band, polarisation, shot]
    energy: Array  # that the shots explain, less what they would in noise
    impulse_energy: Array  # the same for one impulse at the pulse's time

    @classmethod
    def join(cls, parts: Sequence["ShotFit"]) -> "ShotFit":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


@dataclass(frozen=True, eq=False)
class Matched:
    """Correlations with a response of unit norm, at whole lags from −3 REACH to 3 REACH."""

    pulse: Array  # [pulse, band, polarisation, lag]
    response: Array  # [pulse, band, lag]

    @classmethod
    def of(cls, observed: Array, responses: Array) -> "Matched":
        """From ``[pulse, band, polarisation, delay]`` and ``[pulse, band, delay]``."""
        size = scipy.fft.next_fast_len(observed.shape[-1] + 6 * REACH)
        norms = np.maximum(np.linalg.norm(responses, axis=-1, keepdims=True), 1e-30)
        transfer, lags = scipy.fft.fft(responses / norms, size), np.arange(6 * REACH + 1)
        products = (scipy.fft.fft(observed, size) * transfer.conj()[:, :, None], power(transfer))
        return cls(*(scipy.fft.ifft(each)[..., lags - 3 * REACH] for each in products))


def fit_shots(matched: Matched) -> ShotFit:
    """Add the likeliest shot, and move the earlier ones, for as long as it stands out."""
    whole = _Problem.of(matched)
    count, streams = len(whole.pulse), np.count_nonzero(whole.pulse.any(axis=-1), axis=(1, 2))
    counts, offsets = np.zeros(count, int), np.zeros((count, MOST_SHOTS))
    amplitudes = np.zeros((*whole.pulse.shape[:3], MOST_SHOTS), np.complex64)
    energy, active, places = np.zeros(count), np.arange(count), np.zeros((count, 0), int)
    for shots in range(1, MOST_SHOTS + 1):
        places, gains = whole[active].add(places)
        if shots > 1:
            needed = _needed(whole[active].residual(places), places[:, -1], streams[active])
            kept = gains > np.maximum(needed, _LEAST_SHARE * (energy[active] + gains))
            active, places = active[kept], places[kept]
            if not active.size:
                break
            for _ in range(shots):
                places = whole[active].add(places[:, 1:])[0]
        amplitudes[active, ..., :shots], energy[active] = whole[active].solve(places)
        counts[active], offsets[active, :shots] = shots, _LAGS[places]
    at_zero = power(whole.pulse[..., REACH * _STEPS]).sum(axis=(1, 2))
    return ShotFit(counts, offsets, amplitudes, energy - counts * streams, at_zero - streams)


def _needed(residual: Array, place: Array, streams: Array) -> Array:
    """What a shot must gain, given the noise about it, which ordinary emission raises."""
    near = place[:, None] + _STEPS * np.arange(-7, 8)
    near = np.where((near < 0) | (near >= len(_LAGS)), near[:, ::-1], near)
    level = np.median(np.take_along_axis(residual, near, axis=1), axis=1)
    streams = np.maximum(streams, 1)
    return np.maximum(1.3 * level / streams, 1) * scipy.special.gammainccinv(streams, _FALSE_ALARM)


@dataclass(frozen=True, eq=False)
class _Problem:
    """The same correlations on a fine grid. ``places[pulse, shot]`` are indices into it."""

    pulse: Array
    response: Array  # at every difference of two lags

    @classmethod
    def of(cls, matched: Matched) -> "_Problem":
        def finer(values: Array, reach: int) -> Array:
            fine = np.arange(-reach * _STEPS, reach * _STEPS + 1) / _STEPS
            weights = np.sinc(np.arange(-3 * REACH, 3 * REACH + 1)[:, None] - fine)
            flat = values.reshape(-1, len(weights)) @ weights.astype(np.complex64)
            return flat.reshape(*values.shape[:-1], -1)

        return cls(finer(matched.pulse, REACH), finer(matched.response, 2 * REACH))

    def __getitem__(self, chosen: Array) -> "_Problem":
        return _Problem(self.pulse[chosen], self.response[chosen])

    def add(self, places: Array) -> tuple[Array, Array]:
        """With the shot that explains most of what is left, and the energy that it gains."""
        residual, left = self._project_out(places)
        usable = left > _INDEPENDENT
        gains = (power(residual).sum(axis=2) * usable / np.maximum(left, _INDEPENDENT)).sum(axis=1)
        return np.column_stack([places, gains.argmax(axis=1)]), gains.max(axis=1)

    def residual(self, places: Array) -> Array:
        """``[pulse, lag]``: the power that is left, summed over streams."""
        return power(self._project_out(places)[0]).sum(axis=(1, 2))

    def solve(self, places: Array) -> tuple[Array, Array]:
        """The shots' amplitudes, and the energy that they explain."""
        _, inverse, seen = self._normal_equations(places)
        amplitudes = seen @ inverse
        return amplitudes, np.vecdot(amplitudes, seen).real.sum(axis=(1, 2))

    def _project_out(self, places: Array) -> tuple[Array, Array]:
        """The correlation that these shots leave, and the norm of a new one outside them."""
        if not places.shape[1]:
            return self.pulse, np.ones_like(self.pulse[:, :, 0].real)
        overlaps, inverse, seen = self._normal_equations(places)
        weights = inverse @ overlaps
        return self.pulse - seen @ weights, 1 - (overlaps.conj() * weights).real.sum(axis=2)

    def _normal_equations(self, places: Array) -> tuple[Array, Array, Array]:
        windows = np.lib.stride_tricks.sliding_window_view(self.response, len(_LAGS), axis=-1)
        rows = np.arange(len(places))[:, None]
        overlaps = windows[rows, :, len(_LAGS) - 1 - places].swapaxes(1, 2)
        gram, seen = (
            np.take_along_axis(each, places[:, None, None], axis=-1)
            for each in (overlaps, self.pulse)
        )
        ridge = 1e-3 * np.eye(places.shape[1], dtype=np.float32)
        return overlaps, np.linalg.inv(gram + ridge), seen
