"""Segment archives as other programs write them, and as accidents leave them."""

import pickle
import subprocess
import sys

import h5py
import hdf5plugin
import numpy as np
import pytest

from gpirf_core import InputError, analyse, open_recording

from ..first_principles import FREQUENCY_MHZ, RATE, noise
from ..recorders import write_segments
from .reading import noted
from .writers import integers, parts

VOLTAGE = integers(0, 5, 4, 2, 96).astype(np.complex64)


def archive(path, voltage=VOLTAGE, **attributes):
    return write_segments(path, voltage, np.arange(5.0), **attributes)


def remade(path):
    """An archive that awaits its voltages."""
    file = h5py.File(archive(path), "r+")
    del file["voltage"]
    return file


def held(recording):
    return np.array([recording.read(segment, 0, 96) for segment in range(5)])


@pytest.mark.parametrize(
    "fields",
    [
        [("real", "f8"), ("imag", "f8")],
        [("imag", ">f4"), ("real", ">f4")],
        [("r", "f2"), ("i", "f2")],
        [("r", "i2"), ("i", "i2")],
        [("Re", "i1"), ("Im", "i1")],
    ],
)
def test_pair_of_numbers_is_a_complex_one(tmp_path, fields):
    pairs = np.empty(VOLTAGE.shape, fields)
    for name, _ in fields:
        pairs[name] = VOLTAGE.real if name[0] in "rR" else VOLTAGE.imag
    assert np.array_equal(held(open_recording(archive(tmp_path / "a.h5", pairs))), VOLTAGE)


def test_last_axis_of_two_is_a_pair_but_unknown_names_are_not(tmp_path):
    recording = open_recording(archive(tmp_path / "a.h5", parts(VOLTAGE).astype("i2")))
    assert np.array_equal(held(recording), VOLTAGE)
    polar = np.ones(VOLTAGE.shape, [("amplitude", "f4"), ("phase", "f4")])
    with pytest.raises(InputError, match="named real and imag"):
        open_recording(archive(tmp_path / "b.h5", polar))


@pytest.mark.parametrize("bands", [1, 4])
def test_reversed_axes_are_refused_with_the_shape_and_the_order(tmp_path, bands):
    path = archive(tmp_path / "a.h5", VOLTAGE[:, :bands].T, frequency=FREQUENCY_MHZ[:bands])
    with pytest.raises(InputError) as refusal:
        open_recording(path)
    for words in (f"(96, 2, {bands}, 5)", "[segment, band, polarisation, sample]", "reversed"):
        assert words in str(refusal.value)


def test_bitshuffle_is_read_by_a_process_that_has_not_loaded_it(tmp_path):
    with remade(tmp_path / "a.h5") as file:
        file.create_dataset("voltage", data=VOLTAGE, **hdf5plugin.Bitshuffle())
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).read(3, 7, 1)[2, 1, 0])"
    sent = pickle.dumps(open_recording(tmp_path / "a.h5"))
    printed = subprocess.check_output([sys.executable, "-c", script], input=sent)
    assert complex(printed.decode()) == VOLTAGE[3, 2, 1, 7]


def test_unknown_filter_is_named_at_once(tmp_path, gpirf):
    with remade(tmp_path / "a.h5") as file:
        options = {"chunks": VOLTAGE.shape, "compression": 41234, "allow_unknown_filter": True}
        dataset = file.create_dataset("voltage", VOLTAGE.shape, "c8", **options)
        dataset.id.write_direct_chunk((0, 0, 0, 0), b"compressed")
    assert gpirf("info", tmp_path / "a.h5").refused("a.h5", "filter 41234")


@pytest.mark.parametrize(
    "epoch",
    [
        "2018-05-07T09:07:12.25+0000",
        "2018-05-07T11:07:12.25+02:00",
        "2018-05-06 23:37:12.250-09:30",
        "20180507T090712.25Z",
        "2018-5-7 9:07:12.25 UTC",
    ],
)
def test_spellings_of_the_epoch(tmp_path, epoch):
    info = open_recording(archive(tmp_path / "a.h5", epoch=epoch)).info
    assert info.epoch == "2018-05-07T09:07:12.250000000"


@pytest.mark.parametrize("filler", [0, 7 + 7j])
def test_virtual_dataset_names_a_lost_source_and_follows_its_changes(tmp_path, filler):
    layout = h5py.VirtualLayout(VOLTAGE.shape, "c8")
    for segment, voltage in enumerate(VOLTAGE):
        with h5py.File(tmp_path / f"{segment}.h5", "w") as source:
            source["v"] = voltage
        layout[segment] = h5py.VirtualSource(f"{segment}.h5", "v", voltage.shape)
    with remade(tmp_path / "a.h5") as file:
        file.create_virtual_dataset("voltage", layout, fillvalue=np.complex64(filler))
    whole = open_recording(tmp_path / "a.h5")
    assert np.array_equal(held(whole), VOLTAGE) and not whole.info.notes

    before = whole.fingerprint()
    with h5py.File(tmp_path / "1.h5", "r+") as source:
        source["v"][0, 0, 0] += 1
    assert open_recording(tmp_path / "a.h5").fingerprint() != before

    (tmp_path / "1.h5").unlink()
    lacking = open_recording(tmp_path / "a.h5")
    assert np.array_equal(held(lacking), VOLTAGE * (np.arange(5) != 1)[:, None, None, None])
    assert noted(lacking, "1.h5", "cannot be found")


def test_lost_link_is_named(tmp_path):
    with remade(tmp_path / "a.h5") as file:
        file["voltage"] = h5py.ExternalLink("gone.h5", "v")
    with pytest.raises(InputError, match=r"voltage is in gone\.h5"):
        open_recording(tmp_path / "a.h5")


def test_h5py_may_write_to_an_archive_between_reads(tmp_path):
    recording = open_recording(archive(tmp_path / "a.h5"))
    recording.read(0, 0, 1)
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file["voltage"][0] = 1
    assert (recording.read(0, 0, 96) == 1).all()


def test_empty_segments_are_not_pulses(tmp_path):
    rng = np.random.default_rng(0)
    voltage = noise(rng, 60, 4, 2, 512)
    voltage[..., 100:110] += 8 * noise(rng, 60, 4, 2, 1) * noise(rng, 10)
    voltage[:10], voltage[40:50] = 0, np.nan
    path = write_segments(tmp_path / "a.h5", voltage, np.arange(60.0), pulse_sample=100)
    run = analyse(open_recording(path), until="search")
    assert run.pulses.seconds - 100 / RATE == pytest.approx([*range(10, 40), *range(50, 60)])
    assert any("20 of 60 segments" in note for note in run.notes)
