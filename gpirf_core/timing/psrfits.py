"""The timing tables of a PSRFITS archive: ``T2PREDICT`` and ``POLYCO``."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .entries import Entry
from .polyco import MAX_TERMS, polyco_entry
from .predictor import parse_predictor
from .text import MAX_BYTES, decimal

_SITE_LEFT_OUT = ("", "0", "W")  # psrchive writes W for a name that is longer than a letter


def is_fits(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(9) == b"SIMPLE  ="


def read_psrfits(path: Path, frequency_mhz: float) -> list[Entry]:
    from astropy.io import fits  # slow to import

    try:
        with warnings.catch_warnings(), path.open("rb") as stream:
            warnings.simplefilter("ignore")  # archives are seldom strict FITS
            with fits.open(stream, memmap=False) as archive:
                return _entries(path.name, archive, frequency_mhz)
    except InputError:
        raise
    except Exception as error:  # astropy has no one error for a damaged file
        raise InputError(f"{path.name}: the archive's timing table is damaged ({error})") from error


def _entries(name: str, archive: Any, frequency_mhz: float) -> list[Entry]:
    for table in archive:  # lazily, since the data after these tables may be large or cut short
        if table.name not in ("T2PREDICT", "POLYCO") or not table.size:
            continue
        if table.size > MAX_BYTES:
            raise ValueError(f"{table.name} claims {table.size} bytes")
        if table.name == "POLYCO":
            return _polyco(archive[0].header, table.data)
        rows = enumerate((str(row).strip() for row in table.data["PREDICT"]), 1)
        return parse_predictor(name, [row for row in rows if row[1]], frequency_mhz)
    raise InputError(f"{name}: this FITS file has no rows in a POLYCO or T2PREDICT table")


def _polyco(header: Any, rows: Any) -> list[Entry]:
    """The table is a history, of which the last ``NPBLK`` rows are current."""
    current = int(rows["NPBLK"][-1])
    pulsar, telescope = (str(header.get(key) or "").strip() for key in ("SRC_NAME", "TELESCOP"))
    return [_entry(row, pulsar, telescope) for row in (rows[-current:] if current > 0 else rows)]


def _entry(row: Any, pulsar: str, telescope: str) -> Entry:
    terms, count = np.atleast_1d(row["COEFF"]).astype(float), int(row["NCOEF"])
    if not (1 <= count <= min(len(terms), MAX_TERMS) and np.isfinite(terms[:count]).all()):
        raise ValueError(f"COEFF does not hold NCOEF = {count} numbers")
    site = str(row["NSITE"]).strip()
    # A double's shortest digits are those that the polyco printed, and so the more exact.
    middle, *numbers = (
        decimal(repr(float(row[key])))
        for key in ("REF_MJD", "REF_PHS", "REF_F0", "NSPAN", "REF_FREQ")
    )
    site = telescope if site in _SITE_LEFT_OUT else site
    return polyco_entry(pulsar, site, middle, 0.0, *numbers, terms=terms[:count].tolist())
