"""Score results against the truth, blind to what no measurement can tell.

That is the phase shared between amplitudes and response, the origin of delay, and its drift.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Array, power
from ..plan import within
from ..wavefield.model import Wavefield
from .truth import MAIN_PULSE, Truth


@dataclass(frozen=True, eq=False)
class Matches:
    found: Array  # for each true pulse
    false: int
    seconds: Array  # of the detections that match
    offsets: Array  # their times less the true ones: where the origin of delay lies

    def origin(self, seconds: Array) -> Array:
        """The slowly drifting origin of delay, as a running mean."""
        run = min(len(self.offsets), 25)
        smooth = np.convolve(np.pad(self.offsets, run // 2, "reflect"), np.ones(run) / run, "valid")
        return np.interp(seconds, self.seconds, smooth[: len(self.seconds)])


def match_pulses(truth: Truth, seconds: Array, samples: float = 1.0) -> Matches:
    """A detection matches if it is so many samples from a true pulse, after one common offset."""
    true = truth.pulse_seconds
    nearest = np.searchsorted((true[1:] + true[:-1]) / 2, seconds)
    offsets = seconds - true[nearest]
    good = np.abs(offsets - np.median(offsets)) < samples / truth.scenario.sample_rate
    found = np.isin(np.arange(len(true)), nearest[good])
    return Matches(found, len(seconds) - int(found.sum()), seconds[good], offsets[good])


def true_response(
    truth: Truth, matches: Matches, band: int, seconds: Array, delays: range
) -> Array:
    """``[time, delay]`` on the pipeline's delays, in samples."""
    taps = truth.scenario.taps
    span = range(min(taps.start, delays.start) - 32, max(taps.stop, delays.stop) + 32)
    padded = np.zeros((len(seconds), len(span)), np.complex64)
    padded[:, within(taps, span)] = truth.response(band, seconds)
    shift = matches.origin(seconds) * truth.scenario.sample_rate
    ramp = np.exp(2j * np.pi * np.outer(shift, scipy.fft.fftfreq(len(span))))
    return scipy.fft.ifft(scipy.fft.fft(padded) * ramp)[:, within(delays, span)]


def captured_power(
    truth: Truth, matches: Matches, wavefield: Wavefield, band: int, longest_s: float = np.inf
) -> float:
    """The mean share of the true response's power that the model holds, between pulses."""
    between = (matches.seconds[1:] + matches.seconds[:-1]) / 2
    seconds = between[np.unique(np.linspace(0, len(between) - 1, 200).astype(int))]
    first = round(wavefield.delay_s[0] * truth.scenario.sample_rate)
    true = true_response(
        truth, matches, band, seconds, range(first, first + len(wavefield.delay_s))
    )
    model = wavefield.response(band, seconds)
    if np.isfinite(longest_s):
        kept = (wavefield.delay_s >= 0) & (wavefield.delay_s <= longest_s)
        true, model = true[:, kept], model[:, kept]
    norms = power(true).sum(axis=1) * power(model).sum(axis=1)
    return float(np.mean(power(np.vecdot(model, true)) / np.maximum(norms, 1e-30)))


def main_pulse_correlation(truth: Truth, matches: Matches, profile: Array) -> float:
    """Between a profile and the intrinsic one, within eight widths of the main pulse."""
    phase = (np.arange(len(profile)) + 0.5) / len(profile)
    near = np.abs(phase - MAIN_PULSE) < 8 * truth.scenario.pulse_width
    intrinsic = truth.intrinsic_profile(len(profile), float(matches.offsets.mean()))
    return float(np.corrcoef(profile[near], intrinsic[near])[0, 1])
