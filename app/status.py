"""The line above every view: what is on show, what is being worked on, and what went wrong."""

from html import escape
from typing import Any

import panel as pn

from gpirf_core.run.pipeline import UNTIL, stages_left

from .controls import button, html_pane
from .state import State


class StatusBar(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, main = state, state.main
        self._line, self._message = html_pane(css_classes=["status-line"]), html_pane(visible=False)
        self._start = button(
            "Start", state.analyse, "Work out whatever is stale or missing", variant="contained"
        )
        self._revert = button(
            "Revert", state.revert, "Go back to the settings of the results on show"
        )
        self._pause = button("Pause", main.pause, "Stop for now, keeping what has been found")
        self._cancel = button("Cancel", self._stop, "Stop, and go back to the earlier results")
        self._row = pn.Row(sizing_mode="stretch_width", min_height=40)
        state.param.watch(self._show, ["settings", "notice", "view"])
        for track in (main, state.other):
            track.param.watch(self._show, ["run", "halted", "error"])
            track.errand.param.watch(self._show, "progress")
        self._show()

    def __panel__(self) -> Any:
        return pn.Column(self._row, self._message, sizing_mode="stretch_width")

    def _stop(self) -> None:
        main = self._state.main
        (main if main.errand.progress or main.halted == "paused" else self._state.other).cancel()

    def _show(self, *events: Any) -> None:
        state, main, other = self._state, self._state.main, self._state.other
        run, stale, paused = main.run, state.stale, main.halted == "paused"
        unfinished = bool(run and stages_left(run, UNTIL["wavefield"]))
        parts = []
        if state.view == "sandbox" or (run and run.info.simulated):
            parts.append('<span class="badge simulated">Simulated data</span>')
        if stale:
            parts.append('<span class="badge stale">Stale</span>')
        if progress := main.errand.progress or other.errand.progress:
            whose = "" if main.errand.progress else "The other epoch. "
            parts.append(f'<progress value="{progress[1]:.2f}"></progress>')
            text = f"{whose}{progress[0]}" + f": {progress[1]:.0%}" * bool(progress[1])
        else:
            text = self._summary(stale, paused, unfinished)
        self._line.object = (
            f'<div class="status" role="status">{"".join(parts)}<span>{escape(text)}</span></div>'
        )
        idle = not main.errand.progress
        self._start.label = "Resume" if paused and not stale else "Start"
        self._offer(
            (self._start, run and (stale or (idle and (unfinished or main.halted)))),
            (self._revert, stale and idle),
            (self._pause, main.analysing),
            (self._cancel, progress or paused),
        )
        error = main.error or other.error
        self._message.param.update(
            object=f'<p class="message error" role="alert">{escape(error)}</p>', visible=bool(error)
        )

    def _offer(self, *buttons: tuple[Any, object]) -> None:
        """A button joins the page when first needed, since even a hidden one is slow to load."""
        for widget, wanted in buttons:
            widget.visible = bool(wanted)
        present = [widget for widget, wanted in buttons if wanted or widget in self._row]
        if (parts := [self._line, *present]) != self._row.objects:
            self._row.objects = parts

    def _summary(self, stale: list[str], paused: bool, unfinished: bool) -> str:
        state, run = self._state, self._state.main.run
        if stale:
            return f"These results were made before you changed: {', '.join(stale)}."
        if run is None:
            return "" if state.main.error else "Opening…"
        if paused or (state.main.halted and not state.main.error):
            return "Paused." if paused else "Cancelled."
        if unfinished and not run.search:
            return f"{run.info.name} is open. Check the settings under Data, then press Start."
        if state.notice:
            return str(state.notice)
        if state.view == "sandbox":
            return "A screen of your own, apart from the data in the other views."
        doubt = " The pulses disagree with a setting; see Data." * bool(run.warnings)
        return f"{len(run.pulses):,} pulses in {run.info.bands} bands, MJD {run.mjd:.2f}.{doubt}"
