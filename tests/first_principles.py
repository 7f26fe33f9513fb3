"""Voltages written from the physics alone, sharing no code with the product or its simulator."""

from dataclasses import dataclass

import numpy as np

EPOCH, MJD, SECOND_OF_DAY = "2018-05-07T09:00:00", 58245, 32400
RATE = 125e3
FREQUENCY_MHZ = 430 + (np.arange(4) - 1.5) * RATE / 1e6
SAMPLES = 2**20
DM, PERIOD, T_SCINT = 12.5, 0.0123, 1.5
ECHO_MS, ECHO_RATE = 1.5, 120.0  # µs/day
FLAGS = ["--dm", DM, "--period", PERIOD, "--t-scint", T_SCINT]

# Delay in ms, its rate in µs/day, and amplitude. The near paths' mean rate is 0.
PATHS = [
    (0.0, 0.0, 1.0),
    (0.05, 25.0, 0.5),
    (0.08, -25.0, 0.5),
    (0.16, 45.0, 0.4),
    (0.2, -45.0, 0.4),
    (ECHO_MS, ECHO_RATE, 0.3),
]


@dataclass(frozen=True)
class Observation:
    voltages: np.ndarray  # [band, polarisation, sample], upper sideband, with noise of variance 1
    pulse_seconds: np.ndarray  # at the centre of the highest band


def noise(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def through_paths(paths, sky_hz, seconds):
    """A path of delay τ multiplies the field at frequency ν by exp(−2πi ν τ)."""
    return sum(
        amplitude * np.exp(-2j * np.pi * sky_hz * (1e-3 * ms + rate / 86400e6 * seconds))
        for ms, rate, amplitude in paths
    ) / np.linalg.norm([path[2] for path in paths])


def observe(paths=PATHS, dm=DM, seed=1, pulses=110, snr=60.0, lull=(0, 0), shots=1):
    """No pulse comes in the ``lull``. With ``shots``, a pulse has up to so many in six samples."""
    rng, window = np.random.default_rng(seed), 1024
    duration = SAMPLES / RATE
    turns = np.linspace(0.1, duration - 0.1, pulses) // PERIOD
    seconds = (turns + rng.uniform(0.29, 0.31, pulses)) * PERIOD
    strength = np.sqrt(snr * (1 + rng.pareto(3, pulses)))
    strength[pulses // 2 :: 9] = np.sqrt(6 * snr)
    heard = (seconds < lull[0]) | (seconds > lull[1])
    seconds, strength = seconds[heard], strength[heard]
    signal = np.zeros((len(FREQUENCY_MHZ), 2, SAMPLES), complex)
    offset_hz = np.fft.fftfreq(window, 1 / RATE)
    for time, amplitude in zip(seconds, strength, strict=True):
        first = int(time * RATE) - window // 2
        later = rng.uniform(1, 6, rng.integers(shots)) / RATE if shots > 1 else []
        for band, centre in enumerate(1e6 * FREQUENCY_MHZ):
            spectrum = through_paths(paths, centre + offset_hz, time - duration / 2)
            for lag in later:
                spectrum = spectrum + (
                    np.exp(2j * np.pi * (rng.random() - offset_hz * lag))
                    * through_paths(paths, centre + offset_hz, time - duration / 2)
                )
            arrival = np.fft.ifft(
                spectrum * np.exp(-2j * np.pi * offset_hz * (time - first / RATE))
            )
            feeds = amplitude * np.exp(2j * np.pi * rng.random((2, 1)))
            signal[band, :, first : first + window] += feeds * arrival
    sky = FREQUENCY_MHZ[:, None, None] + np.fft.fftfreq(SAMPLES, 1e6 / RATE)
    plasma = 1e6 * dm / 2.41e-4 * (1 / sky + sky / FREQUENCY_MHZ[-1] ** 2)
    signal = np.fft.ifft(np.fft.fft(signal) * np.exp(2j * np.pi * plasma))
    return Observation((signal + noise(rng, *signal.shape)).astype(np.complex64), seconds)


def share_of_power(wavefield, seconds, paths=PATHS):
    """That the model holds at these times, in the worst band, allowing each one shift in delay."""
    size = 4 * len(wavefield.delay_s)
    offset_hz = np.fft.fftfreq(size, 1 / RATE)
    shifts = wavefield.delay_s[0] + np.linspace(-3, 3, 97) / RATE
    ramps = np.exp(2j * np.pi * np.outer(offset_hz, shifts))
    shares = []
    for band, centre in enumerate(1e6 * FREQUENCY_MHZ):
        true = through_paths(paths, centre + offset_hz, seconds[:, None] - SAMPLES / RATE / 2)
        model = np.fft.fft(wavefield.response(band, seconds), size)
        true, model = (v / np.linalg.norm(v, axis=1, keepdims=True) for v in (true, model))
        shares.append((np.abs((true * model.conj()) @ ramps) ** 2).mean(axis=0).max())
    return min(shares)
