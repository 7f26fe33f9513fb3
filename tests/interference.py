"""Troubles written with NumPy alone, unlike the simulator's in strength, length and shape.

Each changes ``voltages[band, polarisation, sample]``, of unit noise, in place.
"""

import numpy as np

from .first_principles import noise


def _carrier(turns, power):
    return np.sqrt(power) * np.exp(2j * np.pi * turns) * np.array([[1.0], [0.6j]])


def passing_carrier(voltages, rng):
    voltages[1, :, 50_000:110_000] += _carrier(0.1234 * np.arange(60_000), 3000)


def faint_carrier(voltages, rng):
    voltages[1, :, 50_000:150_000] += _carrier(-0.31 * np.arange(100_000), 0.3)


def wandering_carriers(voltages, rng):
    for band in range(len(voltages)):
        frequency = rng.uniform(-0.3, 0.3) + np.cumsum(rng.normal(0, 1e-4, 80_000))
        voltages[band, :, 90_000:170_000] += _carrier(np.cumsum(frequency), 10)


def one_polarisation(voltages, rng):
    voltages[2, 1, 30_000:90_000] += 6 * np.exp(2j * np.pi * 0.4 * np.arange(60_000))


def keyed_carrier(voltages, rng):
    samples = np.arange(voltages.shape[-1])
    voltages[0] += _carrier(0.2 * samples, 20) * (samples % 30_000 < 7000)


def quarter_of_a_band(voltages, rng):
    spectrum = noise(rng, 2**16) * (np.abs(np.fft.fftfreq(2**16) - 0.1) < 0.125)
    voltages[3, :, 100_000 : 100_000 + 2**16] += 10 * np.fft.ifft(spectrum, norm="ortho")


def sweep_upward(voltages, rng):
    time = np.arange(-30_000, 30_000)
    voltages[1, :, 70_000:130_000] += _carrier(time**2 / 120_000, 50)


def sweep_downward(voltages, rng):
    time = np.arange(-30_000, 30_000)
    voltages[1, :, 70_000:130_000] += _carrier(-(time**2) / 120_000, 50)


def fast_sweeps(voltages, rng):
    time = np.arange(-2000, 2000)
    for start in range(10_000, 240_000, 40_000):
        voltages[2, :, start : start + 4000] += _carrier(time**2 / 8000, 100)


def sparks(voltages, rng):
    for sample in rng.integers(0, voltages.shape[-1], 100):
        voltages[..., sample] += rng.uniform(20, 300) * np.exp(
            2j * np.pi * rng.random((len(voltages), 2))
        )


def radar(voltages, rng):
    for start in range(100, voltages.shape[-1] - 10, 1777):
        voltages[1, :, start : start + 10] += _carrier(0.3 * np.arange(10), 400)


def lightning(voltages, rng):
    for start in range(20_000, 250_000, 45_000):
        voltages[..., start : start + 1500] += 12 * noise(rng, len(voltages), 2, 1500)


def burst_in_one_band(voltages, rng):
    voltages[2, :, 120_000:126_000] += 10 * noise(rng, 2, 6000)


def jammed_band(voltages, rng):
    voltages[0, :, 60_000:200_000] += 30 * noise(rng, 2, 140_000)


def drifting_gain(voltages, rng):
    voltages *= 2 ** np.cos(np.linspace(0, np.pi, voltages.shape[-1]))


def stepping_gain(voltages, rng):
    voltages[:, 1, 123_456:] *= 10


def saturation(voltages, rng):
    part = voltages[..., 80_000:88_000]
    part[:] = 9 * (np.sign(part.real) + 1j * np.sign(part.imag))


def stuck_samples(voltages, rng):
    voltages[..., 140_001:171_000] = 7 - 7j


def dropouts(voltages, rng):
    voltages[1:3, :, 20_011:50_000] = 0
    voltages[..., 200_000:208_000] *= 0.01
