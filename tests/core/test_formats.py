"""One observation gives one answer, however it was recorded."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

from gpirf_core import ReadOptions, analyse, from_arrays, from_signals, open_recording

from ..first_principles import ECHO_MS, ECHO_RATE, EPOCH, FREQUENCY_MHZ, RATE, SAMPLES
from ..recorders import as_real, guppi_blocks, write_dada, write_guppi, write_segments, write_vdif


def solve(run, inputs, **options):
    recording = open_recording(inputs, ReadOptions(**options))
    return analyse(recording, run.settings, until="wavefield")


def assert_same(found, run, gaps=(), likeness=0.97):
    def outside_gaps(seconds):
        lost = [(seconds > start - 0.01) & (seconds < stop + 0.01) for start, stop in gaps]
        return seconds[~np.any([np.zeros(len(seconds), bool), *lost], axis=0)]

    assert found.info.epoch == run.info.epoch
    seconds = outside_gaps(run.pulses.seconds)
    assert outside_gaps(found.pulses.seconds) == pytest.approx(seconds, abs=0.3 / RATE)
    assert found.echo.fit.y == pytest.approx(ECHO_MS, abs=0.01)
    assert found.echo.fit.x == pytest.approx(ECHO_RATE, rel=0.04)
    for band in np.flatnonzero(found.wavefield.weights):
        same = run.info.frequency_mhz.tolist().index(found.info.frequency_mhz[band])
        one, other = found.wavefield.response(band, seconds), run.wavefield.response(same, seconds)
        norms = np.linalg.norm(one, axis=1) * np.linalg.norm(other, axis=1)
        assert np.mean(np.abs(np.vecdot(one, other)) / norms) > likeness


def test_tidy_guppi_gives_what_was_put_in(run, observation):
    offsets = (run.pulses.seconds - observation.pulse_seconds) * RATE
    assert abs(offsets.mean()) < 1 and offsets.std() < 0.05
    assert run.echo.fit.y == pytest.approx(ECHO_MS, abs=0.01)
    assert run.echo.fit.x == pytest.approx(ECHO_RATE, rel=0.03)
    assert run.warnings == ()


def test_untidy_guppi(run, observation, tmp_path):
    voltages = (
        observation.voltages * np.array([[0.6, 1], [1.5, 0.7], [1, 1], [0.8, 1.3]])[..., None]
    )
    voltages[1] += 1.5 * np.exp(2j * np.pi * 0.123 * np.arange(SAMPLES))
    voltages[..., 200_000:215_000] = 0
    cards = {"OVERLAP": 512, "DIRECTIO": 1, "NPOL": 2}
    for name, bands in (("b", slice(0, 2)), ("a", slice(2, 4))):
        blocks = guppi_blocks(
            voltages[bands], FREQUENCY_MHZ[bands], lower=True, quoted=True, **cards
        )
        blocks[-1] = blocks[-1][:-1000]
        del blocks[24]
        (tmp_path / f"{name}.0000.raw").write_bytes(b"".join(blocks[:10]))
        (tmp_path / f"{name}.0001.raw").write_bytes(b"".join(blocks[10:]))
    found = solve(run, sorted(tmp_path.iterdir(), reverse=True))
    hop = (2**15 - 512) / RATE
    assert_same(found, run, [(1.6, 1.72), (24 * hop, 25 * hop), (31 * hop, 99)])
    for words in ("cut short", "missing blocks", "tones", "Gains differ", "zero-filled"):
        assert words in " ".join(found.notes)
    for inputs in (tmp_path, tmp_path / "*.000?.raw"):
        assert open_recording(inputs).fingerprint() == found.fingerprint


def test_dead_band_is_masked_and_reported(run, observation, tmp_path):
    voltages = observation.voltages * np.array([1, 0, 1, 1])[:, None, None]
    found = solve(run, write_guppi(tmp_path / "dead.raw", voltages))
    assert_same(found, run)
    assert "dead stream" in " ".join(found.notes)


def test_one_band_a_file_and_a_choice_of_bands(run, observation, tmp_path):
    for band, centre in enumerate(FREQUENCY_MHZ):
        write_guppi(tmp_path / f"{band}.raw", observation.voltages[[band]], [centre])
    found = solve(run, tmp_path, bands="0,2-3")
    assert found.info.frequency_mhz.tolist() == FREQUENCY_MHZ[[0, 2, 3]].tolist()
    assert_same(found, run)


@pytest.mark.parametrize("lower", [False, True])
def test_dada_in_two_files(run, raw_file, observation, tmp_path, lower):
    for first in (0, SAMPLES // 2):
        part = observation.voltages[..., first : first + SAMPLES // 2]
        write_dada(tmp_path / f"{first}.dada", part, first, lower)
    # Both with every setting typed, so that the format is all that differs.
    assert_same(solve(run, tmp_path), solve(run, raw_file), likeness=0.999)


def test_real_sampled_dada(run, observation, tmp_path):
    path = write_dada(tmp_path / "real.dada", as_real(observation.voltages), real=True)
    assert_same(solve(run, path), run)


@pytest.mark.parametrize(("sideband", "layout"), [("upper", "pairs"), ("LULU", "halves")])
def test_real_sampled_vdif(run, observation, tmp_path, sideband, layout):
    lower = [letter == "L" for letter in sideband[:4]]
    real = np.array([as_real(*band) for band in zip(observation.voltages, lower, strict=True)])
    streams = (real if layout == "pairs" else real.swapaxes(0, 1)).reshape(8, -1)
    path = write_vdif(tmp_path / "scan.vdif", streams, 2 * RATE)
    options = {"frequency_mhz": tuple(FREQUENCY_MHZ), "sideband": sideband, "layout": layout}
    assert_same(solve(run, path, **options), run)


def test_complex_vdif_of_one_polarisation(run, observation, tmp_path):
    path = write_vdif(tmp_path / "scan.vdif", observation.voltages[:, 0], RATE)
    found = solve(run, path, frequency_mhz=(430,), sideband="upper", layout="single")
    assert_same(found, run, likeness=0.93)


def test_archive_as_people_write_it(run, observation, tmp_path):
    order = np.random.default_rng(0).permutation(64)
    voltage = 1e-12 * np.array(np.split(observation.voltages, 64, axis=-1), np.complex128)
    voltage[:, 2, 0, 1000::4000] = np.nan
    path = write_segments(
        tmp_path / "archive.h5",
        voltage[order][:, ::-1],
        order * SAMPLES / 64 / RATE,
        FREQUENCY_MHZ[::-1],
        epoch=np.bytes_(EPOCH),
        sample_rate=[int(RATE)],
    )
    found = solve(run, path)
    assert_same(found, run)
    assert "NaN" in " ".join(found.notes)


def test_pulsarbat_signal(observation):
    pulsarbat = pytest.importorskip("pulsarbat")
    signal = pulsarbat.DualPolarizationSignal(
        observation.voltages.transpose(2, 0, 1),
        sample_rate=RATE * u.Hz,
        center_freq=430 * u.MHz,
        start_time=Time(EPOCH),
        pol_type="linear",
    )
    recording = from_signals(signal)
    assert recording.info.frequency_mhz == pytest.approx(FREQUENCY_MHZ)
    assert np.array_equal(recording.read(0, 5, 9), observation.voltages[..., 5:14])


def test_snippets_cut_beforehand_need_no_search(run):
    snippets, before = run.search.snippets.read(run.pulses.row), -run.plan.snippet.start
    recording = from_arrays(
        snippets,
        start=run.pulses.seconds - before / RATE,
        frequency=FREQUENCY_MHZ,
        sample_rate=RATE,
        epoch=EPOCH,
        pulse_sample=before,
    )
    found = analyse(recording, replace(run.settings, dm=0.0), until="wavefield")
    assert found.search.reference is None
    assert_same(found, run)
