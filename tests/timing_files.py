"""Timing files laid out as TEMPO, tempo2 and psrchive write them, for a spin that is known."""

from decimal import Decimal

import numpy as np
from astropy.io import fits
from astropy.time import Time

from gpirf_core import Settings
from gpirf_core.recording.base import RecordingInfo
from gpirf_core.timing.loading import load_timing

START = "2018-05-07T09:07:12"  # MJD 58245.38
# B1937+21 in TDB, from the NANOGrav 11-year release, and as tempo2 says Arecibo saw it at START.
F0, F1, APPARENT_HZ = 641.9282333345544, -4.33090155e-14, 641.97361914
TCB_RATE = 1 + 1.55051979176e-8

REFERENCE_PHASE, HERTZ = Decimal("112345678901.25"), Decimal("641.97361914")
TERMS = (Decimal("0.1"), Decimal("0.025"), Decimal("-3e-4"))


def info(epoch=START, seconds=1.0, frequency=327.0, source="B1937+21", telescope="Arecibo"):
    segment = np.zeros(1), np.array([round(seconds * 1e6)])
    bands = np.array([frequency - 1, frequency])
    return RecordingInfo("scan", "GUPPI", epoch, 1e6, bands, 2, *segment, None, source, telescope)


def at(mjd):
    return Time(mjd, format="mjd", precision=9).isot


def timing(path, recording=None, **settings):
    flag = "par" if path.suffix == ".par" else "polyco"
    return load_timing(Settings(**{flag: str(path)}, **settings), recording or info())


def polyco_phase(seconds):
    """By the formula in TEMPO's manual, ``seconds`` after the entry's middle."""
    minutes = Decimal(seconds) / 60
    turns = REFERENCE_PHASE + 60 * minutes * HERTZ
    return float((turns + TERMS[0] + TERMS[1] * minutes + TERMS[2] * minutes**2) % 1)


def polyco(name="1937+21", site="ao", mjd="58245.375", frequency=327.0, date="7-May-18"):
    return (
        f"{name:<10.10} {date:>9}{90000:11.2f}{Decimal(mjd):20.11f}{12.5:21.6f} -0.700 -6.300\n"
        f"{REFERENCE_PHASE:20.6f}{HERTZ:18.12f}{site:>5}{60:5}{len(TERMS):5}{frequency:10.3f}\n"
        + "".join(f"{float(term):25.17e}" for term in TERMS)
        + "\n"
    )


def newpolyco(site="ao", mjd="58245.375"):
    fields = ["TEMPO2: POLYCO TEMPO1 emulation", "1937+21   ", " 7-May-18", "90000.00   ", mjd]
    fields += ["12.5", "-0.7", "-6.3", REFERENCE_PHASE, HERTZ, site, 60, len(TERMS), "327.000"]
    fields += ["0.250000 2.61800", *(f"{float(term):.30e}" for term in TERMS)]
    return "".join(f"{field}\n" for field in fields)


def segment(rows, mjds=("58245.35", "58245.40"), band=(302, 352), dispersion=0, site="ao"):
    lines = ["ChebyModel BEGIN", "PSRNAME J1939+2134", f"SITENAME {site}"]
    lines += ["TIME_RANGE {} {}".format(*mjds), "FREQ_RANGE {} {}".format(*band)]
    lines += [f"DISPERSION_CONSTANT {dispersion}"]
    lines += [f"NCOEFF_TIME {len(rows)}", f"NCOEFF_FREQ {len(rows[0])}"]
    for row in rows:
        words = (f" {value}" + "\n" * (j % 3 == 2) for j, value in enumerate(row))
        lines.append("COEFFS" + "".join(words))
    return "\n".join([*lines, "ChebyModel END\n"])


def predictor(*segments):
    return f"ChebyModelSet {len(segments)} segments\n" + "".join(segments)


def write_archive(path, table, source="B1937+21", telescope="Arecibo"):
    primary = fits.PrimaryHDU()
    primary.header.update(FITSTYPE="PSRFITS", SRC_NAME=source, TELESCOP=telescope)
    fits.HDUList([primary, table]).writeto(path, overwrite=True)
    return path


def predictor_table(text):
    column = fits.Column("PREDICT", "128A", array=text.splitlines())
    return fits.BinTableHDU.from_columns([column], name="T2PREDICT")


def polyco_table(site="3", superseded=0):
    """The current row comes after ``superseded`` rows of another spin for the same time."""
    rows = superseded + 1
    padded = [*map(float, TERMS), *[7.0] * 12]  # what follows NCOEF means nothing
    columns = {
        "NSPAN": ("I", [60] * rows),
        "NCOEF": ("I", [len(TERMS)] * rows),
        "NPBLK": ("I", [superseded] * superseded + [1]),
        "NSITE": ("8A", [site] * rows),
        "REF_FREQ": ("D", [327.0] * rows),
        "REF_MJD": ("D", [58245.376] * superseded + [58245.375]),
        "REF_PHS": ("D", [float(REFERENCE_PHASE)] * rows),
        "REF_F0": ("D", [600.0] * superseded + [float(HERTZ)]),
        "COEFF": ("15D", [padded] * rows),
    }
    made = [fits.Column(name, form, array=values) for name, (form, values) in columns.items()]
    return fits.BinTableHDU.from_columns(made, name="POLYCO")


def par(**changes):
    """A key that is changed to None is left out."""
    keys = {
        "PSR": "B1937+21", "RAJ": "19:39:38.5612", "DECJ": "+21:34:59.126", "F0": F0, "F1": F1,
        "PEPOCH": 55321, "START": 53267, "FINISH": 58400, "DM": 71.02, "UNITS": "TDB", **changes,
    }  # fmt: skip
    return "".join(f"{key:<8} {value}\n" for key, value in keys.items() if value is not None)
