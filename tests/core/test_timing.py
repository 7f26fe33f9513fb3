"""Polycos, predictors and archives against their formulas, and against tempo2's own values."""

import math
from decimal import Decimal

import numpy as np
import pytest
from astropy.io import fits

from gpirf_core import InputError, Settings
from gpirf_core.timing.loading import timing_dm
from gpirf_core.timing.names import same_pulsar

from .. import timing_files as files
from ..timing_files import at, info, polyco, polyco_phase, predictor, segment, timing

LEAD = 432  # seconds from the entries' middle to the recording's start
STEADY = [[1], [2 * 2160 * 640]]  # 640 Hz over a segment of 0.05 days


@pytest.fixture
def written(tmp_path):
    def write(text, encoding="ascii"):
        (path := tmp_path / "own.dat").write_bytes(text.encode(encoding))
        return path

    return write


@pytest.mark.parametrize(
    ("name", "mjd", "hz"),
    [
        ("B1937_58245_327MHz", 58244.95, 641.97407291),
        ("B1937_58245_327MHz", 58245.38, 641.97361914),
        ("B1937_58244_1440MHz", 58244.95, 641.97407320),
    ],
)
def test_spin_frequency(real_data, name, mjd, hz):
    found = timing(real_data / "timing" / f"{name}.polyco", info(at(mjd)))
    assert found.spin.frequency(0.0) == pytest.approx(hz, abs=1e-8)
    assert not found.warnings


@pytest.mark.parametrize(
    ("name", "phase"),
    [
        ("ao.polyco", 0.96062),
        ("newpolyco.dat", 0.96062),
        ("polyco.fits", 0.96061),
        ("t2pred.dat", 0.96318),
        ("t2predict.fits", 0.96318),
    ],
)
def test_files_of_tempo2_and_psrchive(real_data, name, phase):
    found = timing(real_data / "tempo2" / name)
    assert found.spin.frequency(0.0) == pytest.approx(641.973619135, abs=1e-8)
    assert found.spin.phase(0.0) == pytest.approx(phase, abs=3e-5)
    assert not found.notes + found.warnings


def test_entries_of_a_binary_join_up(real_data):
    recording = info(at(56817.9), seconds=18000, source="J1959+2048")
    found = timing(real_data / "timing" / "B1957_binary.polyco", recording)
    join = found.spin.handovers[0]
    step = np.diff(found.spin.phase(join + np.array([-1e-7, 1e-7])))[0]
    assert step == pytest.approx(2e-7 * found.spin.frequency(join), abs=1e-3)
    assert found.spin.frequency(join) == pytest.approx(622.1, abs=0.2)
    assert not found.warnings


@pytest.mark.parametrize("text", [polyco(), predictor(segment(STEADY))])
@pytest.mark.parametrize("mjd", [58245.41, 50000.0])
def test_time_outside_is_refused(written, text, mjd):
    with pytest.raises(InputError, match=r"outside the polyco.* 58245\.35"):
        timing(written(text), info(at(mjd)))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (polyco(), "ascii"),
        (polyco().replace("\n", "\r\n"), "utf-8-sig"),
        ("\n" + polyco().replace("\n", " \n\n"), "utf-16"),
        (polyco().replace("e-", "D-").rstrip(), "ascii"),
        (polyco().replace("02 -", "02-"), "ascii"),
        (polyco(site="arecibo"), "ascii"),
        (polyco(site="effix"), "ascii"),
        (polyco(site="de601hba"), "ascii"),
        (polyco("1748-2446A", date="17-MAY-18").replace("A 17", "A17"), "ascii"),
        (polyco() * 2, "ascii"),
        (polyco("0531+21", mjd="58245.38") + polyco(), "ascii"),
        (polyco(site="@", mjd="58245.38") + polyco(), "ascii"),
        (files.newpolyco(), "ascii"),
        (files.newpolyco(mjd="58245.3") + files.newpolyco("arecibo").replace("\n", "\r"), "ascii"),
    ],
)
def test_phase_at_1e11_turns_in_every_spelling(written, text, encoding):
    spin = timing(written(text, encoding)).spin
    assert spin.phase(0.75) == pytest.approx(polyco_phase(LEAD + 0.75), abs=1e-7)


def test_phase_allows_for_the_reference_frequency(written):
    path, late = written(polyco(frequency=1400.0)), 12.5 / 2.41e-4 * (327.0**-2 - 1400.0**-2)
    assert timing(path, dm=12.5).spin.phase(late) == pytest.approx(polyco_phase(LEAD), abs=1e-7)


def test_a_day_with_a_leap_second_has_86400_s_to_the_mjd(written):
    evening = info("2016-12-31T18:00:00")
    spin = timing(written(polyco(mjd="57753.75")), evening).spin
    assert spin.phase(0.0) == pytest.approx(polyco_phase(0), abs=1e-7)
    text = predictor(segment(STEADY, ("57753.725", "57753.775")))
    assert timing(written(text), evening).spin.phase(0.0) == pytest.approx(0.25, abs=1e-7)


@pytest.mark.parametrize("columns", [1, 2, 3, 4, 6, 7])
@pytest.mark.parametrize("in_archive", [False, True])
def test_predictor_is_its_double_series(written, tmp_path, columns, in_archive):
    values = np.random.default_rng(columns).normal(size=(14, columns)) / 100
    rows = [[Decimal(f"{value:.12f}") for value in row] for row in values]
    rows[0][0] += Decimal("645182591379.5548965")
    rows[1][0] += 2 * 2160 * 640
    text = predictor(segment(rows, dispersion="-189383914.179"))
    path = written(text)
    if in_archive:
        path = files.write_archive(tmp_path / "own.ar", files.predictor_table(text))
    spin = timing(path, info(frequency=340.0, seconds=1700)).spin

    for seconds in (0, 700, 1700):
        x, y = (LEAD + seconds) / 2160, (340 - 327) / 25
        turns = Decimal("-189383914.179") / 340**2
        for i, j in np.ndindex(values.shape):
            basis = math.cos(i * math.acos(x)) * math.cos(j * math.acos(y))
            turns += rows[i][j] * Decimal(basis) / (1 + (i == 0)) / (1 + (j == 0))
        assert spin.phase(float(seconds)) == pytest.approx(float(turns % 1), abs=1e-7)


def test_short_segment_serves_only_its_own_times(written):
    """tempo2 ends a predictor with a stub, whose middle is nearer than the segment's before."""
    stub = segment([[0], [2 * 43.2 * 500]], ("58245.399", "58245.400"))
    spin = timing(written(predictor(segment(STEADY), stub)), info(seconds=1720)).spin
    assert spin.frequency(np.array([0.0, 1600, 1700])) == pytest.approx([640, 640, 500])


@pytest.mark.parametrize(("site", "superseded"), [("3", 0), ("0", 2), ("W", 3)])
def test_polyco_table(tmp_path, site, superseded):
    path = files.write_archive(tmp_path / "own.fits", files.polyco_table(site, superseded))
    found = timing(path)
    assert found.spin.phase(0.75) == pytest.approx(polyco_phase(LEAD + 0.75), abs=1e-7)
    assert not found.notes + found.warnings
    assert timing_dm(Settings(polyco=str(path)), info()) is None


def test_archive_names_its_pulsar_and_site(tmp_path):
    path = files.write_archive(tmp_path / "a", files.polyco_table("W"), "J0534+2200", "Parkes")
    pulsar, site = timing(path).warnings
    assert "J0534+2200" in pulsar and "Parkes" in site


def test_dm_that_the_file_states(written):
    def stated(text):
        return timing_dm(Settings(polyco=str(written(text))), info())

    assert stated(polyco()) == stated(files.newpolyco()) == 12.5
    assert stated(predictor(segment(STEADY, dispersion=-30 / 2.41e-4 * 640))) == pytest.approx(30)
    assert stated(predictor(segment(STEADY))) is None


@pytest.mark.parametrize("site", ["@", "bat", "SSB", "bary"])
def test_barycentric_site_is_refused(written, tmp_path, site):
    texts = polyco(site=site), files.newpolyco(site), predictor(segment(STEADY, site=site))
    for text in texts:
        with pytest.raises(InputError, match="barycentric"):
            timing(written(text))
    with pytest.raises(InputError, match="barycentric"):
        timing(files.write_archive(tmp_path / "own.fits", files.polyco_table(site)))


@pytest.mark.parametrize(
    ("site", "telescope", "same"),
    [
        ("3", "Arecibo", True),
        ("ao", "ARECIBO", True),
        ("1", "GBT", True),
        ("f", "Nançay", True),
        ("meerkat", "MeerKAT", True),
        ("eflfrhba", "DE601", True),
        ("ao", "", True),
        ("pks", "Arecibo", False),
        ("coe", "Green Bank", False),
        ("chime", "LOFAR", False),
    ],
)
def test_other_site_is_warned_of(written, site, telescope, same):
    found = timing(written(polyco(site=site)), info(telescope=telescope))
    assert [site in w and telescope in w for w in found.warnings] == [True] * (not same)
    assert not found.notes


def test_unknown_telescope_is_only_noted(written):
    found = timing(written(polyco()), info(telescope="Back garden"))
    assert "Back garden" in found.notes[0] and not found.warnings
    assert not timing(written(polyco()), info(telescope="Back garden"), observatory="3").notes


def test_other_pulsar_is_warned_of(written):
    (warning,) = timing(written(polyco("1957+20"))).warnings
    assert "1957+20" in warning and "B1937+21" in warning


CATALOGUE = {
    "B1937+21": "J1939+2134", "B1957+20": "J1959+2048", "B0531+21": "J0534+2200",
    "B0833-45": "J0835-4510", "B1821-24A": "J1824-2452A", "B0540-69": "J0540-6919",
    "B0950+08": "J0953+0755", "B1604-00": "J1607-0032", "B0809+74": "J0814+7429",
    "B2351+61": "J2354+6155", "B1919+21": "J1921+2153", "B0021-72C": "J0024-7204C",
    "B0021-72D": "J0024-7204D", "B1929+10": "J1932+1059", "B1933+16": "J1935+1616",
    "B0525+21": "J0528+2200", "B1642-03": "J1645-0317", "B0031-07": "J0034-0721",
}  # fmt: skip


@pytest.mark.parametrize("old", CATALOGUE)
def test_b_and_j_names_are_one_pulsar(old):
    assert [b for b, j in CATALOGUE.items() if same_pulsar(old, j)] == [old]
    new = CATALOGUE[old]
    for pair in ((old[1:], new), (new[1:], old), (old[1:], old), (f"PSR_{new}_R", old[1:])):
        assert same_pulsar(*pair)


def test_names_that_are_no_positions():
    assert same_pulsar("Crab", "J0534+2200") and same_pulsar("Crab", "1937+21") is False
    assert same_pulsar("scan 7", "1937+21") is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("".join(polyco().splitlines(keepends=True)[:2]), "cut short"),
        (files.newpolyco()[:-40], "cut short"),
        ("PSRJ J1939+2134\nF0 641.9\n", "line 1.*--par"),
        ("\n\n", "no entries"),
        (polyco("0531+21") + polyco("1957+20"), "several pulsars"),
        (polyco().replace("2.5", "-9e9+"), "line 1"),
        (predictor(segment(STEADY))[:-15], "cut short"),
        (predictor(segment(STEADY)).replace("TIME 2", "TIME 3"), "COEFFS has 2 numbers"),
        (predictor(segment(STEADY)).replace("TIME 2", "TIME 1e12"), "terms"),
        (predictor(segment(STEADY)).replace("FREQ_RANGE", "X"), "no FREQ_RANGE"),
        (predictor(segment([[0], [-5]])), "does not advance"),
        ("SIMPLE  = T", "damaged"),
    ],
)
def test_bad_file(written, text, words):
    with pytest.raises(InputError, match=f"own.dat.*{words}"):
        timing(written(text))


def test_archive_without_timing(tmp_path):
    with pytest.raises(InputError, match="POLYCO or T2PREDICT"):
        timing(files.write_archive(tmp_path / "own.fits", fits.BinTableHDU(name="POLYCO")))


@pytest.mark.parametrize("key", [b"NAXIS   =", b"TFIELDS =", b"NAXIS2  ="])
def test_archive_that_claims_an_absurd_size(tmp_path, key):
    path = files.write_archive(tmp_path / "own.fits", files.polyco_table())
    before, _, after = path.read_bytes().rpartition(key)
    path.write_bytes(before + key + b"999999999".rjust(21) + after[21:])
    with pytest.raises(InputError, match=r"damaged .*(impossible|claims)"):
        timing(path)
