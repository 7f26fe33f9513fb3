"""What was blanked, by band and time, and which stretches the search reached."""

from typing import Any

from ..figures.definitions import coverage
from ..figures.drawing.live import Chart
from ..visitor.snapshot import Snapshot
from .base import View, Waiting


class CoverageView(View):
    title, group = "Coverage", "Data"
    follows = ("settings",)
    dims_when_stale = False

    def build(self) -> list[Any]:
        self._main, self._reached = Chart("coverage"), Chart("reached")
        self._by_band = Chart("blanked-by-band")
        return self.arrange(self._main, [self._reached, self._by_band], shares=(1.6, 1))

    def update(self, now: Snapshot) -> None:
        run = now.made
        if not run.search:
            raise Waiting(
                "This shows what was blanked and what was reached, once the search begins."
            )
        blanking = getattr(run, "blanking", None)
        if not self.differs("coverage", run.search, blanking, run.wavefield):
            return
        if blanking:
            self.show(self._main, coverage.blanked(run, blanking))
            self.show(self._reached, coverage.reached(run))
            self.show(self._by_band, coverage.by_band(run, blanking))
        else:
            self.show(self._main, coverage.reached(run))
            self.show(self._reached, coverage.why_not_blanked(run))
            self.show(self._by_band, "")
        self.say(coverage.summary(run))
