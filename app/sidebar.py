"""The controls that every view shares."""

from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as mui

from gpirf_core import Settings
from gpirf_core.declaration import declarations
from gpirf_core.simulate import Scenario

from .controls import button, choice, follow, hint, tied, tied_setting
from .plots.chart import grid
from .source_picker import source_picker
from .state import Moment
from .views.base import View
from .views.gamma_curve import add_curve_layers, draw_curve, validated

_PLAY_SECONDS = 0.45
_SLIDER: dict[str, Any] = {
    "size": "small",
    "sizing_mode": "stretch_width",
    "margin": (8, 18, 0, 12),
}


class Sidebar(View):
    follows = ("settings",)

    def build(self) -> list[Any]:
        state, declared = self.state, declarations(Settings)
        data = source_picker(
            state,
            state.main,
            state.open,
            label="Data",
            sizing_mode="stretch_width",
            margin=(12, 10, 4, 10),
        )
        self._band = tied(mui.IntSlider(label="Band", start=0, end=2047, **_SLIDER), state, "band")
        self._play = mui.Toggle(
            label="Play the bands",
            sx={"py": 0.3},
            icon="play_arrow",
            size="small",
            variant="outlined",
            margin=(0, 10),
            description="Step through the bands",
        )
        self._play.param.watch(self._start_playing, "value")
        self._playing = False
        method = choice(
            {"OMP": "omp", "Wiener": "wiener"},
            declared["method"].help,
            align="start",
            margin=(12, 10, 0, 10),
        )
        self._gamma = mui.FloatSlider(label="γ", start=3, end=20, step=0.5, **_SLIDER)
        self._curve = add_curve_layers(
            self.chart("sidebar-gamma-curve", "", "Valid. r̂²", x_axis_type="log")
        )
        self._curve.figure.update(title=None, toolbar_inner=True, toolbar_location="below")
        self._curve.figure.toolbar.tools = self._curve.figure.toolbar.tools[3:]
        self._curve.figure.toolbar.active_drag = None
        self._curve.figure.yaxis.ticker.desired_num_ticks = 3
        self._curve.figure.xaxis.axis_label = "γ"
        self._curve.figure.legend.visible = False
        self._best_gamma = Settings.gamma
        self._best = button(
            "Use the best γ",
            lambda: state.change(gamma=self._best_gamma),
            "The γ with the highest validation r̂²",
            align="start",
            margin=(0, 10),
        )
        self._validated = pn.Column(
            grid([[self._curve]], "clamp(110px, 16vh, 190px)"),
            self._best,
            sizing_mode="stretch_width",
            visible=False,
        )
        self._mu = mui.FloatSlider(label="μ", start=-4, end=1, step=0.1, **_SLIDER)
        follow(
            self._mu,
            state,
            ["settings"],
            lambda: float(np.clip(np.log10(state.settings.mu), -4, 1)),
            lambda power: state.change(mu=float(f"{10**power:.2g}")),
        )
        self._truth = mui.Switch(
            label="Overlay the truth",
            description="What the simulator put in",
            size="small",
            margin=(10, 12, 2, 12),
        )
        state.param.watch(self._label, ["band", "settings"])
        state.main.param.watch(self._label, "run")
        return [
            data,
            self._band,
            self._play,
            tied_setting(method, state, "method"),
            tied_setting(self._gamma, state, "gamma"),
            hint("Lower keeps fainter paths, and more noise."),
            self._validated,
            self._mu,
            hint("Lower undoes more scattering, with more noise."),
            tied(self._truth, state, "truth"),
            button(
                "Restore the paper's values",
                state.restore_paper,
                "All but the DM, the timing and the reference pulse",
                align="start",
                margin=(4, 10),
                variant="text",
            ),
        ]

    def _label(self, *events: Any) -> None:
        state, run = self.state, self.state.main.run
        _name_value(self._mu, f"{state.settings.mu:g}")
        self._gamma.disabled = state.settings.method != "omp"
        if run:
            band = min(state.band, run.info.bands - 1)
            label = f"{run.info.frequency_mhz[band]:.6g} MHz ({band + 1} of {run.info.bands})"
            self._band.param.update(end=max(run.info.bands - 1, 1), disabled=run.info.bands == 1)
            _name_value(self._band, label)
            self._gamma.start = min(run.plan.lowest_gamma, 19)

    def _start_playing(self, event: Any) -> None:
        if event.new and not self._playing:
            self._playing = True
            self.state.show = "band"
            self._advance()

    def _advance(self) -> None:
        self._playing = bool(self._play.value and self.state.main.run)
        if self._playing:
            self.state.band = (self.state.band + 1) % self.state.main.run.info.bands
            self.state.tab.after(_PLAY_SECONDS, self._advance)

    def update(self, now: Moment) -> None:
        self.changes.set(self._truth, visible=Scenario.from_recipe(now.run.info.recipe) is not None)
        checks = validated(now, any_method=True)
        self.changes.set(self._validated, visible=checks is not None)
        if checks and self.differs("curve", checks, now.run.settings.gamma):
            draw_curve(self._curve, now.run, checks)
            self._best_gamma = checks.best_gamma
            self.changes.set(self._best, label=f"Use the best γ = {checks.best_gamma:g}")


def _name_value(slider: Any, text: str) -> None:
    slider.value_label = text
    slider.format = text  # unused, but a new label alone is not drawn until the next move
