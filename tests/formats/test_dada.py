"""DADA headers: the order of samples, the start time, and what is untidy or unreadable."""

import numpy as np
import pytest

from gpirf_core import InputError

from .reading import assert_holds, assert_holds_real, late, noted, opened
from .writers import RECORDERS, dada, integers, time_first

SAMPLES = integers(0, 3, 2, 600)
PAYLOAD = time_first(SAMPLES)
BY_BASEBAND = RECORDERS["DADA baseband"].pack(SAMPLES)


@pytest.mark.parametrize(
    ("payload", "keys", "note"),
    [
        (PAYLOAD, {"INSTRUMENT": "asterix"}, "--layout halves"),
        (PAYLOAD, {"ORDER": "TF"}, None),
        (PAYLOAD, {"ORDER": "TFP", "INSTRUMENT": "Zebra"}, "INSTRUMENT Zebra is unknown"),
        (BY_BASEBAND, {"ORDER": "TPF", "INSTRUMENT": "EDD"}, None),
        (BY_BASEBAND, {}, "--layout pairs"),
        (BY_BASEBAND, {"INSTRUMENT": "unset"}, "--layout pairs"),
    ],
    ids=range(6),
)
def test_order_of_bands_and_polarisations(tmp_path, payload, keys, note):
    recording = opened(tmp_path, dada(payload, 3, **keys))
    assert_holds(recording, SAMPLES)
    assert noted(recording, note) if note else not recording.info.notes


def test_the_flag_that_a_note_names_gives_the_other_order(tmp_path):
    assert_holds(opened(tmp_path, dada(PAYLOAD, 3), layout="pairs"), SAMPLES)
    assert_holds(opened(tmp_path, dada(BY_BASEBAND, 3, INSTRUMENT="EDD"), layout="halves"), SAMPLES)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"STATE": "PPQQ", "NDIM": 1, "TSAMP": 0.5}, "STATE PPQQ"),
        ({"STATE": "Coherence", "NDIM": 4}, "STATE Coherence"),
        ({"INSTRUMENT": "MOPSR"}, "INSTRUMENT MOPSR needs an unpacker"),
        ({"INSTRUMENT": "cpsr2", "NBIT": 2}, "INSTRUMENT cpsr2 needs an unpacker"),
        ({"INSTRUMENT": "KPSR"}, "only with NPOL 1"),
        ({"INSTRUMENT": "Medusa", "NBIT": 16}, "only with NCHAN 1"),
        ({"NBIT": 16}, "NBIT 16"),
        ({"ORDER": "FTP"}, "ORDER FTP"),
        ({"TSAMP": 27 / 32}, "contradicts BW"),
        ({"NCHAN": 10**12}, "NCHAN"),
        ({"NBIT": ""}, "lacks NBIT"),
        ({"UTC_START": "soon"}, "neither UTC_START nor MJD_START"),
        ({"OBS_OFFSET": 10**18, "TSAMP": 1e6, "BW": 3e-6}, "no possible date"),
    ],
)
def test_refusals_name_the_cause(tmp_path, keys, words):
    with pytest.raises(InputError, match=f"a.dat.*{words}"):
        opened(tmp_path, dada(PAYLOAD, 3, **keys))


def test_header_that_claims_an_absurd_size(tmp_path):
    content = dada(PAYLOAD, 3).replace(b"4096\n", b"9" * 15 + b"\n")
    with pytest.raises(InputError, match="HDR_SIZE is 999999999999999"):
        opened(tmp_path, content)


@pytest.mark.parametrize(
    ("keys", "options"), [({"OS_FACTOR": "4/3"}, {}), ({}, {"sample_rate_mhz": 4 / 3})]
)
def test_oversampled_bands_lie_their_width_apart(tmp_path, keys, options):
    files = {
        f"{centre}.dada": dada(PAYLOAD, 3, ORDER="TFP", TSAMP=0.75, FREQ=centre, BW=-3, **keys)
        for centre in (327, 330)
    }
    info = opened(tmp_path, files, **options).info
    assert info.frequency_mhz.tolist() == [326, 327, 328, 329, 330, 331]
    assert info.sample_rate == pytest.approx(4e6 / 3, rel=1e-12)


@pytest.mark.parametrize(
    ("keys", "seconds", "source", "note"),
    [
        ({"MJD_START": "58245.38000", "tail": "# end of header\nPICOSECONDS 250012000000\n"},
         0.250012, "PICOSECONDS", None),
        ({"UTC_START": "2018-05-07-09:07:12.25", "PICOSECONDS": 5000, "OBS_OFFSET": 1200},
         0.250100005, "PICOSECONDS", None),
        ({"MJD_START": "58245.380002893518519"}, 0.25, "MJD_START", None),
        ({"MJD_START": "58245.380002893518519", "PICOSECONDS": 0}, 0, "UTC_START", None),
        ({"UTC_START": "2018-05-07-09:07:13", "MJD_START": "58245.38"}, 1, "UTC_START", None),
        ({"UTC_START": "2018-05-07-09:07:12.500", "MJD_START": "58245.380000000000"},
         0.5, "UTC_START", "MJD_START is -0.5 s"),
        ({"MJD_START": "58245.3810000"}, 0, "UTC_START", "MJD_START is +86.4 s"),
    ],
)  # fmt: skip
def test_start_time(tmp_path, keys, seconds, source, note):
    recording = opened(tmp_path, dada(PAYLOAD, 3, ORDER="TFP", **keys))
    assert late(recording) == pytest.approx(seconds, abs=1e-9)
    assert source in recording.info.start_from
    assert noted(recording, note) if note else not recording.info.notes


@pytest.mark.parametrize("utc", [None, "2016-12-31-18:00:00"])
def test_mjd_on_a_day_with_a_leap_second(tmp_path, utc):
    content = dada(PAYLOAD, 3, UTC_START=utc, MJD_START="57753.750000000000000")
    assert opened(tmp_path, content).info.epoch == "2016-12-31T18:00:00.000000000"


@pytest.mark.parametrize(
    "keys",
    [
        {"TSAMP": "0.5  # µs"},
        {"FILE_SIZE": "unset", "OBS_OVERLAP": "unset", "NCHAN": "unset"},
        {"RESOLUTION": "", "FILE_SIZE": "", "OBS_OFFSET": "  # none yet"},
        {"NDIM": None},
        {"ORDER": "FTP"},
        {"HDR_SIZE": 16384, "FREQ": None, "tail": "#\n" * 4000 + "FREQ 327\n"},
        {"HDR_SIZE": 1024, "tail": " " * 800},
    ],
)
def test_untidy_headers(tmp_path, keys):
    real = SAMPLES[:1].real
    keys = {"NDIM": 1, "TSAMP": 0.5} | keys
    content = dada(b"", 1, **keys)[: keys.get("HDR_SIZE", 4096)] + time_first(real)
    recording = opened(tmp_path, content)
    assert_holds_real(recording, real)
    assert not recording.info.notes


def test_data_past_file_size_are_samples(tmp_path):
    recording = opened(tmp_path, dada(PAYLOAD, 3, ORDER="TFP", FILE_SIZE=1200))
    assert_holds(recording, SAMPLES)
    assert not recording.info.notes


@pytest.mark.parametrize("size", [2400, 120])
def test_a_header_past_file_size_begins_another_frame(tmp_path, size):
    frames = [
        dada(PAYLOAD[at : at + size], 3, ORDER="TFP", FILE_SIZE=size, OBS_OFFSET=at)
        for at in range(0, len(PAYLOAD), size)
    ]
    assert_holds(opened(tmp_path, frames), SAMPLES)
    frames[1] = bytes(4096) + frames[1][4096:]
    damaged = opened(tmp_path, frames)
    assert_holds(damaged, SAMPLES * (np.arange(600) // (size // 12) != 1))
    assert noted(damaged, "a header is damaged")


def test_feed_and_dispersion_measure(tmp_path):
    info = opened(tmp_path, dada(PAYLOAD, 3, BASIS="Circular", DM=71.02)).info
    assert (info.feed, info.dm) == ("circular", 71.02)
    info = opened(tmp_path, dada(PAYLOAD, 3, DM=0), feed="linear").info
    assert (info.feed, info.dm) == ("linear", None)
