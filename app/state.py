"""One visitor's choices, which every view shares."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import param

from gpirf_core import InputError, Run, Settings
from gpirf_core.declaration import declarations
from gpirf_core.simulate import Scenario, Truth
from gpirf_core.simulate.sky import PRESETS

from .site import Site
from .sources import Demo, Source
from .tab import Tab
from .track import Track
from .tuning import LIVE, Tuner, with_live

VIEWS = (
    "data",
    "search",
    "wavefield",
    "echo",
    "profiles",
    "validation",
    "spectra",
    "sandbox",
    "glossary",
)
_KNOWN_BEFOREHAND = (
    "dm",
    "polarisation_delay_ns",
    "polyco",
    "par",
    "ephemeris",
    "observatory",
    "period",
)


@lru_cache(maxsize=2)
def _truth(recipe: str | None) -> Truth | None:
    scenario = Scenario.from_recipe(recipe)
    return Truth(scenario) if scenario else None


@dataclass(frozen=True, eq=False)
class Moment:
    """The state at one instant, for a view to work from on another thread."""

    run: Run  # under the live settings
    made: Run  # under those that it was made with
    other: Run | None
    tuner: Tuner
    other_tuner: Tuner
    choices: dict[str, Any]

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


class State(param.Parameterized):
    settings = param.ClassSelector(class_=Settings, default=Settings())
    view = param.Selector(default="search", objects=VIEWS)
    band = param.Integer(0, bounds=(0, 2047))
    pulse = param.Number(None, bounds=(0, 1e8), doc="Seconds after the start")
    truth = param.Boolean(False)
    show = param.Selector(default="combined", objects=["band", "combined"])
    beside = param.Selector(default="pulse", objects=["pulse", "epoch", "method"])
    axis = param.Selector(default="rate", objects=["rate", "doppler"])
    colours = param.Range((-5.0, 0.0), bounds=(-8, 0), doc="log₁₀ of power over the peak")
    zoom = param.NumericTuple(None, length=4, doc="Of the wavefield: x from, x to, y from, y to")
    gap = param.Range(None, bounds=(0, 1e8), doc="Seconds left out, to be predicted")
    preset = param.Selector(default="A line of images", objects=list(PRESETS))
    step = param.Integer(0, bounds=(0, 99), doc="Of the tour; 0 when it is closed")
    notice = param.String(doc="Good news, where errors are on the track")

    def __init__(self, site: Site, tab: Tab) -> None:
        super().__init__()
        self.site, self.tab = site, tab
        self.opened_with = Settings()  # the source's own settings
        self.main, self.other = Track(site, tab), Track(site, tab)

    @property
    def stale(self) -> list[str]:
        """The labels of the settings that differ from those of the results on show."""
        if not (run := self.main.run) or not run.keys:
            return []
        made, wanted = asdict(with_live(run.settings, self.settings)), asdict(self.settings)
        ignored = (*LIVE, "lowest_gamma")
        labels = declarations(Settings)
        return [
            labels[name].label
            for name in made
            if made[name] != wanted[name] and name not in ignored
        ]

    def moment(self) -> Moment | None:
        main, other = self.main, self.other
        if main.run is None:
            return None
        # The echo's window is drawn on one epoch, and would miss the other's.
        elsewhere = replace(self.settings, echo_window_ms=None, echo_rate_window=None)
        second = other.tuner.tuned(other.run, elsewhere) if other.run else None
        run = main.tuner.tuned(main.run, self.settings)
        return Moment(run, main.run, second, main.tuner, other.tuner, self.param.values())

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Bad input becomes a message in the page, and changes nothing."""
        try:
            yield
        except (InputError, OSError) as error:
            self.main.error = str(error)

    def change(self, **values: Any) -> None:
        settings = replace(self.settings, **values)
        if settings != self.settings:
            self.main.param.update(error="", halted="paused" * (self.main.halted == "paused"))
            self.param.update(settings=settings, notice="")

    def restore_paper(self) -> None:
        """The paper's values, but what is known of this pulsar and of this file stays."""
        source, kept = self.main.source, (*_KNOWN_BEFOREHAND, "reference")
        values = asdict(source.settings if isinstance(source, Demo) else Settings())
        self.change(**{name: value for name, value in values.items() if name not in kept})

    def revert(self) -> None:
        self.change(**asdict(with_live(self.main.run.settings, self.settings)))

    def analyse(self) -> None:
        with self.reporting():
            self.notice = ""
            self.main.analyse(self.settings)

    def open(self, source: Source, then: Callable[[Run], None] | None = None) -> None:
        def opened(run: Run) -> None:
            self.opened_with = run.settings
            # Tuning carries over between the demo's epochs; a stored run brings its own.
            demos = isinstance(source, Demo) and isinstance(before, Demo)
            tuning = {name: getattr(self.settings, name) for name in ("method", "gamma", "mu")}
            with param.parameterized.batch_call_watchers(self):
                self.param.update(
                    settings=replace(run.settings, **tuning) if demos else run.settings,
                    band=self.band if demos else run.info.bands // 2,
                    pulse=None,
                    gap=None,
                    zoom=self.zoom if demos else None,
                    notice="",
                )
                if then:
                    then(run)
            if self.other.source is source or (demos and self.other.source):
                self.compare_with(None)

        before = self.main.source
        self.main.open(source, opened)

    def compare_with(self, source: Source | None) -> None:
        """Without a source, the demo's other epoch or else another stored run."""
        if source is None:
            shown = self.main.source
            choices = self.site.choices(getattr(shown, "sensitivity", "full"))
            alike = (c for c in choices if isinstance(c, Demo) == isinstance(shown, Demo))
            source = next((choice for choice in alike if choice.key != shown.key), None)
        if source is not None:
            self.other.open(source, lambda run: None)
