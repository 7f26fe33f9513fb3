"""What ``gpirf info`` sees in the samples, and the paths that it takes."""

import os

import numpy as np
import pytest

from gpirf_core.recording.inspection import sample_warnings

from ..first_principles import noise
from .reading import opened
from .writers import RECORDERS, Vdif, nearest

GAINS = np.array([[6, 9], [14, 7], [10, 16], [20, 11]])[..., None]


def voltages(gains=GAINS):
    samples = noise(np.random.default_rng(0), 4, 2, 2**15) * gains
    samples[..., 5000:5010] *= 6  # a giant pulse
    return samples


def warned(tmp_path, name, samples, blocks=8, **keys):
    recorder = RECORDERS[name]
    levels = np.array(recorder.levels)
    if len(levels) > 16:
        real, imaginary = (np.rint(part).clip(-128, 127) for part in (samples.real, samples.imag))
    else:
        real, imaginary = (levels[nearest(part, levels)] for part in (samples.real, samples.imag))
    content = recorder.write(real if recorder.real else real + 1j * imaginary, blocks, **keys)
    return " ".join(sample_warnings(opened(tmp_path, content)))


@pytest.mark.parametrize(
    ("name", "gain"),
    [
        ("GUPPI 8-bit", GAINS),
        ("GUPPI 8-bit", 0.7),
        ("GUPPI 4-bit", 4),
        ("GUPPI 2-bit", 3),
        ("DADA MKBF", GAINS),
        ("DADA real", GAINS),
    ],
)
def test_healthy_samples_give_no_warning(tmp_path, name, gain):
    assert warned(tmp_path, name, voltages(gain)) == ""


@pytest.mark.parametrize(
    ("name", "gain"),
    [("GUPPI 8-bit", 120), ("DADA real", 120), ("GUPPI 4-bit", 12), ("GUPPI 2-bit", 12)],
)
def test_clipping(tmp_path, name, gain):
    assert "Clipped" in warned(tmp_path, name, voltages(gain))


@pytest.mark.parametrize("name", ["GUPPI 8-bit", "DADA real"])
@pytest.mark.parametrize("stuck", [0, 3 - 1j])
def test_dead_and_identical_streams(tmp_path, name, stuck):
    samples = voltages()
    samples[0, 1], samples[2, 0] = stuck, samples[2, 1]
    dead, identical = warned(tmp_path, name, samples).split(". ")
    assert dead.startswith("Dead") and dead.endswith(": 325.5 MHz pol 1")
    assert identical.startswith("Identical")
    assert identical.endswith(": 327.5 MHz pol 0 and 327.5 MHz pol 1.")


@pytest.mark.parametrize(
    ("name", "blocks", "keys"),
    [
        ("DADA MKBF", 8, {"INSTRUMENT": "Zebra"}),
        ("DADA TFP", 8, {"INSTRUMENT": "MKBF"}),
        ("GUPPI 8-bit", 8, {"PKTFMT": "SIMPLE"}),
        ("GUPPI 8-bit", 2, {"PKTFMT": "SIMPLE"}),
        ("GUPPI 8-bit, SIMPLE", 8, {"PKTFMT": "1SFA"}),
    ],
)
def test_wrong_layout_shows_as_a_level_that_repeats(tmp_path, name, blocks, keys):
    assert "level repeats" in warned(tmp_path, name, voltages(), blocks, **keys)


def test_info_says_the_layout_the_start_and_what_it_saw(tmp_path, gpirf):
    samples = RECORDERS["DADA MKBF"].samples(0, 2, 2, 512)
    samples[1, 1] = 0
    (tmp_path / "a.dada").write_bytes(RECORDERS["DADA MKBF"].write(samples, PICOSECONDS=5))
    printed = gpirf("info", tmp_path / "a.dada").out
    for words in ("[pol][channel][256]", "UTC_START and PICOSECONDS", "Warning: Dead"):
        assert words in printed


@pytest.mark.parametrize(
    ("path", "pattern"),
    [
        ("{night}/scan {0}.vdif", "{night}/scan {0}.vdif"),
        ("night [2]/scan.vdif", "night [2]/*.vdif"),
        ("night [2]/scan[a].0.vdif", "night*/scan[a].?.vdif"),
        ("night2/scan.vdif", "night[12]/s*"),
        (os.fsdecode(b"caf\xe9/\xe9.vdif"), os.fsdecode(b"caf\xe9")),
    ],
    ids=range(5),
)
def test_odd_paths(tmp_path, gpirf, path, pattern):
    (tmp_path / path).parent.mkdir()
    (tmp_path / path).write_bytes(b"".join(Vdif.random(120).frames()))
    sky = ["--frequency-mhz", 327, "--sideband", "upper", "--layout", "pairs"]
    assert "with 7680 samples" in gpirf("info", tmp_path / pattern, *sky).out
