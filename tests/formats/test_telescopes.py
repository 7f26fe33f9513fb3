"""The short pieces of real recordings that baseband ships, read as baseband reads them."""

import os
import shutil

import astropy.units as u
import baseband
import baseband.data
import numpy as np
import pytest
from astropy.time import Time
from baseband.guppi import GUPPIHeader

from gpirf_core import ReadOptions, open_recording

from .reading import assert_holds, assert_holds_real

SKY = {"frequency_mhz": (1400,), "sideband": "upper", "layout": "pairs"}


@pytest.mark.parametrize(
    ("name", "rate_mhz", "arguments"),
    [
        ("VDIF", None, {}),
        ("VLBI_VDIF", None, {}),
        ("MWA_VDIF", 1.28, {}),
        ("AROCHIME_VDIF", 0.390625, {}),
        ("BPS1_VDIF", 8, {}),
        ("MARK5B", None, {"kday": 56000, "nchan": 8}),
        ("MARK4", None, {"decade": 2010}),
        ("MARK4_16TRACK", None, {"decade": 2010}),
        ("MARK4_32TRACK", None, {"decade": 2010}),
        ("MARK4_32TRACK_FANOUT2", None, {"decade": 2010}),
        ("MARK4_64TRACK_FANOUT2_FT", None, {"decade": 2010}),
    ],
)
def test_frames(name, rate_mhz, arguments):
    path = getattr(baseband.data, f"SAMPLE_{name}")
    sky = SKY | {"frequency_mhz": (1400,), "sample_rate_mhz": rate_mhz}
    recording = open_recording(path, ReadOptions(**sky, streams=8, date="2015-01-01"))
    arguments = arguments | ({"sample_rate": rate_mhz * u.MHz} if rate_mhz else {})
    with baseband.open(path, "rs", squeeze=False, **arguments) as stream:
        samples = stream.read()
        assert abs(Time(recording.info.epoch) - stream.start_time) < 1 * u.ns
        rate = stream.sample_rate.to_value(u.Hz) / (2 - stream.complex_data)
    expected = samples.reshape(len(samples), -1, 2).transpose(1, 2, 0)
    (assert_holds if np.iscomplexobj(samples) else assert_holds_real)(recording, expected)
    assert recording.info.sample_rate == pytest.approx(rate) and samples.any()


@pytest.mark.parametrize("name", ["DADA", "MEERKAT_DADA"])
def test_dada(name):
    recording = open_recording(path := getattr(baseband.data, f"SAMPLE_{name}"))
    with baseband.open(path, "rs") as stream:
        samples = stream.read().T[None]
        assert abs(Time(recording.info.epoch) - stream.start_time) < 1 * u.ns
    (assert_holds if np.iscomplexobj(samples) else assert_holds_real)(recording, samples)


def test_puppi():
    recording = open_recording(baseband.data.SAMPLE_PUPPI, ReadOptions(sample_rate_mhz=3.125))
    with baseband.open(baseband.data.SAMPLE_PUPPI, "rs") as stream:
        assert_holds(recording, stream.read().T)


@pytest.mark.parametrize(("name", "feed"), [("VEGAS", "linear"), ("BLC", "circular")])
def test_guppi_header_before_an_empty_block(tmp_path, name, feed):
    path = shutil.copy(getattr(baseband.data, f"SAMPLE_{name}"), tmp_path / "a.raw")
    with open(path, "rb") as stream:
        header = GUPPIHeader.fromfile(stream)
    os.truncate(path, header.frame_nbytes)
    info = open_recording(path).info
    assert abs(Time(info.epoch) - header.time) < 1 * u.ns
    assert (info.bands, info.segment_length[0]) == (header.nchan, header.samples_per_frame)
    assert info.frequency_mhz.mean() == pytest.approx(float(header["OBSFREQ"]))
    assert (info.feed, info.notes) == (feed, ())
