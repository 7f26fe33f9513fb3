"""The wavefield as it grows while the search goes on."""

import numpy as np

from gpirf_core import Run
from gpirf_core.wavefield.provisional import ProvisionalWavefield

from ..description import Figure, Picture
from ..style import DELAY, RATE
from .words import duration

_DECADES = (1.0, 5.0)  # that the colours span, at least and at most


def provisional(run: Run, growing: ProvisionalWavefield) -> Figure:
    """The colours start at the noise, which sinks as pulses arrive and so uncovers faint paths."""
    decades = float(np.clip(-np.log10(max(growing.floor, 1e-12)), *_DECADES))
    count = f"{growing.pulses:,} pulse" + "s" * (growing.pulses != 1)
    picture = Picture("log₁₀ power / peak", growing.image, (-decades, 0), colour_bar=False)
    span = f", over {duration(growing.seconds)}" * (growing.seconds > 0)
    return Figure(
        f"Provisional wavefield: {count}",
        RATE,
        DELAY,
        [picture],
        simulated=run.info.simulated,
        caption=f"The provisional wavefield, from {count}{span}, sharpens as more arrive.",
    )
