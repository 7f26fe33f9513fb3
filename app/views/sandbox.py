"""Place images on the sky, and see every picture of the scattering change together."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import panel_material_ui as mui
from bokeh import events, models

from gpirf_core import InputError, Run, intensity
from gpirf_core.arrays import power
from gpirf_core.declaration import declarations
from gpirf_core.run.pipeline import UNTIL, Pipeline, begin
from gpirf_core.run.scratch import Scratch
from gpirf_core.simulate import simulate
from gpirf_core.simulate.sky import FIELD_MAS, PRESETS, Sky
from gpirf_core.wavefield.model import US_PER_DAY
from gpirf_core.work import Work

from ..controls import at_once, button, html_pane, tied
from ..errand import Errand
from ..plots.chart import grid
from ..plots.style import (
    BLUE,
    DELAY,
    DOPPLER,
    GREEN,
    GREY,
    ON_DARK,
    ORANGE,
    POWER,
    TIME,
    TRUE_ON_DARK,
)
from ..state import Moment
from .base import View, side_by_side, tall, toolbar

_NEW_STRENGTH = 0.4
_HELP = "Click the sky to add an image, drag one to move it, or click one to mark it everywhere."
# The tool itself tells the server only when a drag ends.
_WHILE_DRAGGING = """
if (Date.now() - (window.lastSkySync ?? 0) > 70) {
  window.lastSkySync = Date.now()
  source.setv({data: source.data}, {check_eq: false})
}"""


class SandboxView(View):
    def build(self) -> list[Any]:
        state = self.state
        self.sky, self._marked = PRESETS[state.preset], -1
        self._observed: tuple[Sky, Run] | None = None
        self._errand = Errand(state.site.jobs, state.tab)
        self._errand.param.watch(self._show_progress, "progress")
        self._sliders = {
            name: self._slider(name, declared) for name, declared in declarations(Sky).items()
        }
        preset = mui.Select(
            label="Preset", options=list(PRESETS), size="small", width=180, margin=(8, 6, 2, 6)
        )
        state.param.watch(self._load_preset, "preset")
        self._observe = button(
            "Observe this screen",
            self._start_or_stop,
            "Send giant pulses through it, and run the real pipeline",
            variant="contained",
        )
        self._facts = html_pane(_HELP, align="center", styles={"flex": "1 1 300px"})
        actions = [
            button(
                "Next image",
                lambda: self._mark((self._marked + 1) % max(len(self.sky.images), 1)),
                "Mark the next image",
                variant="text",
            ),
            button("Remove", self._remove, "Remove the marked image", variant="text"),
        ]
        charts = self._build_charts()
        self._show_images()
        return [
            toolbar(tied(preset, state, "preset"), self._observe, *actions, self._facts),
            toolbar(*self._sliders.values()),
            charts,
        ]

    def _build_charts(self) -> Any:
        field = (-FIELD_MAS, FIELD_MAS)
        self._map = self.chart(
            "sky", "Along the motion (mas)", "Across (mas)", x_range=field, y_range=field
        )
        self._map.layer("pulsar", "scatter", GREY, marker="star", size=16)
        self._map.layer(
            "images",
            "scatter",
            BLUE,
            size="size",
            fill_color="fill_color",
            alpha=0.85,
            hit_dilation=1.5,
        )
        self._images = self._map.layers["images"].data_source
        self._images.syncable = True
        new = {
            "size": _size(_NEW_STRENGTH),
            "fill_color": BLUE,
            "strength": _NEW_STRENGTH,
            "screen": 0,
        }
        tool = models.PointDrawTool(renderers=[self._map.layers["images"]], default_overrides=new)
        self._map.figure.add_tools(tool)
        self._map.figure.toolbar.update(active_drag=tool, active_tap=tool)
        self._map.figure.js_on_event(
            events.Pan, models.CustomJS(args={"source": self._images}, code=_WHILE_DRAGGING)
        )
        self._images.on_change("data", self._moved)
        self._images.selected.on_change(
            "indices", lambda _, old, new: self._mark(new[-1]) if len(new) else None
        )
        self._rays = self.chart("rays", "Distance from us (kpc)", "Offset along x (AU)")
        self._rays.layer("screens", "line", GREY, line_width=5, alpha=0.35)
        self._response = self.chart("sandbox-response", DELAY, "Power |h|²")
        for chart in (self._rays, self._response):
            chart.layer("paths", "line", BLUE, line_width=1.2, alpha=0.7)
            chart.layer("marked", "line", ORANGE, line_width=2.5)
        self._field = self.chart("sandbox-wavefield", DOPPLER, DELAY)
        self._field.layer("frame", "line", GREY, line_dash="dotted", line_width=1)
        self._field.layer("paths", "scatter", BLUE, size="size", alpha=0.8)
        self._dynamic = self.image(
            "sandbox-dynamic",
            TIME,
            "Frequency (kHz from centre)",
            "|H|² / mean",
            scale="linear",
            colour_bar=False,
        )
        self._dynamic.layer("marked", "line", ON_DARK, line_width=1.2)
        self._secondary = self.image("sandbox-secondary", DOPPLER, DELAY, "log₁₀ power / peak")
        self._recovered = self.image("sandbox-recovered", DOPPLER, DELAY, POWER)
        self._recovered.layer(
            "truth", "scatter", TRUE_ON_DARK, size=11, fill_alpha=0, line_width=0.8
        )
        for chart, colour in (
            (self._map, ORANGE),
            (self._field, ORANGE),
            (self._secondary, ON_DARK),
        ):
            chart.layer("marked", "scatter", colour, size=20, fill_alpha=0, line_width=2)
        height = tall(1, 118, 420)
        geometry = grid([[self._map], [self._rays]], height, "", "2.1 1")
        top = [self._response, self._dynamic, self._secondary]
        pictures = grid([top, [self._field, self._recovered, self._recovered]], height, "1 1 1.25")
        return side_by_side((geometry, 1), (pictures, 2.4))

    def _slider(self, name: str, declared: Any) -> Any:
        low, high = declared.bounds
        slider = mui.FloatSlider(
            label=declared.label + f" ({declared.unit})" * bool(declared.unit),
            description=declared.help,
            start=low,
            end=high,
            step=1.0 if high > 100 else 0.05,
            value=getattr(self.sky, name),
            size="small",
            width=215,
            margin=(0, 14),
        )
        slider.param.watch(lambda event: self._change(**{name: event.new}), "value")
        return at_once(slider)

    def _change(self, **values: Any) -> None:
        try:
            self.sky = replace(self.sky, **values)
        except InputError as error:
            self.state.main.error = str(error)
            self._show_images()
        self.refresh()

    def _load_preset(self, event: Any) -> None:
        self._marked = -1
        self._change(images=PRESETS[event.new].images)
        self._show_images()

    def _show_images(self) -> None:
        x, y, strength, screen = np.array(self.sky.images).reshape(-1, 4).T.tolist()
        columns = {"x": x, "y": y, "strength": strength, "screen": screen}
        colours = [GREEN if near else BLUE for near in screen]
        self._images.data = columns | {"size": [_size(s) for s in strength], "fill_color": colours}
        self._map.layers["images"].visible = True

    def _moved(self, attribute: str, old: Any, new: Any) -> None:
        x, y = (np.clip(new[axis], -FIELD_MAS, FIELD_MAS).tolist() for axis in "xy")
        self._change(images=tuple(zip(x, y, new["strength"], new["screen"], strict=True)))

    def _mark(self, image: int) -> None:
        self._marked = image
        self.refresh()

    def _remove(self) -> None:
        marked, self._marked = self._marked, -1
        self._change(images=tuple(image for i, image in enumerate(self.sky.images) if i != marked))
        self._show_images()

    def _start_or_stop(self) -> None:
        if self._errand.progress:
            self._errand.stop()
            return
        sky, state = self.sky, self.state
        with state.reporting():
            (scenario, settings), scratch = sky.observation(), Scratch(state.tab.scratch, False)

            def task(work: Work, publish: Callable[[Any], None]) -> Run:
                recording = simulate(scenario)
                return Pipeline(begin(recording, settings), recording, scratch, work).finish(
                    UNTIL["wavefield"]
                )

            def done(run: Run) -> None:
                self._observed = sky, run
                self.refresh()

            self._errand.start(
                sky, task, done, lambda message: setattr(state.main, "error", message)
            )

    def _show_progress(self, event: Any) -> None:
        self._observe.label = "Stop observing" if event.new else "Observe this screen"
        self._recovered.figure.title.text = "{}: {:.0%}".format(*event.new) if event.new else " "

    def is_simulated(self, now: Moment) -> bool:
        return True

    def update(self, now: Moment) -> None:
        sky, image = self.sky, self._marked if self._marked < len(self.sky.images) else -1
        paths, (delay, doppler) = sky.paths, sky.extent
        ms, mhz, powers = 1e3 * paths.delay_s, 1e3 * sky.doppler_hz, power(paths.amplitude)
        marked = (paths.through == image).any(axis=1) & (image >= 0)
        offsets, stops = sky.rays(paths.through)[..., 0], sky.stops_kpc
        reach = max(1.15 * np.abs(offsets).max(), 1.0)
        screens = stops[1:3] if any(each[3] for each in sky.images) else stops[2:3]
        self._map.draw(
            "The sky",
            pulsar=([0], [0]),
            marked=([sky.images[image][0]], [sky.images[image][1]]) if image >= 0 else None,
        )
        self._rays.draw(
            "Rays", screens=([[d, d] for d in screens], [[-reach, reach]] * len(screens))
        )
        for layer, chosen in (("paths", ~marked), ("marked", marked)):
            self._rays.draw(None, **{layer: ([stops] * chosen.sum(), list(offsets[chosen]))})
            stems = ([[x, x] for x in ms[chosen]], [[0, y] for y in powers[chosen]])
            self._response.draw("Impulse response", **{layer: stems})
        edge = min(np.sqrt(delay / sky.curvature), doppler) * np.linspace(-1, 1, 41)
        self._field.draw(
            "Wavefield",
            frame=(1e3 * edge, 1e3 * sky.curvature * edge**2),
            paths={"x": mhz, "y": ms, "size": _size(np.sqrt(powers / powers.max()))},
            marked=(mhz[marked], ms[marked]),
        )
        self._secondary.draw(marked=(mhz[marked], ms[marked]))
        self._show_spectra(sky, np.flatnonzero(marked)[:1])
        self._show_recovery(sky)
        facts = (
            f"Marked: τ = <b>{ms[marked][0]:.3f} ms</b>, f_D = <b>{mhz[marked][0]:.2f} mHz</b>."
            if marked.any()
            else _HELP
        )
        self.changes.set(
            self._facts, object=f"{facts} η&nbsp;=&nbsp;<b>{sky.curvature:.3g}&nbsp;s³</b>"
        )

    def _show_spectra(self, sky: Sky, path: Any) -> None:
        if self.differs("spectra", sky):
            spectra = sky.spectra()
            dynamic = replace(spectra.dynamic, y=1e3 * (spectra.dynamic.y - sky.frequency_mhz))
            self._window = (0, dynamic.x[-1] / 2, -dynamic.y[-1] / 5, dynamic.y[-1] / 5)
            self._dynamic.set_limits(0, 4)
            self._dynamic.show(dynamic, "Dynamic spectrum", home=self._window)
            delay, doppler = 1e3 * np.array(sky.extent)
            home = (-1.5 * doppler, 1.5 * doppler, 0, delay)
            self._secondary.show(spectra.secondary, "Secondary spectrum", home=home)
        # An image beats with the direct ray in fringes along which ντ + f_D t is constant.
        times, delay = np.array(self._window[:2]), sky.paths.delay_s[path].clip(1e-9)
        turns = np.arange(-2, 3)[:, None] - sky.doppler_hz[path, None, None] * (
            times - times.mean()
        )
        lines = list((turns / delay[:, None, None] / 1e3).reshape(-1, 2))
        self._dynamic.draw(marked=([times] * len(lines), lines))

    def _show_recovery(self, sky: Sky) -> None:
        run = self._observed[1] if self._observed and self._observed[0] == sky else None
        if not self.differs("recovery", run):
            return
        if not (run and run.wavefield and run.envelope):
            self._recovered.clear(" ")
            self._recovered.show(None, "Recovered: not observed yet")
            return
        image, (delay, doppler) = intensity(run.wavefield, origin=run.envelope.apex), sky.extent
        image = replace(image, x=image.x * 1e9 * sky.frequency_mhz / US_PER_DAY)
        self._recovered.set_limits(-3.5, 0)
        home = (-1e3 * doppler, 1e3 * doppler, -50 * delay, 1e3 * delay)
        self._recovered.show(image, f"Recovered from {len(run.pulses)} pulses", home=home)
        self._recovered.draw(truth=(1e3 * sky.doppler_hz, 1e3 * sky.paths.delay_s))


def _size(strength: Any) -> Any:
    return 4 + 11 * strength
