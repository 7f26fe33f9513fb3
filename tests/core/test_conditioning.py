"""Conditioning against other libraries and plain transforms."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

from gpirf_core import Settings, from_arrays
from gpirf_core.conditioning.conditioner import Conditioner
from gpirf_core.conditioning.masking import mask_missing
from gpirf_core.conditioning.passband import Passband, measure_passband
from gpirf_core.convolution.buffers import aligned
from gpirf_core.convolution.circular_filter import CircularFilter
from gpirf_core.search.levels import chunk_powers
from gpirf_core.work import Work

from ..first_principles import EPOCH, noise

RATE = 1e6


def recording_of(voltages, frequency):
    return from_arrays(
        voltages[None], start=[0], frequency=frequency, sample_rate=RATE, epoch=EPOCH
    )


def conditioned(recording, passband=None, **changes):
    """The whole recording, put together from its overlapping windows."""
    info = recording.info
    passband = passband or Passband(np.ones((info.bands, info.polarisations, 8)), False, ())
    conditioner = Conditioner(recording, passband, Settings(**changes))
    out = np.zeros((info.bands, info.polarisations, info.segment_length[0]), complex)
    for task in conditioner.tasks(conditioner.windows(-np.inf, np.inf), Work()):
        for batch in conditioner.read(task):
            for window, voltages in zip(batch.windows, batch.voltages, strict=True):
                out[task.bands, :, window.first : window.first + window.count] = voltages
    return out


@settings(derandomize=True, max_examples=15, deadline=None, database=None)
@given(power=st.integers(9, 17), seed=st.integers(0, 1000))
def test_fast_filter_equals_numpy(power, seed):
    one, other, signal = noise(np.random.default_rng(seed), 3, 2, 2**power)
    expected = np.fft.ifft(np.fft.fft(one) * np.fft.fft(other) * np.fft.fft(signal))
    filtered = aligned(signal.shape)
    filtered[:] = signal
    CircularFilter(one, after=CircularFilter(other)).apply(filtered)
    assert np.abs(filtered - expected).max() < 1e-5 * np.abs(expected).max()


def test_chunk_powers_equal_numpy():
    voltages = noise(np.random.default_rng(0), 2, 1, 2, 70_016).astype(np.complex64)
    powers = np.abs(voltages.reshape(2, 1, 2, -1, 32)) ** 2
    sums, highest = chunk_powers(voltages)
    assert np.allclose(sums, powers.sum(-1)) and np.allclose(highest, powers.max(-1))


@pytest.mark.parametrize("size", [1, 7, 32])
def test_chunk_powers_of_a_slice_with_a_short_last_chunk(size):
    voltages = noise(np.random.default_rng(1), 3, 2, 2, 9000).astype(np.complex64)[1:, ..., 64:-5]
    edges = np.arange(0, voltages.shape[-1], size)
    sums, highest = chunk_powers(voltages, size)
    assert np.allclose(sums, np.add.reduceat(np.abs(voltages) ** 2, edges, axis=-1))
    assert np.allclose(highest, np.maximum.reduceat(np.abs(voltages) ** 2, edges, axis=-1))


def test_dedispersion_undoes_baseband_tasks():
    pytest.importorskip("baseband_tasks")
    from baseband_tasks.dispersion import Disperse
    from baseband_tasks.generators import StreamGenerator

    frequency, dm, start = np.array([326.0, 327.0]), 30.0, Time(EPOCH)
    original = noise(np.random.default_rng(0), 2**19, 2).astype(np.complex64)
    source = StreamGenerator(
        lambda stream: original,
        original.shape,
        start,
        RATE * u.Hz,
        samples_per_frame=len(original),
        frequency=frequency * u.MHz,
        sideband=1,
    )
    dispersed = Disperse(source, dm, reference_frequency=327 * u.MHz, samples_per_frame=2**18)
    first = round((dispersed.start_time - start).sec * RATE)
    found = conditioned(recording_of(dispersed.read(2**18).T[:, None], frequency), dm=dm)
    inner = slice(20_000, 2**18 - 20_000)
    for band in range(2):
        one, other = found[band, 0, inner], original[first:, band][inner]
        assert abs(np.vdot(one, other)) > 0.995 * np.linalg.norm(one) * np.linalg.norm(other)


def test_delay_between_polarisations_is_removed_between_samples():
    first = noise(np.random.default_rng(0), 2**14)
    second = np.fft.ifft(np.fft.fft(first) * np.exp(-2j * np.pi * np.fft.fftfreq(2**14) * 0.37))
    recording = recording_of(np.array([[first, second]]), [400])
    found = conditioned(recording, polarisation_delay_ns=370)[0, :, 500:-500]
    assert np.mean(np.abs(found[0] - found[1]) ** 2) < 1e-3


def test_passband_and_tone_are_flattened_and_zeros_do_not_bias_the_noise():
    count = 2**19
    slope = 1 + 0.5 * np.cos(2 * np.pi * np.fft.fftfreq(count))
    voltages = 7 * np.fft.ifft(np.fft.fft(noise(np.random.default_rng(0), count)) * slope)
    voltages += 10 * np.exp(2j * np.pi * 0.2 * np.arange(count))
    voltages[: count // 3] = 0
    recording = recording_of(voltages[None, None], [400])
    found = conditioned(recording, measure_passband(recording, Work()))[0, 0, count // 2 : -4096]
    spectrum = np.mean(np.abs(np.fft.fft(found.reshape(-1, 64), norm="ortho")) ** 2, axis=0)
    assert spectrum.mean() == pytest.approx(1, abs=0.03)
    assert np.abs(spectrum - 1).max() < 0.25


def test_samples_that_are_not_finite_are_zeroed_and_counted():
    voltages = np.ones((1, 96), np.complex64)
    voltages[0, [3, 40]], voltages[0, 64:] = (np.nan, complex(0, np.inf)), 0
    live, count = mask_missing(voltages)
    assert (count, voltages.sum(), live.tolist()) == (2, 62, [[31 / 32, 31 / 32, 0]])
