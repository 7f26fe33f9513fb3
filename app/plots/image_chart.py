"""An image sent at the resolution of the screen, and again in more detail on each zoom."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from bokeh import events, models, palettes

from gpirf_core.wavefield.intensity import Image

from .changes import Changes
from .chart import Chart
from .style import BLUE, DIVERGING

_FLOOR = 1e-12
_MOST_PIXELS = 1600
Zoom = tuple[float, float, float, float]


class ImageChart(Chart):
    """``scale`` is "log" (of the value over the peak), "linear" or "diverging"."""

    def __init__(
        self,
        changes: Changes,
        name: str,
        x: str,
        y: str,
        value: str,
        scale: str = "log",
        linked: "ImageChart | None" = None,
        colour_bar: bool = True,
    ) -> None:
        ranges = (
            (linked.figure.x_range, linked.figure.y_range)
            if linked
            else (models.Range1d(), models.Range1d())
        )
        super().__init__(changes, name, x, y, x_range=ranges[0], y_range=ranges[1])
        self._scale, self._leader = scale, linked or self
        self._family: list[ImageChart] = linked._family if linked else []
        self._family.append(self)
        self._image: Image | None = None
        self._peak, self._extent = 1.0, (0.0, 1.0, 0.0, 1.0)
        self._cuts: tuple[Chart, Chart] | None = None
        self.on_zoom: Callable[[Zoom | None], None] = lambda zoom: None
        palette = (
            palettes.interp_palette(DIVERGING, 255) if scale == "diverging" else palettes.Inferno256
        )
        self._colours = models.LinearColorMapper(
            palette=palette, low=-5, high=0, nan_color="#8b929e33"
        )
        columns = ("image", "x", "y", "dw", "dh")
        glyph = models.Image(color_mapper=self._colours, **{name: name for name in columns})
        plot, pixels = self.figure, self._add(glyph, value, columns)
        self._pixels = pixels.data_source
        plot.grid.visible = False
        tips = [(x, "$x{0.[0000]}"), (y, "$y{0.[0000]}"), (value, "@image{0.[000]}")]
        plot.add_tools(models.HoverTool(renderers=[pixels], tooltips=tips, visible=False))
        plot.add_tools(models.WheelZoomTool(modifiers="ctrl", visible=False))
        plot.toolbar.active_scroll = plot.toolbar.tools[-1]
        if colour_bar:
            bar = models.ColorBar(color_mapper=self._colours, title=value, width=10, padding=4)
            plot.add_layout(bar, "right")
        plot.on_event(events.RangesUpdate, self._zoomed)
        self._size = {"inner_width": 300, "inner_height": 300}
        for side in self._size:
            plot.on_change(side, self._resized)
        self._sent: tuple[Any, ...] = ()

    def with_cuts(self) -> tuple[Chart, Chart]:
        """Charts of the sums along each axis of what is in view, to stand above and beside."""
        plot, name = self.figure, self.figure.name
        above = Chart(
            self.changes,
            f"{name}-across",
            plot.xaxis[0].axis_label,
            "log₁₀ Σ",
            x_range=plot.x_range,
        )
        beside = Chart(
            self.changes, f"{name}-along", "log₁₀ Σ", plot.yaxis[0].axis_label, y_range=plot.y_range
        )
        above.figure.xaxis.visible = beside.figure.yaxis.visible = False
        above.figure.yaxis.ticker.desired_num_ticks = (
            beside.figure.xaxis.ticker.desired_num_ticks
        ) = 2
        for cut in (above, beside):
            cut.figure.toolbar.tools = cut.figure.toolbar.tools[3:]
            cut.figure.toolbar.active_drag = None
            cut.figure.update(title=None, toolbar_inner=True)
            cut.layer("sum", "line", BLUE, line_width=1)
        self._cuts = above, beside
        return self._cuts

    def show(
        self, image: Image | None, title: str, zoom: Zoom | None = None, home: Zoom | None = None
    ) -> None:
        """The view is kept unless ``home``, by default the image's extent, has changed."""
        self.draw(title)
        peak = float(np.fmax.reduce(image.values, axis=None, initial=0)) if image else 1.0
        self.changes.call(partial(self._replace, image, peak or 1.0, zoom, home))

    def set_limits(self, low: float, high: float) -> None:
        self.changes.set(self._colours, low=low, high=max(high, low + 1e-12))

    def _replace(
        self, image: Image | None, peak: float, zoom: Zoom | None, home: Zoom | None
    ) -> None:
        self._image, self._peak, self._sent = image, peak, ()
        if image is None:
            self._pixels.data = {key: [] for key in self._pixels.data}
            return
        extent = home or _extent(image)
        if self._leader is self and not np.allclose(extent, self._extent, rtol=1e-6, atol=0):
            self._extent, view = extent, zoom or extent
            self.figure.x_range.update(
                start=view[0], end=view[1], reset_start=extent[0], reset_end=extent[1]
            )
            self.figure.y_range.update(
                start=view[2], end=view[3], reset_start=extent[2], reset_end=extent[3]
            )
        self._send()

    def _view(self) -> Zoom:
        x, y = self.figure.x_range, self.figure.y_range
        return x.start, x.end, y.start, y.end

    def _zoomed(self, event: Any) -> None:
        view = self._view()
        if np.isfinite(view).all():
            for chart in self._family:
                chart._send()
            whole = np.allclose(view, self._leader._extent, rtol=1e-6, atol=0)
            self._leader.on_zoom(None if whole else view)

    def _resized(self, side: str, old: int, new: int) -> None:
        """No more pixels than the screen has, or the browser would drop rows, and peaks too."""
        if new > 0:
            self._size[side] = int(np.clip(new, 16, _MOST_PIXELS))
            self.figure.document.add_next_tick_callback(self._send)  # once both sides are known

    def _send(self) -> None:
        if self._image is None:
            return
        view = self._view()
        visible, size = self._image.crop(view[:2], view[2:]), list(self._size.values())
        steps = [-(-n // most) for n, most in zip(visible.values.shape[::-1], size, strict=True)]
        if self._sent == (wanted := (_extent(visible), steps)):
            return
        self._sent = wanted
        shown = visible.reduce(size[0], size[1], np.fmax)
        values = self._log(shown.values) if self._scale == "log" else shown.values
        left, right, bottom, top = _extent(shown)
        pixels = np.ascontiguousarray(values, np.float32)
        self._pixels.data = {
            "image": [pixels],
            "x": [left],
            "y": [bottom],
            "dw": [right - left],
            "dh": [top - bottom],
        }
        if self._cuts:
            self._send_cuts(visible, size[1])

    def _log(self, values: Any) -> Any:
        return np.log10(np.maximum(values * np.float32(1 / self._peak), np.float32(_FLOOR)))

    def _send_cuts(self, visible: Image, height: int) -> None:
        assert self._cuts
        across, along = visible.values.sum(axis=0), visible.values.sum(axis=1)
        rows = Image(np.stack([along, along], axis=1), np.arange(2.0), visible.y).reduce(2, height)
        floor = self._colours.low
        lines = (
            {"x": visible.x, "y": self._log(across).clip(floor)},
            {"x": self._log(rows.values[:, 0]).clip(floor), "y": rows.y},
        )
        for cut, line in zip(self._cuts, lines, strict=True):
            cut.layers["sum"].update(visible=True)
            cut.layers["sum"].data_source.data = line


def _extent(image: Image) -> Zoom:
    dx, dy = image.pixel
    return image.x[0] - dx / 2, image.x[-1] + dx / 2, image.y[0] - dy / 2, image.y[-1] + dy / 2
