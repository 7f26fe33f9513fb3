"""Pulses that come already cut out, written from the physics alone."""

from dataclasses import dataclass

import numpy as np

from gpirf_core import Settings, analyse, from_arrays

from .first_principles import EPOCH, FREQUENCY_MHZ, RATE, noise, through_paths

BEFORE, LENGTH, DURATION = 64, 384, 10.0
CYCLES = np.fft.fftfreq(LENGTH)
ECHO = (1.6, 120.0, 0.6)


def screen(paths=40, speed=100.0, seed=0):
    """Delays in ms, rates in µs/day and amplitudes, in pairs so that the mean rate is 0."""
    rng = np.random.default_rng(seed)
    delays = -0.08 * np.log(np.linspace(0.98, 0.1, paths))
    rates = speed * np.sqrt(delays) * np.repeat(rng.random(paths // 2), 2)
    return [
        (0.0, 0.0, 0.7),
        *zip(delays, rates * (-1) ** np.arange(paths), [0.35] * paths, strict=True),
    ]


@dataclass
class Night:
    paths: list
    seconds: np.ndarray
    amplitudes: np.ndarray  # [pulse, band, polarisation]
    voltages: np.ndarray  # [pulse, band, polarisation, sample]

    def transfer(self, seconds):
        """``[time, band, frequency]``, with τ = 0 at the sample ``BEFORE``."""
        sky = 1e6 * FREQUENCY_MHZ[:, None] + RATE * CYCLES
        since = np.asarray(seconds)[:, None, None] - DURATION / 2
        return through_paths(self.paths, sky, since) * np.exp(-2j * np.pi * CYCLES * BEFORE)

    def add(self, pulses, offsets, amplitudes):
        """A shot in each of these pulses, so many samples after its time."""
        late = np.exp(-2j * np.pi * np.multiply.outer(offsets, CYCLES))[:, None]
        arrivals = np.fft.ifft(self.transfer(self.seconds[pulses]) * late)
        self.voltages[pulses] += amplitudes[..., None] * arrivals[:, :, None]

    def analyse(self, until="wavefield", **changes):
        recording = from_arrays(
            self.voltages.astype(np.complex64),
            start=self.seconds - BEFORE / RATE,
            frequency=FREQUENCY_MHZ,
            sample_rate=RATE,
            epoch=EPOCH,
            pulse_sample=BEFORE,
        )
        known = {"t_scint": 1.5, "template_ms": 0.3, "delay_range_ms": (-0.4, 2.4)}
        known |= {"doppler_points": 101, "as_given": True, "no_cleaning": True}
        return analyse(recording, Settings(**known | changes), until=until)

    def true_share(self, run):
        """Of the response's power, midway between pulses, in the mean of the bands."""
        between = (self.seconds[1::4] + self.seconds[:-1:4]) / 2
        true = np.fft.ifft(self.transfer(between))
        model, delays = np.zeros_like(true), BEFORE + np.array(run.plan.delays)
        for band in range(len(FREQUENCY_MHZ)):
            model[:, band, delays] = run.wavefield.response(band, between)
        norms = np.linalg.norm(true, axis=-1) * np.linalg.norm(model, axis=-1)
        return np.mean((np.abs(np.vecdot(true, model)) / np.maximum(norms, 1e-30)) ** 2)


def night(paths=None, pulses=160, snr=60.0, index=2.0, seed=0):
    """Impulses whose energies have a cumulative power law of this index."""
    rng, streams = np.random.default_rng(seed), (pulses, len(FREQUENCY_MHZ), 2)
    seconds = (np.arange(pulses) + rng.uniform(0.1, 0.9, pulses)) * DURATION / pulses
    strengths = np.sqrt(snr * (1 + rng.pareto(index, pulses)))[:, None, None]
    amplitudes = strengths * np.exp(2j * np.pi * rng.random(streams))
    made = Night(paths or screen(), seconds, amplitudes, noise(rng, *streams, LENGTH))
    made.add(np.arange(pulses), np.zeros(pulses), amplitudes)
    return made
