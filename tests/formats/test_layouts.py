"""Every layout is written and read back, at random sizes and from random offsets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpirf_core import InputError
from gpirf_core.recording import layouts

from .reading import analytic, assert_holds, assert_holds_real, everything, late, noted, opened
from .writers import RECORDERS, band_first, dada, guppi, integers, time_first

SEEDED = settings(max_examples=15, deadline=None, derandomize=True, database=None)


@pytest.mark.parametrize("name", RECORDERS)
@SEEDED
@given(data=st.data())
def test_what_is_written_is_read(tmp_path_factory, name, data):
    recorder, between = RECORDERS[name], lambda *bounds: data.draw(st.integers(*bounds))
    blocks, lower = between(1, 4), data.draw(st.booleans())
    length = recorder.multiple * between(2, max(3, 700 // recorder.multiple))
    samples = recorder.samples(between(0, 99), between(1, 9), between(1, 2), blocks * length)
    content = recorder.write(samples, blocks, lower)
    recording = opened(tmp_path_factory.mktemp("layout"), content, **recorder.options)
    expected = samples[::-1].conj() if lower else samples
    (assert_holds_real if recorder.real else assert_holds)(recording, expected)
    steps = np.arange(len(samples)) - (len(samples) - 1) / 2
    assert recording.info.frequency_mhz == pytest.approx(327 + steps)
    assert (recording.info.sample_rate, late(recording)) == (1e6, 0)

    whole = everything(recording)
    offset = between(0, whole.shape[-1] - 1)
    count = between(0, whole.shape[-1] - offset)
    bands = data.draw(st.permutations(range(len(samples))))[: between(1, len(samples))]
    part = recording.read(0, offset, count, bands)
    np.testing.assert_allclose(part, whole[bands, :, offset : offset + count], atol=1e-3)


def test_every_entry_of_the_tables_has_a_recorder_here(tmp_path):
    described = set()
    for recorder in RECORDERS.values():
        content = recorder.write(recorder.samples(0, 2, 2, 2048))
        described.add(opened(tmp_path, content, **recorder.options).info.layout)
    dada_entries = [layout for widths in layouts.DADA.values() for layout in widths.values()]
    for layout in [*layouts.GUPPI.values(), *dada_entries]:
        assert {layout.describe(real=False), layout.describe(real=True)} & described


@pytest.mark.parametrize("name", ["GUPPI 8-bit, real", "DADA CASPSR"])
@pytest.mark.parametrize("lower", [False, True])
def test_real_samples_become_the_analytic_signal(tmp_path, name, lower):
    spectrum = integers(0, 1, 2, 70_001) * (np.abs(np.linspace(-1, 1, 70_001)) < 0.9)
    real = np.fft.irfft(spectrum)
    real = np.rint(20 * real / real.std())
    found = everything(opened(tmp_path, RECORDERS[name].write(real, 4, lower)))
    expected = analytic(real).conj() if lower else analytic(real)
    held = found != 0  # three zeros in a row are taken for lost data
    assert np.abs((found - expected) * held)[..., 200:-200].max() < 0.5 and np.sum(~held) < 9


@pytest.mark.parametrize("bits", [2, 4])
def test_packing_that_the_header_does_not_give_is_noted(tmp_path, bits):
    recorder = RECORDERS[f"GUPPI {bits}-bit"]
    content = recorder.write(recorder.samples(0, 2, 2, 64))
    assert noted(opened(tmp_path, content), "--packing nrao")
    assert not opened(tmp_path, content, packing="breakthrough").info.notes


def test_two_bit_codes_by_hand(tmp_path):
    blocks = guppi([bytes([0b00_01_10_11] * 2)], 1, NBITS=2)
    listen, nrao = (opened(tmp_path, blocks, packing=p).read(0, 0, 1) for p in (None, "nrao"))
    assert listen.ravel() == pytest.approx([3.335875 + 1j, -1 - 3.335875j])
    assert nrao.ravel() == pytest.approx([3.335875 + 1j, -1 - 3.335875j])
    blocks = guppi([bytes([0b00_00_01_10] * 2)], 1, NBITS=2)
    listen, nrao = (opened(tmp_path, blocks, packing=p).read(0, 0, 1) for p in (None, "nrao"))
    assert listen.ravel() == pytest.approx([3.335875 + 3.335875j, 1 - 1j])
    assert nrao.ravel() == pytest.approx([1 - 1j, -3.335875 - 3.335875j])


@pytest.mark.parametrize("name", ["GUPPI 8-bit", "GUPPI 4-bit", "GUPPI 16-bit"])
def test_one_antenna_of_several(tmp_path, name):
    samples = RECORDERS[name].samples(0, 3 * 5, 2, 96)
    content = RECORDERS[name].write(samples, 2, NANTS=3, OBSBW=5.0, CHAN_BW=None, NPOL=2)
    first, last = (opened(tmp_path, content, antenna=antenna) for antenna in (None, 2))
    assert_holds(first, samples[:5])
    assert_holds(last, samples[10:])
    assert last.info.frequency_mhz.tolist() == [325, 326, 327, 328, 329]
    assert noted(first, "--antenna") and not noted(last, "--antenna")
    with pytest.raises(InputError, match="--antenna 3, but NANTS gives 0 to 2"):
        opened(tmp_path, content, antenna=3)


def test_real_guppi_overlap_counts_pairs(tmp_path):
    real = integers(0, 1, 2, 1000).real
    payloads = [band_first(real[..., first : first + 400]) for first in (0, 300, 600)]
    blocks = guppi(payloads, 1, step=6, TBIN=5e-7, OVERLAP=50, PKTSIZE=100, NPOL=2)
    assert_holds_real(opened(tmp_path, blocks), real)
    with pytest.raises(InputError, match="real samples of NBITS=2"):
        opened(tmp_path, guppi(payloads, 1, TBIN=5e-7, NBITS=2))


def test_lost_parkes_samples_are_zeros(tmp_path):
    recorder = RECORDERS["DADA UWB 16-bit"]
    samples = recorder.samples(0, 1, 2, 4096)
    samples[0, 1, 2048:] = -32768 - 32768j
    content = recorder.write(samples, INSTRUMENT="UWB")
    assert_holds(opened(tmp_path, content), np.where(samples.real == -32768, 0, samples))


def test_slices_are_segments_off_any_grid_and_may_overlap(tmp_path):
    samples, starts = integers(0, 3, 4, 2, 500) / 8, [2.7e-7, 0.9999990004, 0.99920000007]
    files = {
        f"{pulse}-{group}.dada": dada(
            time_first(samples[pulse, 2 * group :][:2], "<f4"), 2, INSTRUMENT="dspsr", NBIT=32,
            PICOSECONDS=round(start * 1e12), FREQ=326 + 2 * group,
        )
        for pulse, start in enumerate(starts)
        for group in (0, 1)
    }  # fmt: skip
    recording = opened(tmp_path, files)
    assert late(recording) + recording.info.segment_start == pytest.approx(
        sorted(starts), abs=1e-11
    )
    for segment, pulse in enumerate((0, 2, 1)):
        assert np.array_equal(recording.read(segment, 0, 500), samples[pulse])
    assert not recording.info.notes
