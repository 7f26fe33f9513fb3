"""The spin that the settings ask for, checked against a recording before any long work."""

from pathlib import Path

import numpy as np
from astropy.time import Time

from ..conditioning.conditioner import reference_frequency
from ..errors import InputError
from ..recording.base import RecordingInfo
from ..settings import Settings
from .polyco import polyco_spin, read_polyco
from .spin import Spin
from .text import read_lines

FEWEST_SAMPLES_A_TURN = 8


def load_spin(settings: Settings, info: RecordingInfo) -> tuple[Spin | None, tuple[str, ...]]:
    """The spin, or None if no timing is given, and notes on it."""
    epoch = Time(info.epoch, scale="utc")
    spans = np.column_stack([info.segment_start, info.segment_stop])
    frequency, notes = reference_frequency(info), []
    if settings.polyco:
        # Voltages that came dedispersed do not say to which frequency.
        arrival = frequency if settings.dm else None
        spin = polyco_spin(Path(settings.polyco), epoch, spans, arrival, settings.dm)
    elif settings.par:
        from .par import par_spin  # astropy.coordinates is slow to import

        site = settings.observatory or info.telescope
        spin, note = par_spin(Path(settings.par), epoch, spans, frequency, site, settings.ephemeris)
        notes.append(note)
    elif settings.period:
        spin = Spin.from_period(settings.period)
    else:
        return None, (
            "No timing was given (--polyco, --par or --period), so there are no profiles.",
        )
    if (samples := info.sample_rate / spin.frequency(info.start)) < FEWEST_SAMPLES_A_TURN:
        raise InputError(
            f"{info.name}: the period is only {samples:.3g} samples, too short to fold"
        )
    return spin, tuple(notes)


def timing_dm(settings: Settings, info: RecordingInfo) -> float | None:
    """The dispersion measure that the timing file states, if it states one."""
    if settings.polyco:
        return read_polyco(Path(settings.polyco))[0].dm or None
    if settings.par:
        for _, line in read_lines(Path(settings.par)):
            key, *values = line.upper().split()
            if key == "DM" and values:
                return float(values[0].replace("D", "E")) or None
    return None
