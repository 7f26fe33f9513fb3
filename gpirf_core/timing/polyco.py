"""TEMPO and TEMPO2 polyco files."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path

import numpy as np
from astropy.time import Time

from ..arrays import Array
from ..conditioning.dispersion import dispersion_delay
from ..errors import InputError
from .spin import Spin
from .text import read_lines

_SLACK = 1.0  # seconds past an entry's span that it still serves; spans rarely abut exactly
_Lines = Iterator[tuple[int, str]]


@dataclass(frozen=True, eq=False)
class PolycoEntry:
    pulsar: str
    middle: Time
    span: float  # seconds
    dm: float
    frequency_mhz: float
    coefficients: Array  # of seconds from the middle; whole turns are left out


def read_polyco(path: Path) -> list[PolycoEntry]:
    lines = iter(read_lines(path))
    entries = [_entry(path.name, first, lines) for first in lines]
    if not entries:
        raise InputError(f"{path.name}: the polyco has no entries")
    if len(pulsars := {entry.pulsar for entry in entries}) > 1:
        raise InputError(f"{path.name}: holds several pulsars ({', '.join(sorted(pulsars))})")
    return entries


def _entry(name: str, first: tuple[int, str], lines: _Lines) -> PolycoEntry:
    number, line = first
    try:
        pulsar, _, _, middle, dm, *_ = _fields(line)
        day, fraction = divmod(_decimal(middle), 1)
        start = Time(float(day), float(fraction), format="mjd", scale="utc")
        dispersion = float(_decimal(dm))
        number, line = next(lines)
        phase, spin, _, span, count, frequency, *_ = _fields(line)
        header = [_decimal(field) for field in (phase, spin, span, frequency)]
        if not 2 <= int(count) <= 64 or min(header[1:3]) <= 0:
            raise ValueError
        terms: list[float] = []
        while len(terms) < int(count):
            number, line = next(lines)
            terms += [float(_decimal(field)) for field in _fields(line)]
    except StopIteration:
        raise InputError(f"{name}: the polyco is cut short after line {number}") from None
    except (ValueError, InvalidOperation) as error:
        raise InputError(f"{name}: line {number} is not as in a polyco: {line[:60]!r}") from error
    coefficients = np.array(terms) / 60.0 ** np.arange(len(terms))
    # A double holding 1e11 turns would keep only 1e-5 of one, so the whole turns go first.
    coefficients[:2] += float(header[0] % 1), float(header[1])
    return PolycoEntry(
        pulsar, start, 60 * float(header[2]), dispersion, float(header[3]), coefficients
    )


def _fields(line: str) -> list[str]:
    """Fortran runs a negative number into the one before when its column is full."""
    first, *rest = line.split()
    if not re.fullmatch(r"-?\d*\.\d.*", first):  # a pulsar's name may hold a minus sign
        return [first, *(part for field in rest for part in _unstick(field))]
    return [part for field in (first, *rest) for part in _unstick(field)]


def _unstick(field: str) -> list[str]:
    return re.split(r"(?<=\d)(?=-\d*\.\d)", field)


def _decimal(field: str) -> Decimal:
    value = Decimal(field.upper().replace("D", "E"))
    if not value.is_finite():
        raise ValueError
    return value


def polyco_spin(
    path: Path, epoch: Time, spans: Array, frequency_mhz: float | None, dm: float
) -> Spin:
    """The spin over ``spans[n, 2]`` of seconds, for arrival times at a frequency, if known."""
    entries = read_polyco(path)
    centres = (Time([entry.middle for entry in entries]) - epoch).sec
    if frequency_mhz is not None:
        centres += [dispersion_delay(dm, frequency_mhz, e.frequency_mhz or np.inf) for e in entries]
    half_spans = np.array([entry.span for entry in entries]) / 2 + _SLACK
    order = np.argsort(centres)
    _check_covered(
        path.name, epoch, spans, np.sort(centres - half_spans), np.sort(centres + half_spans)
    )
    used = [
        i
        for i in order
        if centres[i] + half_spans[i] > spans.min() and centres[i] - half_spans[i] < spans.max()
    ]
    coefficients = np.zeros((len(used), max(len(entries[i].coefficients) for i in used)))
    for row, i in zip(coefficients, used, strict=True):
        row[: len(entries[i].coefficients)] = entries[i].coefficients
    return Spin(centres[used], coefficients)


def _check_covered(name: str, epoch: Time, spans: Array, starts: Array, stops: Array) -> None:
    breaks = starts[1:] > stops[:-1]
    starts, stops = starts[np.r_[True, breaks]], stops[np.r_[breaks, True]]
    piece = np.searchsorted(starts, spans[:, 0], "right") - 1
    outside = (piece < 0) | (spans[:, 1] > stops[piece])
    if outside.any():
        mjd = epoch.mjd + spans[outside] / 86400
        covered = ", ".join(
            f"{epoch.mjd + a / 86400:.4f} to {epoch.mjd + b / 86400:.4f}"
            for a, b in zip(starts[:4], stops, strict=False)
        )
        raise InputError(
            f"{name}: the data at MJD {mjd.min():.4f} to {mjd.max():.4f} reach outside the "
            f"polyco, which covers MJD {covered}"
        )
