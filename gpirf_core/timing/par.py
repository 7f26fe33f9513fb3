"""Timing models in par files, evaluated by PINT without the network."""

import io
import warnings
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import solar_system_ephemeris
from astropy.time import Time
from numpy.polynomial import Polynomial

from ..arrays import Array
from ..errors import InputError
from ..files import check_readable
from .spin import Spin
from .text import read_lines

_SPAN = 900.0  # seconds served by one polynomial; short enough for a tight binary
_NODES = 16
_DEGREE = 8


def par_spin(
    path: Path,
    epoch: Time,
    spans: Array,
    frequency_mhz: float,
    observatory: str,
    ephemeris: str | None,
) -> tuple[Spin, str]:
    """Polynomials through PINT's phases over ``spans[n, 2]`` of seconds, and a note on them."""
    text = "\n".join(line for _, line in read_lines(path)) + "\n"
    if not observatory:
        raise InputError(f"{path.name}: the recording names no telescope; give --observatory")
    if ephemeris:
        check_readable(Path(ephemeris))
    steps = {step for low, high in spans // _SPAN for step in range(int(low), int(high) + 1)}
    centres = (np.array(sorted(steps)) + 0.5) * _SPAN
    nodes = np.cos(np.pi * np.arange(_NODES) / (_NODES - 1)) * _SPAN / 2
    times = epoch + (centres[:, None] + nodes).ravel() * u.s
    try:
        from loguru import logger

        logger.disable("pint")
        import pint.models  # noqa: F401
    except ImportError as error:
        raise InputError(f"{path.name}: --par needs PINT: pip install '.[par]'") from error
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # PINT warns of every keyword that it has no use for
            phase = _pint_phases(path.name, text, times, frequency_mhz, observatory, ephemeris)
    except InputError:
        raise
    except Exception as error:  # PINT has no one base for its errors
        raise InputError(f"{path.name}: PINT cannot use this par file: {error}") from error
    whole, fraction = (
        np.asarray(part.value).reshape(-1, _NODES) for part in (phase.int, phase.frac)
    )
    turns = (whole - whole[:, :1] + fraction).astype(float)
    coefficients = np.array([Polynomial.fit(nodes, row, _DEGREE).convert().coef for row in turns])
    using = Path(ephemeris).name if ephemeris else "astropy's built-in ephemeris, good to 20 µs"
    note = f"{path.name}: phases are from {using}, with no clock corrections; phase 0 is arbitrary."
    return Spin(centres, coefficients), note


def _pint_phases(
    name: str, text: str, times: Time, frequency_mhz: float, observatory: str, ephemeris: str | None
) -> Any:
    from pint.models import get_model
    from pint.observatory import get_observatory
    from pint.observatory.topo_obs import TopoObs
    from pint.solar_system_ephemerides import loaded_ephems
    from pint.toa import get_TOAs_array

    model = get_model(io.StringIO(text), allow_tcb=True, allow_T2=True)
    if "AbsPhase" in model.components:  # its reference arrival time would fetch clock files
        model.remove_component("AbsPhase")
    try:
        place = get_observatory(observatory).earth_location_itrf()
    except KeyError as error:
        raise InputError(
            f"{name}: PINT knows no site {observatory!r}; give --observatory"
        ) from error
    # The same place without its clock files, which PINT would download.
    site = TopoObs("gpirf_site", location=place, apply_gps2utc=False, overwrite=True)
    kernel = str(Path(ephemeris).resolve()) if ephemeris else "builtin"
    # PINT takes an ephemeris that it lists as loaded to be the one that astropy has in force.
    loaded_ephems["gpirf"] = kernel
    with solar_system_ephemeris.set(kernel):
        toas = get_TOAs_array(
            times, site.name, freqs=frequency_mhz, ephem="gpirf", include_bipm=False, planets=True
        )
        return model.phase(toas, abs_phase=False)
