"""One source as a visitor has it: its run so far, and the work that adds to it."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace

import param

from gpirf_core import InputError, Run, Settings
from gpirf_core.errors import MissingOptionsError
from gpirf_core.run.keys import stage_keys, with_settings
from gpirf_core.run.pipeline import STAGES, Pipeline, stages_left
from gpirf_core.run.scratch import Scratch
from gpirf_core.run.store import write_run
from gpirf_core.work import Work

from .errand import Errand
from .jobs import Task, message_for
from .site import Site
from .sources import Demo, Source
from .tab import Tab
from .tuning import Tuner, with_live

_NEED_VOLTAGES = ("preview", "profiles")


class Track(param.Parameterized):
    source = param.Parameter()
    run = param.Parameter(doc="Under the settings that it was made with")
    added = param.Integer(0, doc="Counts the results that have gone to the tuner")
    halted = param.Selector(objects=["", "paused", "stopped"], doc="Then nothing starts unasked")
    error = param.String()
    missing = param.List(doc="The read options that the files last opened lack")

    def __init__(self, site: Site, tab: Tab) -> None:
        super().__init__()
        self._site, self._tab = site, tab
        self.errand, self.tuner = Errand(site.jobs, tab), Tuner()
        self._opening: Source | None = None
        self._earlier: Run | None = None  # to go back to, should new work fail or be cancelled
        self._analysing = False

    @property
    def analysing(self) -> bool:
        return self._analysing and self.errand.progress is not None

    def open(self, source: Source, then: Callable[[Run], None]) -> None:
        """What is on show stays until the new source has opened."""
        self._opening = source

        def opened(done: Future[Run]) -> None:
            if self._opening is not source:
                return
            try:
                run = done.result()
            except Exception as error:
                missing = list(error.options) if isinstance(error, MissingOptionsError) else []
                self.param.update(error=message_for(error), missing=missing)
                return
            self.errand.abandon()
            self.tuner, self._earlier = Tuner(), None
            with param.parameterized.batch_call_watchers(self):
                self.param.update(source=source, run=run, halted="", error="", missing=[])
                then(run)
            if isinstance(source, Demo) and not run.keys:
                self.analyse(run.settings)

        self._tab.in_background(source.open, opened)

    def analyse(self, settings: Settings) -> None:
        """Redo whatever the settings make stale, showing results as they come."""
        source, run = self.source, self.run
        if run.search and run.search.finished and not self.analysing and self.halted != "paused":
            self._earlier = run
        shared = isinstance(source, Demo) and with_live(source.settings, settings) == settings
        if shared:
            key, task = source.key, source.compute
        else:
            self._site.check_writable()
            run = with_settings(run, settings)
            key, task = (id(self), source.key, settings), self._task(run, STAGES, self._scratch())
        self.param.update(halted="", error="")
        self._analysing = True
        self.errand.start(key, task, self._finished, self._failed, self._show, for_all=shared)

    def add(self, wanted: Settings, stages: Sequence[str]) -> None:
        """Work out slow results for the live settings, leaving the present ones on show."""
        if self.analysing or self.halted or not (self.run and self.run.solutions):
            return
        run = self.tuner.tuned(self.run, wanted)
        keys = stage_keys(run, run.settings)
        slow = [s for s in stages_left(run, stages) if s not in ("wavefield", "echo")]
        key = tuple(keys[stage] for stage in slow)
        if not slow and isinstance(self.errand.key, tuple):
            self.errand.stop()
        elif slow and key != self.errand.key and not isinstance(self.errand.key, str):
            self._analysing = False
            self.errand.start(key, self._task(run, stages, None), self._added, self._failed)

    def save(self, wanted: Settings, name: str, then: Callable[[str], None]) -> None:
        self._site.check_writable()
        if self.analysing or not (self.run and self.run.solutions):
            raise InputError("there is nothing to save until the analysis has finished")
        path, source = self._site.folder.new_run(name), self.source
        run = self.tuner.tuned(self.run, wanted)

        def task(work: Work, _: object) -> Run:
            recording = source.recording(run)
            stages = [stage for stage in STAGES if recording or stage not in _NEED_VOLTAGES]
            whole = Pipeline(run, recording, None, work).finish(stages)
            write_run(whole, path, False, work)
            return whole

        def saved(whole: Run) -> None:
            self._added(whole)
            then(path.name)

        self._analysing = False
        self.errand.start(f"save {id(self)} {path}", task, saved, self._failed)

    def pause(self) -> None:
        """The search's journal lets it carry on later, so a pause frees the queue for others."""
        self.errand.stop()
        self.halted = "paused"

    def cancel(self) -> None:
        self.errand.stop()
        self._go_back()

    def _scratch(self) -> Scratch:
        return Scratch(self._tab.scratch)

    def _task(self, run: Run, stages: Sequence[str], scratch: Scratch | None) -> Task:
        source = self.source

        def task(work: Work, publish: Callable[[Run], None]) -> Run:
            # Read voltages only if a stage asks for them; opening a large scan takes a while.
            from_snippets = {"wiener", "wavefield", "echo", "validation"}
            needed = set(stages_left(run, stages)) - from_snippets
            pipeline = Pipeline(run, source.recording(run) if needed else None, scratch, work)
            return pipeline.finish(stages, publish)

        return task

    def _show(self, run: Run) -> None:
        self.run = run

    def _finished(self, run: Run) -> None:
        self._earlier = None
        self.run = replace(run) if run is self.run else run

    def _added(self, run: Run) -> None:
        self.tuner.remember(run)
        self.added += 1

    def _failed(self, message: str) -> None:
        self.error = message
        self._go_back()

    def _go_back(self) -> None:
        earlier, self._earlier = self._earlier, None
        self.param.update(run=earlier or self.run, halted="stopped")
