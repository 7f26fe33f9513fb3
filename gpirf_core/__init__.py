"""Measure the interstellar medium's impulse response from a pulsar's giant pulses.

The names here and in ``gpirf_core.simulate`` are the public interface; see ``docs/python.md``.
"""

from astropy.config import get_config

from .errors import InputError
from .measures.geometry import Geometry
from .recording.archive import write_archive
from .recording.base import Recording
from .recording.opening import open_recording
from .recording.options import ReadOptions
from .recording.segments import from_arrays, from_signals
from .run import notebook as _notebook  # noqa: F401  (it teaches a run to display itself)
from .run.epoch_report import report_epochs
from .run.epochs import delay_table
from .run.exports import pulse_table
from .run.pipeline import analyse, retune
from .run.report import report
from .run.result import Run
from .run.single_pulses import single_pulses
from .run.store import load_run, save_run
from .settings import Settings
from .wavefield.intensity import doppler_intensity, intensity

# Astropy would otherwise fetch Earth-rotation and leap-second tables when its own look old.
# This sets ``iers.conf`` without importing it, which is slow.
get_config("astropy.utils.iers.iers").update({"auto_download": False, "auto_max_age": None})

__all__ = [
    "Geometry",
    "InputError",
    "ReadOptions",
    "Recording",
    "Run",
    "Settings",
    "analyse",
    "delay_table",
    "doppler_intensity",
    "from_arrays",
    "from_signals",
    "intensity",
    "load_run",
    "open_recording",
    "pulse_table",
    "report",
    "report_epochs",
    "retune",
    "save_run",
    "single_pulses",
    "write_archive",
]
