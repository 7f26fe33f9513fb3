"""One visitor's part in one queued job at a time."""

from collections.abc import Callable, Hashable
from typing import Any

import param

from .jobs import Job, Jobs, Task
from .tab import Tab

_POLL_SECONDS = 0.3


class Errand(param.Parameterized):
    progress = param.Parameter(None, doc="(what is happening, share done), or None when idle")

    def __init__(self, jobs: Jobs, tab: Tab) -> None:
        super().__init__()
        self._jobs, self._tab = jobs, tab
        self._job: Job | None = None
        self._for_all = False
        tab.on_close(self.abandon)

    @property
    def key(self) -> Hashable:
        return self._job.key if self._job else None

    def start(
        self,
        key: Hashable,
        task: Task,
        on_done: Callable[[Any], None],
        on_error: Callable[[str], None],
        on_partial: Callable[[Any], None] | None = None,
        for_all: bool = False,
    ) -> None:
        job = self._jobs.join(key, task)
        self.abandon()
        self._job, self._for_all = job, for_all
        shown = None

        def poll() -> None:
            nonlocal shown
            if self._job is not job:
                return
            if job.done:
                self.stop()
                on_error(job.error) if job.error else on_done(job.value)
                return
            ahead = self._jobs.place(job)
            self.progress = (
                (f"Waiting: number {ahead} in the queue", 0.0)
                if ahead
                else (job.stage, job.fraction)
            )
            if on_partial and job.value is not shown:
                on_partial(shown := job.value)
            self._tab.after(_POLL_SECONDS, poll)

        poll()

    def stop(self, finish: bool = False) -> None:
        """Others who follow the same job are not disturbed."""
        if job := self._job:
            self._job = None
            self._jobs.leave(job, finish)
            self.progress = None

    def abandon(self) -> None:
        """Stop following, but let a job that later visitors will want run on."""
        self.stop(finish=self._for_all)
