"""The run's grade and its reasons, above every view of it."""

from concurrent.futures import Future
from html import escape
from typing import Any

from gpirf_core import Run

from ..analyses.queue import message_for
from ..views.widgets import html_pane
from ..visitor.state import State


class GradeLine:
    def __init__(self, state: State) -> None:
        self._state, self._graded = state, None
        self.panel = html_pane(visible=False, margin=(0, 10, 4, 10))
        state.main.param.watch(self._grade, ["run", "progress"])
        state.param.watch(self._show, "view")

    def _grade(self, *events: Any) -> None:
        """Work under way has no grade: it would be poor only for being unfinished."""
        main = self._state.main
        run = main.run
        if not (run and run.search and (run.evidence or not main.analysing)):
            run = None
        if run is self._graded:
            return
        self._graded = run

        def graded(done: Future[str]) -> None:
            if run is self._graded:
                error = done.exception()
                failure = isinstance(error, Exception) and escape(message_for(error))
                self.panel.object = failure or done.result()
                self._show()

        self._state.session.in_background(lambda: _as_html(run) if run else "", graded)

    def _show(self, *events: Any) -> None:
        self.panel.visible = bool(self.panel.object) and self._state.view != "sandbox"


def _as_html(run: Run) -> str:
    grade, reasons = run.quality.grade, escape(" ".join(run.quality.reasons))
    return f'<p class="grade"><span class="badge {grade}">Grade: {grade}</span> {reasons}</p>'
