"""GUPPI blocks: what PKTIDX counts, where the next header is, and files that are not as probed."""

import numpy as np
import pytest

from gpirf_core import InputError

from .reading import assert_holds, late, noted, opened
from .writers import RECORDERS, band_first, guppi, integers

SAMPLES = integers(0, 3, 2, 1000)
PAYLOADS = [band_first(block) for block in np.split(SAMPLES, 4, axis=-1)]  # of 3000 bytes


def test_start_is_that_of_pktstart(tmp_path):
    blocks = guppi(PAYLOADS, 3, first=10**15 + 10, PKTSIZE=600, PKTSTART=10**15, STT_OFFS=0.5)
    recording = opened(tmp_path, blocks)
    assert late(recording) == pytest.approx(0.5005, abs=1e-9)
    assert "PKTSTART" in recording.info.start_from
    assert_holds(recording, SAMPLES)


@pytest.mark.parametrize(
    ("step", "keys", "words"),
    [
        (250, {"PKTSIZE": 600}, "counts samples"),
        (250, {"PKTSIZE": 600, "NPOL": 2}, "counts samples"),
        (20, {"PKTSIZE": 600, "PIPERBLK": 20}, "PIPERBLK"),
        (5, {"PKTSIZE": 600}, "packets of PKTSIZE"),
        (7, {"PKTSIZE": 600}, "smallest step"),
    ],
)
def test_what_pktidx_counts(tmp_path, step, keys, words):
    first, second, _, last = guppi(PAYLOADS, 3, first=8 * step, step=step, **keys)
    expected = SAMPLES * (np.arange(1000) // 250 != 2)
    for files in ({"a.raw": [first, second, last]}, {"b.raw": first, "c.raw": second, "d": last}):
        recording = opened(tmp_path, files)
        assert_holds(recording, expected)
        assert late(recording) == pytest.approx(0.002, abs=1e-9)
        assert words in recording.info.start_from and noted(recording, "1 gap")


def test_every_other_block_missing_is_still_counted_in_packets(tmp_path):
    recording = opened(tmp_path, guppi(PAYLOADS, 3, PKTSIZE=600)[::2])
    assert recording.info.segment_start == pytest.approx([0, 500e-6])


@pytest.mark.parametrize(("name", "blocks"), [("GUPPI 2-bit, NRAO", 1), ("GUPPI 2-bit", 4)])
def test_two_bit_packets_are_a_quarter_of_pktsize(tmp_path, name, blocks):
    recorder = RECORDERS[name]
    samples = recorder.samples(0, 2, 2, blocks * 400)
    content = recorder.write(samples, blocks, PKTSIZE=400, first=16, step=8)
    recording = opened(tmp_path, content, **recorder.options)
    assert_holds(recording, samples)
    assert late(recording) == pytest.approx(800e-6, abs=1e-9)


@pytest.mark.parametrize("padded", [True, False])
def test_direct_io_payload_may_be_padded_or_not(tmp_path, padded):
    recording = opened(tmp_path, guppi(PAYLOADS, 3, padded=padded, DIRECTIO=1))
    assert_holds(recording, SAMPLES)
    assert not recording.info.notes


def test_first_block_of_another_size_is_skipped(tmp_path):
    odd = guppi([bytes(6000)], 3, PKTSIZE=600)
    recording = opened(tmp_path, odd + guppi(PAYLOADS, 3, first=10, PKTSIZE=600))
    assert_holds(recording, SAMPLES)
    assert late(recording) == pytest.approx(500e-6, abs=1e-9) and noted(recording, "first block")


def test_unknown_packet_format_is_noted_and_a_known_one_refused(tmp_path):
    assert noted(opened(tmp_path, guppi(PAYLOADS, 3, PKTFMT="ZEBRA")), "PKTFMT=ZEBRA is unknown")
    with pytest.raises(InputError, match="PKTFMT=VDIF needs an unpacker"):
        opened(tmp_path, guppi(PAYLOADS, 3, PKTFMT="VDIF"))


def test_feed_and_dispersion_measure(tmp_path):
    info = opened(tmp_path, guppi(PAYLOADS, 3, FD_POLN="CIRC", CHAN_DM=50.0)).info
    assert (info.feed, info.dm) == ("circular", 50)


@pytest.fixture
def many_blocks():
    return guppi([band_first(block) for block in np.split(SAMPLES, 200, axis=-1)], 3)


def test_blocks_exchanged_between_the_probes_are_put_right(tmp_path, many_blocks):
    many_blocks[2], many_blocks[-4] = many_blocks[-4], many_blocks[2]
    assert_holds(opened(tmp_path, many_blocks), SAMPLES)


def test_header_damaged_between_the_probes_is_found(tmp_path, many_blocks):
    many_blocks[3] = bytes(80) + many_blocks[3][80:]
    recording = opened(tmp_path, many_blocks)
    assert not recording.info.notes
    assert_holds(recording, SAMPLES * (np.arange(1000) // 5 != 3))
    assert "a header is damaged" in opened(tmp_path, many_blocks).audit().notes[0]
