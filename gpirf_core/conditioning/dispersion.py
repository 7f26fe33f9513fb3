"""The cold-plasma delay, and the phase that removes it."""

import numpy as np

from ..arrays import Array

DISPERSION_CONSTANT = 1 / 2.41e-4  # s MHz² cm³/pc, the convention of pulsar timing


def dispersion_delay(dm: float, frequency_mhz: Array | float, reference_mhz: float) -> Array:
    """Seconds by which each frequency arrives after the reference."""
    return DISPERSION_CONSTANT * dm * (np.asarray(frequency_mhz) ** -2.0 - reference_mhz**-2.0)


def chirp_turns(dm: float, centre_mhz: float, offset_mhz: Array) -> Array:
    """The phase, in turns, that makes a whole band arrive when its centre does."""
    strength = DISPERSION_CONSTANT * dm * 1e6 / centre_mhz**2
    return -strength * offset_mhz**2 / (centre_mhz + offset_mhz)
