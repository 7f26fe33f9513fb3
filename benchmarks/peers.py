"""The plain ways of doing each job, against which speed is measured."""

from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from baseband import guppi

from gpirf_core.arrays import Array

_FRAMES = 6  # of about a million samples a stream, enough to time


def textbook_omp(matrix: Array, data: Array, gamma: float) -> Array:
    """Add the column most like the residual and refit, while ‖A*r‖²∞ > γ‖a‖²."""
    norm = np.vdot(matrix[:, 0], matrix[:, 0]).real
    chosen: list[int] = []
    solution, residual = np.zeros(matrix.shape[1], matrix.dtype), data
    while (scores := np.abs(residual.conj() @ matrix) ** 2).max() > gamma * norm:
        chosen.append(int(scores.argmax()))
        columns = matrix[:, chosen]
        solution[chosen] = np.linalg.lstsq(columns, data)[0]
        residual = data - columns @ solution[chosen]
    return solution


def _dedispersed(path: Path, frequency_mhz: Array, dm: float) -> Any:
    from baseband_tasks.base import SetAttribute
    from baseband_tasks.dispersion import Dedisperse

    stream = SetAttribute(guppi.open(str(path), "rs"), frequency=frequency_mhz * u.MHz, sideband=1)
    # Each band to its own centre, which spares the peer the padding for the sweep between bands.
    return Dedisperse(stream, dm, reference_frequency=frequency_mhz * u.MHz)


def baseband_tasks_dedisperse(path: Path, frequency_mhz: Array, dm: float) -> int:
    """Each of these gives the number of samples that it put out."""
    stream = _dedispersed(path, frequency_mhz, dm)
    return sum(stream.read(stream.samples_per_frame).size for _ in range(_FRAMES))


def baseband_tasks_fold(path: Path, frequency_mhz: Array, dm: float, period: float) -> int:
    from baseband_tasks.functions import Square
    from baseband_tasks.integration import Fold

    stream = _dedispersed(path, frequency_mhz, dm)

    def phase(time: Any) -> Any:
        return (time - stream.start_time).to_value(u.s) / period % 1 * u.cycle

    Fold(Square(stream), 1024, phase, step=stream.samples_per_frame).read(_FRAMES)
    return int(_FRAMES * stream.samples_per_frame * np.prod(stream.sample_shape))


def pulsarbat_dedisperse(path: Path, frequency_mhz: Array, dm: float) -> int:
    import pulsarbat

    reader, length, done = pulsarbat.readers.GUPPIRawReader(str(path)), 2**20, 0
    signal = reader.read(0, _FRAMES * length)
    for first in range(0, len(signal), length):
        for band in range(len(frequency_mhz)):
            piece = signal[first : first + length, band : band + 1]
            done += pulsarbat.coherent_dedispersion(piece, pulsarbat.DM(dm)).data.size
    return done
