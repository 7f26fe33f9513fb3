"""One pulse's voltages in one band, and what is shown of them."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Array, power
from .stokes import stokes


@dataclass(frozen=True, eq=False)
class Waveform:
    voltage: Array  # [polarisation, sample]
    delay_s: Array
    centre_mhz: float
    noise: float  # the variance of each sample

    def spectrum(self, channels: int) -> tuple[Array, Array]:
        """Frequencies in MHz, and the energy above the noise, summed over the polarisations."""
        each = -(-len(self.delay_s) // channels)
        fine = power(scipy.fft.fft(self.voltage, each * channels)).sum(axis=0)
        excess = scipy.fft.fftshift(fine) - self.noise * np.count_nonzero(self.voltage)
        offsets = scipy.fft.fftshift(scipy.fft.fftfreq(len(fine), np.diff(self.delay_s[:2])[0]))
        frequency, energy = np.reshape([offsets / 1e6, excess], (2, channels, each)).mean(axis=2)
        return self.centre_mhz + frequency, energy

    def stokes(self, feed: str, most_bins: int) -> tuple[Array, Array]:
        """Delays in seconds, and ``[parameter, bin]`` averaged over runs of samples."""
        run = -(-len(self.delay_s) // most_bins)
        rows = np.vstack([self.delay_s, stokes(self.voltage, feed, self.noise)])
        means = rows[:, : rows.shape[1] // run * run].reshape(len(rows), -1, run).mean(axis=2)
        return means[0], means[1:]
