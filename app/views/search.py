"""Pick the reference pulse, watch detections spread from it, and inspect any one (Fig. 1)."""

from functools import partial
from typing import Any

import numpy as np
import panel_material_ui as mui

from gpirf_core import Run, Settings
from gpirf_core.arrays import power
from gpirf_core.declaration import declarations
from gpirf_core.search.candidates import Candidate, preview_delays, pulse_spectrum
from gpirf_core.search.inspection import inspect_pulse

from ..controls import button, html_pane, setting_field
from ..plots.chart import box_outline, grid, thinned
from ..plots.style import BLUE, GREEN, GREY, ORANGE, PINK, TIME
from ..state import Moment
from .base import View, tall, toolbar

_THRESHOLDS = ("snr_threshold", "min_streams", "min_bands")
_RING: dict[str, Any] = {"size": 15, "fill_alpha": 0, "line_width": 2.5}


class SearchView(View):
    follows = ("band", "pulse", "truth")

    def build(self) -> list[Any]:
        self._count = html_pane(width=250, sizing_mode=None, align="center")
        self._pick = mui.Select(
            label="Reference pulse", size="small", width=190, margin=(8, 6, 2, 6)
        )
        self._pick.param.watch(self._picked_from_list, "value")
        self._listed: float | None = None
        declared = declarations(Settings)
        fields = [
            setting_field(
                self.state,
                name,
                declared[name],
                helper_text="",
                description=declared[name].help,
                sizing_mode=None,
                width=140,
                margin=(8, 6, 2, 6),
            )
            for name in _THRESHOLDS
        ]
        steps = [
            button(
                label,
                partial(self._step_pulse, by),
                "Inspect another detection",
                variant="text",
            )
            for label, by in (("‹ Pulse", -1), ("Pulse ›", 1))
        ]
        charts = [self._reference_charts(), self._detection_charts(), self._inspection_charts()]
        return [
            toolbar(self._count, self._pick, *fields, *steps),
            *(grid([row], tall(1 / 3, 66), widths) for row, widths in charts),
        ]

    def _reference_charts(self) -> tuple[list[Any], str]:
        self._candidates = self.chart("candidates", TIME, "S/N")
        self._candidates.layer("candidates", "scatter", BLUE, size=10, alpha=0.8)
        self._candidates.layer("reference", "scatter", ORANGE, **_RING)
        self._candidates.on_pick(["candidates"], lambda seconds, _: self._use_reference(seconds))
        self._intensity = self.chart("reference-intensity", "Delay (ms)", "Power / noise")
        self._intensity.layer("intensity", "line", BLUE, line_width=1)
        self._intensity.layer("template", "line", ORANGE, "template", line_dash="dashed")
        self._voltages = self.chart("reference-voltages", "Delay (ms)", "Voltage / noise")
        self._voltages.layer("real", "line", BLUE, "Re", line_width=1)
        self._voltages.layer("imaginary", "line", ORANGE, "Im", line_width=1)
        self._spectrum = self.chart("reference-spectrum", "Frequency (MHz)", "Power / noise")
        self._spectrum.layer("spectrum", "line", BLUE, line_width=1)
        return [self._candidates, self._intensity, self._voltages, self._spectrum], ""

    def _detection_charts(self) -> tuple[list[Any], str]:
        self._snr = self.chart("detections", TIME, "Mean S/N", y_axis_type="log")
        self._phase = self.chart(
            "phases", TIME, "Pulse phase (turns)", x_range=self._snr.figure.x_range
        )
        for chart in (self._snr, self._phase):
            chart.layer("span", "line", GREY, line_alpha=0)
            chart.layer("truth", "scatter", PINK, "truth", size=8, fill_alpha=0, line_width=0.7)
            chart.layer("pulses", "scatter", BLUE, alpha=0.6, size=4, hit_dilation=2)
            chart.layer("reference", "scatter", ORANGE, marker="star", size=15)
            chart.layer("selected", "scatter", GREEN, **_RING)
            chart.on_pick(["pulses"], lambda seconds, _: setattr(self.state, "pulse", seconds))
        return [self._snr, self._phase], ""

    def _inspection_charts(self) -> tuple[list[Any], str]:
        self._filtered = self.chart(
            "matched-filter", "Delay (ms)", "Power / noise", y_axis_type="log"
        )
        self._filtered.layer("before", "line", GREY, "before", line_width=1)
        self._filtered.layer("after", "line", BLUE, "after", line_width=1)
        self._filtered.layer("threshold", "line", ORANGE, "threshold", line_dash="dashed")
        self._peak = self.chart("peak", "Delay (µs)", "S/N")
        self._peak.layer("curve", "line", BLUE).layer("samples", "scatter", BLUE, size=6)
        self._peak.layer("peak", "scatter", ORANGE, marker="diamond", size=11)
        self._streams = self.chart("streams", "Frequency (MHz)", "S/N", y_axis_type="log")
        self._streams.layer("span", "line", GREY, line_alpha=0)
        self._streams.layer("threshold", "line", ORANGE, line_dash="dashed")
        self._streams.layer(
            "missed", "scatter", GREY, marker="marker", size=6, fill_alpha=0, line_width=1
        )
        self._streams.layer("seen", "scatter", BLUE, marker="marker", size=7)
        return [self._filtered, self._peak, self._streams], "2 1 1"

    def _picked_from_list(self, event: Any) -> None:
        if event.new is not None and event.new != self._listed:
            self._use_reference(event.new)

    def _use_reference(self, seconds: float) -> None:
        if seconds != self._listed:
            with self.state.reporting():
                self.state.site.check_writable()
                self.state.change(reference=seconds)
                self.state.analyse()

    def _step_pulse(self, by: int) -> None:
        if (now := self.state.moment()) and now.run.search:
            seconds = now.run.pulses.seconds - now.run.info.start
            self.state.pulse = float(seconds[(now.pulse + by) % len(seconds)])

    def update(self, now: Moment) -> None:
        run = now.run
        reference = _reference(run)
        if self.differs("reference", run.keys.get("candidates"), reference, now.band):
            self._show_candidates(run, reference)
            self._show_reference(now, reference)
        if run.search is None:
            self.changes.set(self._count, object="No detections yet.")
            for chart in (self._snr, self._phase, self._filtered, self._peak, self._streams):
                chart.clear(" ")
            self.differs("detections")
            self.differs("pulse")
            return
        if self.differs("detections", run.pulses, run.spin, now.truth):
            self._show_detections(now)
        seconds = run.pulses.seconds[[now.pulse]]
        if self.differs("pulse", seconds[0], now.band, run.keys.get("search"), run.spin):
            self._mark(run, "selected", seconds)
            self._show_inspection(now)

    def _show_candidates(self, run: Run, reference: Candidate | None) -> None:
        start, candidates = run.info.start, run.candidates or ()
        points = ([c.seconds - start for c in candidates], [max(c.snr, 1) for c in candidates])
        chosen = reference and ([reference.seconds - start], [max(reference.snr, 1)])
        title = "Candidates: click one" if candidates else "No candidates"
        self._candidates.draw(title, candidates=points, reference=chosen)
        options = {
            f"{c.seconds - start:.3f} s, S/N {c.snr:.0f}": c.seconds - start for c in candidates
        }
        listed = reference.seconds - start if reference else None

        def offer() -> None:
            self._listed = listed
            self._pick.param.update(
                options=options if reference else {"": None, **options}, value=listed
            )

        self.changes.call(offer)

    def _show_reference(self, now: Moment, reference: Candidate | None) -> None:
        if reference is None:
            for chart in (self._intensity, self._voltages, self._spectrum):
                chart.clear(" ")
            return
        plan = now.run.plan
        ms = 1e3 * np.array(preview_delays(plan)) / plan.sample_rate
        intensity = power(reference.voltages).mean(axis=(0, 1))
        span = 1e3 * np.array([plan.template.start, plan.template.stop]) / plan.sample_rate
        outline = box_outline(span, [0, 1.25 * intensity.max()])
        self._intensity.draw(
            "Reference, all bands", intensity=thinned(ms, intensity), template=outline
        )
        streams = reference.voltages[now.band]
        volts = streams[power(streams).sum(axis=1).argmax()]
        self._voltages.draw(
            f"Voltages, {now.band_name}",
            real=thinned(ms, volts.real),
            imaginary=thinned(ms, volts.imag),
        )
        self._spectrum.draw("Spectrum", spectrum=pulse_spectrum(reference, plan))

    def _show_detections(self, now: Moment) -> None:
        run, search, truth = now.run, now.run.searched, now.truth
        start, pulses = run.info.start, run.pulses
        searched = search.reached[1] - search.reached[0]
        rate = f", {len(pulses) / searched:.3g} a second" if searched > 0 else ""
        self.changes.set(
            self._count, object=f"<b>{len(pulses):,} pulses</b> in {searched:.4g} s{rate}"
        )
        span, snr = [0, run.info.duration], np.maximum(pulses.snr, 1)
        self._snr.draw(
            "Detections: click one",
            span=(span, [10, 1000]),
            pulses=(pulses.seconds - start, snr),
            truth=truth and (truth.pulse_seconds - start, truth.pulse_snr),
        )
        if spin := run.spin:
            self._phase.draw(
                "Detections in pulse phase",
                span=(span, [0, 1]),
                pulses=(pulses.seconds - start, spin.phase(pulses.seconds)),
                truth=truth and (truth.pulse_seconds - start, spin.phase(truth.pulse_seconds)),
            )
        else:
            self._phase.clear("Pulse phase needs timing; set it under Data")
        self._mark(run, "reference", np.array([search.reference] if search.reference else []))

    def _mark(self, run: Run, layer: str, seconds: Any) -> None:
        x, snr = seconds - run.info.start, np.interp(seconds, run.pulses.seconds, run.pulses.snr)
        self._snr.draw(None, **{layer: (x, np.maximum(snr, 1))})
        self._phase.draw(None, **{layer: run.spin and (x, run.spin.phase(seconds))})

    def _show_inspection(self, now: Moment) -> None:
        run, threshold = now.run, now.run.settings.snr_threshold
        seen = inspect_pulse(run.searched, run.plan, now.pulse, now.band)
        ms, when = 1e3 * seen.delay, run.pulses.seconds[now.pulse] - run.info.start
        self._filtered.draw(
            f"Matched filtering of the pulse at {when:.3f} s, {now.band_name}",
            before=thinned(ms, seen.before.clip(0.1)),
            after=thinned(ms, seen.after.clip(0.1)),
            threshold=(ms[[0, -1]], [threshold] * 2),
        )
        near = np.abs(seen.delay) <= seen.fine_delay[-1]
        self._peak.draw(
            f"Peak: S/N {seen.peak_snr:.0f} at {1e9 * seen.peak_delay:+.0f} ns",
            curve=(1e6 * seen.fine_delay, seen.fine_after),
            samples=(1e6 * seen.delay[near], seen.after[near]),
            peak=([1e6 * seen.peak_delay], [seen.peak_snr]),
        )
        snr, detected = run.pulses.stream_snr[now.pulse].clip(0.1), run.pulses.detected[now.pulse]
        frequency = np.broadcast_to(run.info.frequency_mhz[:, None], snr.shape)
        markers = np.broadcast_to(np.array(["circle", "triangle"][: snr.shape[1]]), snr.shape)
        groups = {
            name: {"x": frequency[chosen], "y": snr[chosen], "marker": markers[chosen]}
            for name, chosen in (("seen", detected), ("missed", ~detected))
        }
        line = (frequency[[0, -1], 0], [threshold] * 2)
        self._streams.draw(
            f"Seen in {detected.sum()} of {snr.size} streams",
            span=(line[0], [1, 100]),
            threshold=line,
            **groups,
        )


def _reference(run: Run) -> Candidate | None:
    """The candidate that the search started from, or is about to."""
    if not run.candidates:
        return None
    wanted = run.search.reference if run.search else None
    if wanted is None and run.settings.reference is not None:
        wanted = run.info.start + run.settings.reference
    if wanted is None:
        return run.candidates[0]
    return next((c for c in run.candidates if abs(c.seconds - wanted) < 1e-3), None)
