"""A header is read rightly, or refused by name."""

import baseband
import baseband.data
import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time

from gpirf_core import ReadOptions, open_recording

from ..first_principles import noise
from ..recorders import COUNTS, guppi_blocks, write_dada, write_guppi, write_vdif

VOLTAGES = noise(np.random.default_rng(0), 4, 2, 4096)
SKY = ["--frequency-mhz", 400, "--sideband", "upper", "--layout", "pairs"]


def assert_holds(recording, voltages):
    read = recording.read(0, 0, voltages.shape[-1]) / COUNTS
    assert np.abs(read - voltages).max() < 0.75 / COUNTS


@pytest.mark.parametrize(
    "cards", [{}, {"lower": True}, {"OVERLAP": 128, "NPOL": 2}, {"DIRECTIO": 1, "quoted": True}]
)
def test_guppi_samples_come_back(tmp_path, cards):
    recording = open_recording(write_guppi(tmp_path / "a.raw", VOLTAGES, length=1024, **cards))
    assert recording.info.frequency_mhz.tolist() == [429.8125, 429.9375, 430.0625, 430.1875]
    assert_holds(recording, VOLTAGES[..., :3500])


def test_npol_2_without_overlap_is_ambiguous(tmp_path, gpirf):
    path = write_guppi(tmp_path / "a.raw", VOLTAGES, length=1024, NPOL=2)
    assert gpirf("info", path).refused("a.raw", "NPOL=2", "--layout")
    assert_holds(open_recording(path, ReadOptions(layout="pairs")), VOLTAGES)


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        ({"NBITS": 3}, "NBITS=3"),
        ({"PKTFMT": "FAST4K"}, "PKTFMT=FAST4K"),
        ({"OBSFREQ": None}, "--frequency-mhz"),
        ({"OBSBW": -0.5}, "--sideband"),
        ({"TBIN": 1e-3}, "contradicts CHAN_BW"),
        ({"OBSNCHAN": 10**9}, "OBSNCHAN"),
        ({"BLOCSIZE": 10**15}, "cut short"),
        ({"OBSFREQ": "soon"}, "OBSFREQ"),
        ({"STT_IMJD": None}, "STT_IMJD"),
        ({"STT_IMJD": 10**12}, "STT_IMJD"),
    ],
)
def test_bad_guppi_header(tmp_path, gpirf, cards, words):
    path = write_guppi(tmp_path / "bad.raw", VOLTAGES, length=1024, **cards)
    assert gpirf("info", path).refused("bad.raw", words)


def test_missing_block_becomes_a_gap(tmp_path):
    blocks = guppi_blocks(VOLTAGES, length=1024)
    (tmp_path / "a.raw").write_bytes(blocks[0] + blocks[2] + blocks[3])
    recording = open_recording(tmp_path / "a.raw")
    assert recording.info.segment_length.tolist() == [1024, 2048]
    assert recording.info.segment_start[1] == pytest.approx(2048 / 125e3)
    assert np.abs(recording.read(1, 0, 2048) / COUNTS - VOLTAGES[..., 2048:]).max() < 0.1


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        ({}, "same bands at the same time"),
        ({"SRC_NAME": "B1937+21"}, "source differs"),
        ({"OBSFREQ": 430.05}, "overlap"),
        ({"TBIN": 4e-6, "CHAN_BW": 0.25}, "sample rate differs"),
    ],
)
def test_files_of_different_scans(tmp_path, gpirf, cards, words):
    write_guppi(tmp_path / "a.raw", VOLTAGES, length=1024)
    write_guppi(tmp_path / "b.raw", VOLTAGES, length=1024, **cards)
    assert gpirf("info", tmp_path).refused("a.raw", "b.raw", words)


def test_dada_that_lacks_its_frequency(tmp_path, gpirf):
    path = write_dada(tmp_path / "a.dada", VOLTAGES, FREQ=None)
    assert gpirf("info", path).refused("a.dada", "--frequency-mhz")
    assert_holds(open_recording(path, ReadOptions(frequency_mhz=(430,))), VOLTAGES)


def test_vdif_frames_that_are_lost_read_as_zeros(tmp_path):
    streams = noise(np.random.default_rng(0), 2, 125_000)
    whole = write_vdif(tmp_path / "whole.vdif", streams, 125e3).read_bytes()
    frames = 2 * (10_000 + 32)
    (tmp_path / "lost.vdif").write_bytes(whole[: 3 * frames] + whole[4 * frames : -100])
    options = ReadOptions(frequency_mhz=(430,), sideband="upper", layout="pairs")
    tidy, lost = (open_recording(tmp_path / f"{n}.vdif", options) for n in ("whole", "lost"))
    expected = tidy.read(0, 0, 100_000)
    expected[..., 15_000:20_000] = 0
    assert np.array_equal(lost.read(0, 0, 100_000), expected)
    assert "cut short" in " ".join(lost.info.notes)


SAMPLES = sorted(name for name in dir(baseband.data) if name.startswith("SAMPLE_"))


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample_of_baseband_is_described_or_refused_by_name(gpirf, name):
    for path in np.ravel(getattr(baseband.data, name)).tolist():
        outcome = gpirf("info", path)
        assert "Sample rate" in outcome.out or outcome.refused(path.rpartition("/")[2])


def test_sample_puppi_contradicts_itself(gpirf):
    assert gpirf("info", baseband.data.SAMPLE_PUPPI).refused("TBIN", "CHAN_BW", "--sample-rate-mhz")


@pytest.mark.parametrize(
    ("name", "needs", "flags", "arguments"),
    [
        ("SAMPLE_DADA", [], [], {}),
        ("SAMPLE_PUPPI", ["--sample-rate-mhz"], ["--sample-rate-mhz", 3.125], None),
        ("SAMPLE_VDIF", ["--frequency-mhz", "--sideband", "--layout"], SKY, {}),
        ("SAMPLE_MARK4", ["--date"], [*SKY, "--date", "2014-01-01"], {"decade": 2010}),
        (
            "SAMPLE_MARK5B",
            ["--date", "--streams"],
            [*SKY, "--date", "2014-01-01", "--streams", 8, "--sample-rate-mhz", 32],
            {"kday": 56000, "nchan": 8, "sample_rate": 32 * u.MHz},
        ),
    ],
)
def test_facts_agree_with_baseband(gpirf, name, needs, flags, arguments):
    path = getattr(baseband.data, name)
    assert not needs or gpirf("info", path).refused(*needs)
    facts = {line[:21].strip(): line[22:] for line in gpirf("info", path, *flags).out.splitlines()}
    with baseband.open(path, "rs", **arguments or {}) as stream:
        bands = int(facts["Bands"].split(",")[0])
        assert bands * int(facts["Polarisations"]) == np.prod(stream.sample_shape)
        assert f"with {stream.shape[0] // (2 - stream.complex_data)} samples" in facts["Segments"]
        if arguments is not None:
            assert abs(Time(facts["Epoch (UTC)"]) - stream.start_time) < 1 * u.ns
