"""A visitor's state at one instant, for a view to work from on another thread."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from gpirf_core import Run
from gpirf_core.simulate import Scenario, Truth
from gpirf_core.wavefield.provisional import ProvisionalWavefield

from .tuning import Tuner


@lru_cache(maxsize=2)
def _truth(recipe: str | None) -> Truth | None:
    scenario = Scenario.from_recipe(recipe)
    return Truth(scenario) if scenario else None


@dataclass(frozen=True, eq=False)
class Snapshot:
    run: Run  # under the live settings
    made: Run  # under those that it was made with
    other: Run | None
    pinned: Run | None  # under the pin's settings
    tuner: Tuner
    other_tuner: Tuner
    pinned_tuner: Tuner
    choices: dict[str, Any]
    analysing: bool
    provisional: ProvisionalWavefield | None  # from the pulses so far

    @property
    def band(self) -> int:
        return min(int(self.choices["band"]), self.run.info.bands - 1)

    @property
    def band_name(self) -> str:
        return f"{self.run.info.frequency_mhz[self.band]:.6g} MHz"

    @property
    def pulse(self) -> int:
        """The one nearest the chosen time, or else the brightest."""
        pulses, chosen = self.run.pulses, self.choices["pulse"]
        if chosen is None:
            return int(pulses.snr.argmax())
        return int(np.abs(pulses.seconds - self.run.info.start - chosen).argmin())

    @property
    def truth(self) -> Truth | None:
        """Only ever drawn over results, never used to make them."""
        return _truth(self.run.info.recipe) if self.choices["truth"] else None

    def completed(self, *stages: str) -> Run:
        return self.tuner.completed(self.run, stages)
