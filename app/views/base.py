"""What the views share: work off the page's thread, of which only the latest is wanted."""

from concurrent.futures import Future
from html import escape
from typing import Any

import panel as pn

from gpirf_core import Run

from ..controls import html_pane
from ..jobs import message_for
from ..plots.changes import Changes
from ..plots.chart import Chart
from ..plots.image_chart import ImageChart
from ..state import Moment, State


class Waiting(Exception):
    """A view cannot be drawn yet. The message says what it is waiting for."""


class View(pn.viewable.Viewer):
    follows: tuple[str, ...] = ()  # the state's parameters that it draws from
    needs: tuple[str, ...] = ()  # the stages to keep up to date while it is on show

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state, self.changes = state, Changes()
        self._charts: list[Chart] = []
        self._inputs: dict[str, Any] = {}
        self._busy, self._behind, self._shown = False, True, False
        self._placeholder = html_pane(visible=False)
        self._body = pn.Column(*self.build(), sizing_mode="stretch_width")
        self.panel = pn.Column(self._placeholder, self._body, sizing_mode="stretch_width")
        self._shown = True
        if self.follows:
            state.param.watch(self.refresh, list(self.follows))
            for track in (state.main, state.other):
                track.param.watch(self.refresh, ["run", "added"])

    def __panel__(self) -> Any:
        return self.panel

    def build(self) -> list[Any]:
        """Make the charts and controls, once."""
        raise NotImplementedError

    def update(self, now: Moment) -> None:
        """Work out what to show, on another thread, and note it in ``self.changes``."""

    def chart(self, name: str, x: str, y: str, **options: Any) -> Chart:
        self._charts.append(chart := Chart(self.changes, name, x, y, **options))
        return chart

    def image(self, name: str, x: str, y: str, value: str, **options: Any) -> ImageChart:
        self._charts.append(chart := ImageChart(self.changes, name, x, y, value, **options))
        return chart

    def differs(self, part: str, *inputs: Any) -> bool:
        """Whether a part of the view was last drawn from other inputs."""
        changed, self._inputs[part] = self._inputs.get(part) != inputs, inputs
        return changed

    def is_simulated(self, now: Moment) -> bool:
        return now.run.info.simulated

    def set_shown(self, shown: bool, dimmed: bool) -> None:
        self._shown = shown
        self._body.styles = {"opacity": "0.45" if dimmed else "1"}
        if self._behind:
            self.refresh()

    def refresh(self, *events: Any) -> None:
        self._behind = True
        if self._busy or not self._shown or not (now := self.state.moment()):
            return
        self._busy, self._behind = True, False
        self.state.tab.in_background(lambda: self._update(now), self._updated)

    def _update(self, now: Moment) -> None:
        if self.differs("label", simulated := self.is_simulated(now)):
            for chart in self._charts:
                chart.label_simulated(simulated)
        self.update(now)

    def _updated(self, done: Future[None]) -> None:
        self._busy, error = False, done.exception()
        with pn.io.hold():
            self.changes.make()
            if isinstance(error, Exception):
                self._inputs.clear()
                text = str(error) if isinstance(error, Waiting) else message_for(error)
                self._placeholder.object = f'<p class="waiting">{escape(text)}</p>'
            self._placeholder.visible, self._body.visible = bool(error), not error
        if self._behind:
            self.refresh()


def require_solved(run: Run) -> None:
    if "evidence" not in run.keys:
        raise Waiting("There is no wavefield yet. It is solved once the search has finished.")
    if run.settings.method == "wiener" and not run.wiener:
        raise Waiting("The Wiener estimate is not ready yet.")


def tall(share: float, less: int = 0, least: int = 160) -> str:
    """A height that is a share of what the window has left under the header and status."""
    return f"max({least}px, calc({share} * (100vh - {122 + less}px - var(--tour, 0px))))"


def side_by_side(*parts: tuple[Any, float]) -> Any:
    for part, share in parts:
        part.styles = {**part.styles, "flex": f"{share} 1 0", "min-width": "0"}
    return pn.Row(*(part for part, _ in parts), sizing_mode="stretch_width")


def column(*parts: Any) -> Any:
    return pn.Column(*parts, sizing_mode="stretch_width")


def toolbar(*parts: Any) -> Any:
    return pn.FlexBox(*parts, align_items="center", sizing_mode="stretch_width")
