"""What a visitor can look at: the demo, a stored run, or a recording."""

import hashlib
import threading
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from gpirf_core import InputError, ReadOptions, Recording, Run, Settings, load_run, open_recording
from gpirf_core.recording.opening import options_of
from gpirf_core.run.pipeline import STAGES, begin
from gpirf_core.run.to_file import run_to_file
from gpirf_core.simulate import Scenario, demo_scenario, simulate
from gpirf_core.work import Work

from .data_folder import DataFolder

# The share of the demo's signal that each setting keeps.
SENSITIVITIES = {"full": 1.0, "reduced": 0.35, "paper": 0.2}
_DEMO_DOPPLERS = 301  # three to the resolution of half an hour; the paper's 1125 suit two hours


def changed_fields(options: Any, defaults: Any) -> str:
    """The keyword arguments that turn ``defaults`` into ``options``."""
    changed = {k: v for k, v in asdict(options).items() if v != getattr(defaults, k)}
    return ", ".join(f"{name}={value!r}" for name, value in changed.items())


class Source(ABC):
    key: str  # names it in a link
    label: str

    @abstractmethod
    def open(self) -> Run:
        """All that is known already, which may be no more than what the recording holds."""

    @abstractmethod
    def recording(self, run: Run) -> Recording | None:
        """The voltages, if they are still at hand."""

    @abstractmethod
    def recording_code(self, run: Run) -> str:
        """Python that gives the recording."""


class Demo(Source):
    """Computed once on this machine, for everybody, and kept in the cache folder."""

    def __init__(self, epoch: str, sensitivity: str, cache: Path) -> None:
        self.epoch, self.sensitivity = epoch, sensitivity
        self.key = f"demo:{epoch}" + ("" if sensitivity == "full" else f":{sensitivity}")
        self.label = f"Demo, MJD {epoch}" + ("" if sensitivity == "full" else f" ({sensitivity})")
        share = SENSITIVITIES[sensitivity]
        self.scenario = demo_scenario(
            epoch, snr=share * Scenario.snr, emission=share * Scenario.emission
        )
        self.settings = self.scenario.settings(doppler_points=_DEMO_DOPPLERS)
        made_from = f"{version('gpirf')} {self.scenario.recipe()} {self.settings}".encode()
        self._path = cache / f"demo-{epoch}-{hashlib.sha256(made_from).hexdigest()[:12]}.h5"
        self._lock = threading.Lock()
        self._run: Run | None = None

    @cached_property
    def _recording(self) -> Recording:
        return simulate(self.scenario)

    def open(self) -> Run:
        with self._lock:
            if self._run is None:
                try:
                    self._run = load_run(self._path)
                except InputError:
                    self._run = begin(self._recording, self.settings)
            return self._run

    def compute(self, work: Work, publish: Callable[[Run], None]) -> Run:
        if not self.open().keys:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            run_to_file(self._recording, self.settings, self._path, STAGES, work, True, publish)
            self._run = load_run(self._path)
        return self.open()

    def recording(self, run: Run) -> Recording:
        return self._recording

    def recording_code(self, run: Run) -> str:
        changes = changed_fields(self.scenario, demo_scenario(self.epoch))
        return f"simulate(demo_scenario({', '.join(filter(None, [repr(self.epoch), changes]))}))"


_loaded: weakref.WeakValueDictionary[tuple[Path, int], Run] = weakref.WeakValueDictionary()
_loading = threading.Lock()


@dataclass(eq=False)
class StoredRun(Source):
    key: str
    label: str
    path: Path
    folder: DataFolder | None  # outside which its recording may not be read

    def open(self) -> Run:
        """Visitors to one file share its arrays."""
        identity = (self.path, self.path.stat().st_mtime_ns if self.path.exists() else 0)
        with _loading:
            run = _loaded[identity] = _loaded.get(identity) or load_run(self.path)
        return run

    def recording(self, run: Run) -> Recording | None:
        info = run.info
        with suppress(InputError, OSError):
            if info.format == "simulator" and (scenario := Scenario.from_recipe(info.recipe)):
                found = simulate(scenario)
            elif self.folder is None or all(map(self.folder.holds, info.paths)):
                found = open_recording(info.paths, options_of(info))
            else:
                return None
            return found if found.fingerprint() == run.fingerprint else None
        return None

    def recording_code(self, run: Run) -> str:
        if run.info.format == "simulator":
            scenario = Scenario.from_recipe(run.info.recipe) or Scenario()
            return f"simulate(Scenario({changed_fields(scenario, Scenario())}))"
        names = [self.folder.name_of(path) if self.folder else path for path in run.info.paths]
        return _opening_code(names, options_of(run.info))


class Files(Source):
    def __init__(self, folder: DataFolder, names: list[str], options: ReadOptions) -> None:
        if not names:
            raise InputError("choose one or more files")
        self.key = "files:" + "//".join(names)  # no relative path holds two slashes together
        self.label = names[0] + (f" and {len(names) - 1} more" if names[1:] else "")
        self.names, self.options = names, options
        self._folder = folder

    @cached_property
    def _recording(self) -> Recording:
        return open_recording([self._folder.file(name) for name in self.names], self.options)

    def open(self) -> Run:
        return begin(self._recording, Settings())

    def recording(self, run: Run) -> Recording:
        return self._recording

    def recording_code(self, run: Run) -> str:
        return _opening_code(self.names, self.options)


def _opening_code(names: list[str], options: ReadOptions) -> str:
    return f"open_recording({names!r}, ReadOptions({changed_fields(options, ReadOptions())}))"
