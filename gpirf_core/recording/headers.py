"""Numbers and bands from headers, with errors that name the file and the keyword."""

import math
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .base import MAX_BANDS
from .options import ReadOptions


def number(name: str, header: Any, key: str, default: float | None = None) -> float:
    """A header's number, whether it was written bare or as a quoted string."""
    if key not in header:
        if default is None:
            raise InputError(f"{name}: the header lacks {key}")
        return default
    try:
        value = float(header[key])
    except Exception as error:  # astropy raises its own errors for a malformed card
        raise InputError(f"{name}: {key} in the header is not a number") from error
    if not math.isfinite(value):
        raise InputError(f"{name}: {key} in the header is not finite")
    return value


def channel_count(name: str, header: Any, key: str, default: float | None = None) -> int:
    count = int(number(name, header, key, default))
    if not 1 <= count <= MAX_BANDS:
        raise InputError(f"{name}: {key} is {count}; it must be 1 to {MAX_BANDS}")
    return count


def text(header: Any, key: str) -> str:
    value = str(header.get(key, "")).strip()
    return "" if value == "unset" else value


def feed(header: Any, *keys: str) -> str:
    kinds = {"LIN": "linear", "CIR": "circular"}
    return next(filter(None, (kinds.get(text(header, key)[:3].upper()) for key in keys)), "")


def dispersion_measure(header: Any) -> float | None:
    """Recorders write 0 where they were given none."""
    try:
        dm = float(text(header, "DM") or text(header, "CHAN_DM"))
    except ValueError:
        return None
    return dm if 0 < dm < 1e5 else None


def band_layout(
    name: str,
    options: ReadOptions,
    count: int,
    width_mhz: float,
    centre_mhz: float = math.nan,
    lower: bool = False,
) -> tuple[Array, Array]:
    """Each band's centre and whether it is lower sideband; options override the header."""
    sideband = options.sideband or ("lower" if lower else "upper")
    letters = sideband[0].upper() * count if sideband in ("upper", "lower") else sideband
    if len(letters) != count:
        raise InputError(f"{name}: --sideband has {len(letters)} letters for {count} bands")
    is_lower = np.array([letter == "L" for letter in letters])
    given = options.frequency_mhz or (centre_mhz,)
    if len(given) == count:
        return np.array(given), is_lower
    if len(given) != 1 or len(set(letters)) != 1:
        raise InputError(f"{name}: --frequency-mhz needs a value for each of the {count} bands")
    step = -width_mhz if is_lower[0] else width_mhz
    return given[0] + (np.arange(count) - (count - 1) / 2) * step, is_lower


def sample_rate(
    name: str, options: ReadOptions, interval: tuple[str, float], width: tuple[str, float]
) -> float:
    """The rate from the sampling interval, provided that the bandwidth implies the same."""
    if options.sample_rate_mhz:
        return options.sample_rate_mhz * 1e6
    (interval_key, seconds), (width_key, implied) = interval, width
    if seconds <= 0:
        raise InputError(f"{name}: {interval_key} must be positive")
    if not implied:
        return 1 / seconds
    if abs(seconds * implied - 1) > 1e-3:
        raise InputError(
            f"{name}: {interval_key} gives {1 / seconds:.9g} samples a second, which contradicts "
            f"{width_key} ({implied:.9g}); give the true rate with --sample-rate-mhz"
        )
    # Either may have been rounded when printed; the rounder rate is the designed one.
    return min(1 / seconds, implied, key=lambda rate: len(f"{rate:.12g}".rstrip("0")))
