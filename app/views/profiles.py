"""Observed beside deconvolved profiles (Figs. 7 and 8), and what μ trades."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpirf_core import Run
from gpirf_core.deconvolution import profiles as folded
from gpirf_core.deconvolution.folding import fold_preview
from gpirf_core.deconvolution.inverse import trade
from gpirf_core.deconvolution.profiles import DECONVOLVED, OBSERVED, Profiles, above_baseline
from gpirf_core.run.pipeline import UNTIL
from gpirf_core.run.report import MU_CRITERION, suggested_mu
from gpirf_core.wavefield.intensity import Image

from ..controls import button, html_pane
from ..plots.chart import grid
from ..plots.image_chart import ImageChart
from ..plots.style import BLUE, GREEN, GREY, ORANGE, PHASE, PINK, TIME
from ..state import Moment
from .base import View, Waiting, require_solved, tall, toolbar
from .gamma_curve import validated

_POWER = "Power / noise"
_KINDS = {OBSERVED: "Observed", DECONVOLVED: "Deconvolved"}
_CLOSE_UP = 0.09  # turns each side


class ProfilesView(View):
    follows = ("settings", "band", "truth")
    needs = UNTIL["profile"]

    def build(self) -> list[Any]:
        self._mean, self._by_band, self._by_time = {}, {}, {}
        for kind, name in _KINDS.items():
            stem = name.lower()
            self._mean[kind] = self.chart(f"{stem}-mean", PHASE, _POWER, x_range=(0, 1))
            self._mean[kind].layer("band", "line", GREY, "chosen band", line_width=1)
            self._mean[kind].layer("all", "line", BLUE, "all bands")
            self._by_band[kind] = self.image(
                f"{stem}-by-band", PHASE, "Frequency (MHz)", _POWER, scale="linear"
            )
            self._by_time[kind] = self.image(f"{stem}-by-time", PHASE, TIME, _POWER, scale="linear")
        self._close = [self.chart(name, PHASE, _POWER) for name in ("main-pulse", "interpulse")]
        for chart in self._close:
            chart.layer("observed", "line", GREY, "observed", line_width=1)
            chart.layer("deconvolved", "line", BLUE)
            chart.layer("truth", "line", PINK, line_dash="dashed")
            chart.layer(
                "giants", "scatter", ORANGE, "giant pulses", marker="inverted_triangle", size=11
            )
            chart.figure.legend.update(location="top_left", orientation="vertical", spacing=0)
        self._trade = self.chart(
            "mu-trade", "μ", "Relative to the pulse", x_axis_type="log", y_axis_type="log"
        )
        self._trade.layer("noise", "line", ORANGE, "noise").layer(
            "leftover", "line", GREEN, "leftover scattering"
        )
        self._trade.layer("now", "scatter", BLUE, size=9)
        self._trade.figure.legend.location = "bottom_right"
        self._facts = html_pane(align="center", styles={"flex": "1 1 0"})
        self._suggested = np.nan
        self._use = button(
            "Use the suggested μ",
            lambda: self.state.change(mu=self._suggested),
            f"The μ with the {MU_CRITERION}",
        )
        rows = [
            [*self._mean.values(), self._close[0]],
            [*self._by_band.values(), self._close[1]],
            [*self._by_time.values(), self._trade],
        ]
        return [toolbar(self._facts, self._use), grid(rows, tall(1, 56, 490), "1.15 1.15 1")]

    def update(self, now: Moment) -> None:
        require_solved(now.run)
        if now.run.spin is None:
            raise Waiting("Folding needs timing. Give a period, a polyco or a par file under Data.")
        if not (now.run.profiles or now.run.preview):
            raise Waiting("The profiles have not been folded yet.")
        run = now.completed("wavefield")
        assert run.wavefield
        inputs = (run.keys["wavefield"], run.spin, run.settings.mu, run.profiles)
        if fresh := self.differs("fold", *inputs):
            self._profiles = run.profiles or _preview(run)
            self._show_by_band(run, self._profiles)
        if self.differs("band", now.band, now.truth, run.validation) or fresh:
            self._show_band(now, run, self._profiles)
            self._show_close_ups(now, run, self._profiles)
            self._show_trade(now, run)

    def _show_by_band(self, run: Run, profiles: Profiles) -> None:
        frequency = run.info.frequency_mhz
        # Bands that are not evenly spaced leave blank rows between them.
        step = np.diff(frequency).min() if len(frequency) > 1 else run.info.sample_rate / 1e6
        step = max(step, np.ptp(frequency) / 512)
        rows = np.rint((frequency - frequency[0]) / step).astype(int)
        for kind, name in _KINDS.items():
            values = np.full((max(rows[-1] + 1, 2), len(profiles.phase)), np.nan)
            values[rows] = above_baseline(profiles.mean(kind, (1,)))
            image = Image(values, profiles.phase, frequency[0] + step * np.arange(len(values)))
            _show_stack(self._by_band[kind], image, f"{name}, by band")

    def _show_band(self, now: Moment, run: Run, profiles: Profiles) -> None:
        for kind, name in _KINDS.items():
            lines = {
                layer: (profiles.phase, above_baseline(profiles.mean(kind, (0, 1), band)))
                for layer, band in (("all", None), ("band", now.band))
            }
            self._mean[kind].draw(
                name + f", μ = {run.settings.mu:g}" * (kind == DECONVOLVED), **lines
            )
            if run.profiles is None:
                self._by_time[kind].show(None, "By time: shown once the whole is folded")
                continue
            edges = profiles.time_edges - run.info.start
            values = above_baseline(profiles.mean(kind, (0,), now.band))
            image = Image(values, profiles.phase, (edges[1:] + edges[:-1]) / 2)
            _show_stack(self._by_time[kind], image, f"{name}, by time, {now.band_name}")

    def _show_close_ups(self, now: Moment, run: Run, profiles: Profiles) -> None:
        assert run.spin
        lines = {
            name.lower(): above_baseline(profiles.mean(kind, (0, 1)))
            for kind, name in _KINDS.items()
        }
        if now.truth:
            intrinsic = now.truth.intrinsic_profile(len(profiles.phase))
            lines["truth"] = intrinsic * np.nanmax(lines["deconvolved"]) / intrinsic.max()
        giants, centres = (
            run.spin.phase(run.pulses.seconds),
            folded.components(lines["deconvolved"]),
        )
        for chart, title, centre in zip(
            self._close, ("Main pulse", "Interpulse"), centres, strict=True
        ):
            x, near_giants = (
                centre + (phases - centre + 0.5) % 1 - 0.5 for phases in (profiles.phase, giants)
            )
            near = np.argsort(x)[np.abs(np.sort(x) - centre) < _CLOSE_UP]
            layers: dict[str, Any] = {"truth": None, "giants": None}
            layers |= {name: (x[near], values[near]) for name, values in lines.items()}
            if (near_giants := near_giants[np.abs(near_giants - centre) < _CLOSE_UP]).size:
                at, profile = np.median(near_giants), np.nan_to_num(lines["deconvolved"][near])
                layers["giants"] = ([at], [np.interp(at, x[near], profile) + 0.15 * profile.max()])
            chart.draw(title, **layers)

    def _show_trade(self, now: Moment, run: Run) -> None:
        assert run.wavefield
        curves, mu = trade(run.wavefield, now.band, run.pulses.seconds), run.settings.mu
        noise, leftover = (
            np.interp(np.log(mu), np.log(curves.mu), y) for y in (curves.noise, curves.leftover)
        )
        self._trade.draw(
            f"Noise ×{noise:.2g}, leftover scattering {leftover:.1%}",
            noise=(curves.mu, curves.noise),
            leftover=(curves.mu, curves.leftover.clip(1e-5)),
            now=([mu, mu], [noise, max(leftover, 1e-5)]),
        )
        suggested = suggested_mu(replace(run, validation=validated(now)))
        self._suggested = suggested or mu
        self.changes.set(
            self._use, visible=bool(suggested), label=f"Use the suggested μ = {self._suggested:g}"
        )
        self.changes.set(self._facts, object=_stretch(run))


def _preview(run: Run) -> Profiles:
    assert run.preview and run.wavefield and run.spin
    bins = folded.phase_bins(run.plan, run.spin)
    return fold_preview(
        run.preview, run.wavefield, run.pulses.seconds, run.spin, bins, run.settings.mu
    )


def _stretch(run: Run) -> str:
    if run.profiles or not run.preview:
        return "The whole recording is folded."
    frames = run.preview
    held = np.sum(np.diff(frames.own)) / frames.sample_rate
    first, last = (frames.start[[0, -1]] - run.info.start) if len(frames.start) else (0, 0)
    return (
        f'<span class="badge stale">Preview</span> on {held:.2g} s of data, in {len(frames.start)} '
        f"pieces from {first:.4g} to {last:.4g} s, until the whole is folded."
    )


def _show_stack(chart: ImageChart, image: Image, title: str) -> None:
    chart.set_limits(0, float(np.quantile(np.nan_to_num(image.values), 0.998)))
    chart.show(image, title)
