"""Does the model predict pulses that it never saw? (Fig. 6 and section 7 of the paper.)"""

from dataclasses import replace
from typing import Any

import numpy as np

from gpirf_core import Run
from gpirf_core.analysis.validation import Holdout, Validation, hold_out
from gpirf_core.declaration import Declaration
from gpirf_core.run.notebook import table_html
from gpirf_core.run.report import validation_facts, validation_rows
from gpirf_core.simulate.scoring import captured_power, match_pulses
from gpirf_core.work import Work

from ..controls import button, follow, format_value, html_pane, parse_value, text_field
from ..errand import Errand
from ..plots.chart import Chart, box_outline, grid
from ..plots.style import BLUE, GREEN, GREY, ORANGE, PINK, TIME
from ..state import Moment
from .base import View, Waiting, column, require_solved, side_by_side, tall, toolbar
from .gamma_curve import add_curve_layers, draw_curve, validated

GAP = Declaration("Gap", "From and to; the model is solved without it.", unit="s", count=2)


class ValidationView(View):
    follows = ("settings", "truth", "gap")
    needs = ("wiener", "validation")

    def build(self) -> list[Any]:
        state = self.state
        self._signal = self.chart("validation-signal", TIME, "r̂")
        self._noise = self.chart("validation-noise", TIME, "r")
        for chart in (self._signal, self._noise):
            chart.layer("training", "scatter", ORANGE, "training", marker="triangle", alpha=0.7)
            chart.layer("validation", "scatter", BLUE, "validation", alpha=0.7)
            chart.on_pick(["training", "validation"], self._select)
        self._curve = add_curve_layers(
            self.chart("gamma-curve", "γ", "Validation r̂²", x_axis_type="log")
        )
        self._curve.layer("truth", "scatter", PINK, "true share", marker="x", size=10, line_width=2)
        self._feeds = self.chart("polarisations", TIME, "r̂").layer("blocks", "scatter", GREEN)
        self._gap, self._ends = self.chart("gap", TIME, "r̂"), self.chart("ends", TIME, "r̂")
        for chart in (self._gap, self._ends):
            chart.layer("spans", "line", GREY, line_dash="dashed", line_width=1)
            chart.layer("kept", "scatter", ORANGE, "solved with", marker="triangle", alpha=0.7)
            chart.layer("left_out", "scatter", BLUE, "left out")
            chart.figure.legend.location = "bottom_right"
        self._gap.on_box(lambda x, _: self._set_gap(tuple(x)), "width")
        self._holdouts: dict[Any, Holdout] = {}
        self._errand = Errand(state.site.jobs, state.tab)
        self._errand.param.watch(self._show_wait, "progress")
        self._table = html_pane(css_classes=["validation-table"])
        field = text_field(GAP)
        follow(field, state, ["gap"], lambda: format_value(state.gap), self._type_gap)
        band = button(
            "Validate the chosen band",
            self._validate_band,
            "Redo these checks on the band in the sidebar",
        )
        charts = [[self._signal, self._gap], [self._noise, self._ends], [self._feeds, self._curve]]
        return [
            side_by_side(
                (grid(charts, tall(1, 12, 490)), 2.3),
                (column(self._table, field, toolbar(band)), 1),
            )
        ]

    def _select(self, seconds: float, _: float) -> None:
        self.state.param.update(
            pulse=seconds,
            beside="pulse",
            notice=f"The pulse at {seconds:.3f} s is selected; see it under Wavefield or Search.",
        )

    def _validate_band(self) -> None:
        self.state.change(validation_band=self.state.band)

    def _type_gap(self, text: str) -> None:
        with self.state.reporting():
            self._set_gap(parse_value(GAP, text))

    def _set_gap(self, span: tuple[float, ...] | None) -> None:
        edges = tuple(float(f"{min(max(edge, 0), 1e8):.5g}") for edge in span or ())
        self.state.gap = edges if len(edges) == 2 and edges[0] < edges[1] else None

    def _show_wait(self, event: Any) -> None:
        if event.new:
            queued = event.new[0].startswith("Waiting")
            self._gap.figure.title.text = event.new[0] if queued else "Solving without the gap…"

    def update(self, now: Moment) -> None:
        require_solved(now.run)
        if now.run.settings.folds == 0:
            raise Waiting("This run was made with --folds 0, which leaves validation out.")
        if not (checks := validated(now)):
            raise Waiting("The cross-validation is not ready yet.")
        # Cross-validation was made on a grid of γ, and each title says which it shows.
        gamma = float(checks.gammas[checks.nearest(now.run.settings.gamma)])
        run = now.tuner.tuned(now.made, replace(now.run.settings, gamma=gamma))
        run = replace(now.tuner.completed(run, ["wavefield"]), validation=checks)
        if self.differs("scores", checks, now.run.settings.method_name, now.truth):
            self._show_scores(run, checks)
            self._show_curve(now, run, checks)
            facts = validation_facts(run) or {}
            band = f"{facts['frequency_mhz']:.6g} MHz"
            title = f"<h2>{band}, {checks.folds} folds, {run.settings.method_name}</h2>"
            self.changes.set(self._table, object=title + table_html(validation_rows(facts)))
        self._show_gap(now, checks)

    def _show_scores(self, run: Run, checks: Validation) -> None:
        scores = checks.scores(run.settings.method, run.settings.gamma)
        x, feeds = run.pulses.seconds[checks.pulses] - run.info.start, checks.polarisations
        self._signal.draw(
            "Bright pulses against the model",
            training=(x, scores.training),
            validation=(x, scores.validation),
        )
        self._noise.draw(
            "The same, where there is only noise",
            training=(x, scores.training_noise),
            validation=(x, scores.validation_noise),
        )
        title = f"One polarisation against the other, in {run.plan.warm_interval:.3g} s blocks"
        self._feeds.draw(title, blocks=(feeds.seconds - run.info.start, feeds.correlation))
        _show_holdout(self._ends, run, checks.ends, "Beyond the ends")

    def _show_curve(self, now: Moment, run: Run, checks: Validation) -> None:
        draw_curve(self._curve, now.run, checks)
        true = None
        if (truth := now.truth) and run.wavefield:
            band = int(
                np.abs(truth.scenario.frequency_mhz - run.info.frequency_mhz[checks.band]).argmin()
            )
            one = replace(
                run.wavefield, coefficients=(run.wavefield.coefficients[checks.band],) * (band + 1)
            )
            share = captured_power(
                truth,
                match_pulses(truth, run.pulses.seconds),
                one,
                band,
                2e-3 * run.settings.template_ms,
            )
            true = ([run.settings.gamma], [share])
        self._curve.draw(f"The best γ is {checks.best_gamma:g}", truth=true)

    def _show_gap(self, now: Moment, checks: Validation) -> None:
        run, gap = now.run, now.choices["gap"]
        key = ("gap", run.keys["solutions"], checks.band, run.settings.method_name, gap)
        if gap is None or key in self._holdouts:
            _show_holdout(
                self._gap, run, self._holdouts[key] if gap else checks.gap, "Drag out a gap"
            )
        elif self.differs("gap", key):
            self._gap.clear("Solving without the gap…")
            self.changes.call(lambda: self._solve_gap(key, run, checks.band, gap))

    def _solve_gap(self, key: Any, run: Run, band: int, gap: tuple[float, float]) -> None:
        def task(work: Work, publish: Any) -> Holdout:
            assert run.solutions
            span = (run.info.start + gap[0], run.info.start + gap[1])
            return hold_out(run.band_data(band), run.solutions[band], [span])

        def done(result: Holdout) -> None:
            self._holdouts = {key: result}
            self.differs("gap")
            self.refresh()

        def failed(message: str) -> None:
            self.state.main.error, self.state.gap = message, None

        with self.state.reporting():
            self._errand.start(key, task, done, failed)


def _show_holdout(chart: Chart, run: Run, result: Holdout | None, title: str) -> None:
    if result is None:
        chart.clear(f"{title}: too few pulses")
        return
    x, out = result.seconds - run.info.start, result.left_out
    boxes = [box_outline(span - run.info.start, [0, 1.15]) for span in result.spans]
    chart.draw(
        f"{title}: r̂ = {result.mean(left_out=True):.2f} where left out ({result.method})",
        kept=(x[~out], result.correlation[~out]),
        left_out=(x[out], result.correlation[out]),
        spans=([box[0] for box in boxes], [box[1] for box in boxes]),
    )
