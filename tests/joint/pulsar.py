"""A pulsar with ordinary emission and few giant pulses, written from the physics alone."""

import numpy as np

from gpirf_core import Settings, from_arrays

from ..first_principles import EPOCH, FREQUENCY_MHZ, RATE, noise, through_paths

SAMPLES, BANDS = 2**20, 2
PERIOD, T_SCINT = 0.003137, 1.0
DURATION = SAMPLES / RATE
SETTINGS = {"dm": 0.0, "t_scint": T_SCINT, "template_ms": 0.5, "delay_range_ms": (-0.3, 1.2)}
_BLOCK, _TAIL = 1024, 512


def settings(**changes):
    known = {"method": "joint", "period": PERIOD, "template_reach": 1.0, "folds": 3}
    return Settings(**(SETTINGS | known | changes), as_given=True)


def profile(phase):
    """Lopsided, so that a wrong sign of phase or of harmonic shows."""
    return sum(
        height * np.exp(sharpness * (np.cos(2 * np.pi * (phase - centre)) - 1))
        for centre, height, sharpness in ((0.62, 1.5, 120), (0.68, 0.6, 60), (0.1, 0.3, 90))
    )


def _paths():
    rng = np.random.default_rng(4)
    delays = np.append(0.0, rng.exponential(0.15, 400).clip(max=1.0))
    rates = rng.uniform(-1, 1, len(delays)) * 150 * np.sqrt(delays)
    return list(zip(delays, rates, np.ones(len(delays)), strict=True))


PATHS = _paths()


def transfer(band, seconds, size):
    """H at one time, in a transform's order."""
    sky_hz = 1e6 * FREQUENCY_MHZ[band] + np.fft.fftfreq(size, 1 / RATE)
    return through_paths(PATHS, sky_hz, seconds - DURATION / 2)


def _transfers(band, seconds, size):
    """The same at many times, leaving out how little the Dopplers change across a band."""
    ms, rates, _ = np.array(PATHS).T
    centre_hz = 1e6 * FREQUENCY_MHZ[band]
    turned = np.exp(-2j * np.pi * centre_hz * np.outer(seconds - DURATION / 2, rates / 86400e6))
    sky_hz = centre_hz + np.fft.fftfreq(size, 1 / RATE)
    return turned @ np.exp(-2j * np.pi * np.outer(1e-3 * ms, sky_hz)) / np.sqrt(len(ms))


def observe(brightness=1.0, pulses=26, snr=110.0):
    """``[band, polarisation, sample]``, with noise of variance 1."""
    rng, size = np.random.default_rng(2), _BLOCK + _TAIL
    envelope = np.sqrt(brightness * profile(np.arange(SAMPLES) / RATE / PERIOD))
    turns = (np.arange(pulses) + rng.uniform(0.2, 0.8, pulses)) * DURATION / pulses // PERIOD
    giants = np.rint((turns + 0.72) * PERIOD * RATE).astype(int)
    voltages = noise(rng, BANDS, 2, SAMPLES + _TAIL)
    for band, out in enumerate(voltages):
        emitted = noise(rng, 2, SAMPLES) * envelope
        emitted[:, giants] += np.sqrt(snr) * np.exp(2j * np.pi * rng.random((2, pulses)))
        blocks = np.pad(emitted.reshape(2, -1, _BLOCK), [(0, 0), (0, 0), (_TAIL // 2,) * 2])
        middles = (np.arange(blocks.shape[1]) + 0.5) * _BLOCK / RATE
        scattered = np.fft.ifft(np.fft.fft(blocks) * _transfers(band, middles, size))
        for index in range(blocks.shape[1]):
            out[:, index * _BLOCK :][:, :size] += scattered[:, index]
    return voltages[..., _TAIL // 2 : -_TAIL // 2].astype(np.complex64)


def recording_of(voltages):
    frequency = FREQUENCY_MHZ[: len(voltages)]
    return from_arrays(
        voltages[None], start=[0.0], frequency=frequency, sample_rate=RATE, epoch=EPOCH
    )


def captured(wavefield, band, times=12, size=512):
    """The mean share of the true power, at the best origin of delay."""
    seconds = np.linspace(*wavefield.span, times)
    model = np.fft.fft(wavefield.response(band, seconds), size)
    true = np.array([transfer(band, each, size) for each in seconds])
    shifts = wavefield.delay_s[0] * RATE + np.arange(-12, 12, 0.02)
    ramps = np.exp(2j * np.pi * np.outer(np.fft.fftfreq(size), shifts))
    norms = np.sum(abs(model) ** 2, axis=1) * np.sum(abs(true) ** 2, axis=1)
    return np.mean(abs((true * model.conj()) @ ramps) ** 2 / norms[:, None], axis=0).max()
