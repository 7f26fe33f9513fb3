"""A lasting Bokeh figure with named layers. Only data change, so zoom survives."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import panel as pn
from bokeh import events, models
from bokeh.plotting import figure

from ..assets import static_text
from .changes import Changes
from .style import GREY

_GLYPHS = {"line": models.Line, "scatter": models.Scatter}
_DOWNLOAD = static_text("download.js")
_TABLE_ICON = "data:image/svg+xml," + static_text("table.svg").strip()
# Of the points under the pointer, Bokeh would give the first.
_SELECT_NEAREST = """
const [{source, geometries: at}, {x_scale, y_scale}] = [cb_data, Bokeh.index.find_one(plot).frame]
const {x, y} = source.data
const away = (i) => Math.hypot(x_scale.compute(x[i]) - at.sx, y_scale.compute(y[i]) - at.sy)
const under = [...source.inspected.indices]
source.selected.indices = under.sort((i, j) => away(i) - away(j)).slice(0, 1)
"""


class Chart:
    def __init__(self, changes: Changes, name: str, x: str, y: str, **options: Any) -> None:
        self.changes = changes
        self.figure = plot = figure(
            name=name,
            title=" ",
            x_axis_label=x,
            y_axis_label=y,
            sizing_mode="stretch_both",
            tools="box_zoom,pan,reset",
            toolbar_location="above",
            **options,
        )
        plot.toolbar.update(logo=None, autohide=True, active_drag=plot.toolbar.tools[0])
        plot.update(min_border_right=14, context_menu=None)
        corner = {"x": 4, "y": 2, "x_units": "screen", "y_units": "screen"}
        self._mark = models.Label(text_font_size="9px", text_color=GREY, **corner)
        plot.add_layout(self._mark)
        download = models.CustomJS(args={"plot": plot, "mark": self._mark}, code=_DOWNLOAD)
        plot.add_tools(
            models.SaveTool(filename=name, description="Download as a figure (PNG)"),
            models.CustomAction(
                icon=_TABLE_ICON, description="Download as data (CSV)", callback=download
            ),
        )
        self.layers: dict[str, Any] = {}
        self._shown: dict[str, bool] = {}
        self._digests: dict[str, int] = {}

    def layer(self, name: str, glyph: str, colour: str, legend: str = "", **style: Any) -> "Chart":
        """``glyph`` is line or scatter. A style set to its own name is a column."""
        alpha = style.pop("alpha", 1)
        drawn = {"x": "x", "y": "y", "line_color": colour, "line_alpha": alpha, "line_width": 1.6}
        if glyph == "scatter":
            drawn |= {"size": 5, "line_width": 0, "fill_color": colour, "fill_alpha": alpha}
        columns = ["x", "y", *(key for key, value in style.items() if value == key)]
        self.layers[name] = renderer = self._add(_GLYPHS[glyph](**drawn | style), name, columns)
        renderer.visible = False
        if legend:
            if not self.figure.legend:
                self.figure.add_layout(models.Legend())
            item = models.LegendItem(label=legend, renderers=[renderer], visible=False)
            self.figure.legend[0].items.append(item)
        return self

    def _add(self, glyph: Any, name: str, columns: Sequence[str]) -> Any:
        """Without the copies for selecting and muting, which would treble the cost of a page."""
        source = models.ColumnDataSource({column: [] for column in columns}, syncable=False)
        plain = {"selection_glyph": None, "nonselection_glyph": None, "muted_glyph": None}
        return self.figure.add_glyph(source, glyph, name=name, **plain)

    def draw(self, title: str | None = None, **layers: Any) -> None:
        """Each layer is ``(x, y)`` of one or more lines, a table of columns, or None to hide."""
        if title is not None:
            self.changes.set(self.figure.title, text=title)
        for name, data in layers.items():
            renderer, shown = self.layers[name], data is not None
            if data is not None:
                columns = data if isinstance(data, dict) else dict(zip("xy", data, strict=True))
                self._send_layer(name, {key: _column(values) for key, values in columns.items()})
            if shown != self._shown.get(name, False):
                self._shown[name] = shown
                items = [item for box in self.figure.legend for item in box.items]
                for model in (renderer, *(item for item in items if renderer in item.renderers)):
                    self.changes.set(model, visible=shown)

    def _send_layer(self, name: str, columns: dict[str, Any]) -> None:
        """Unless it is unchanged, which spares its chart a repaint."""
        digest = hash(tuple(column.tobytes() for column in columns.values()))
        if digest != self._digests.get(name):
            self._digests[name] = digest
            self.changes.set(self.layers[name].data_source, data=columns)

    def clear(self, title: str) -> None:
        self.draw(title, **dict.fromkeys(self.layers))

    def label_simulated(self, simulated: bool) -> None:
        """In the picture itself, so that the label goes with every download."""
        self.changes.set(self._mark, text="simulated" * simulated)

    def on_pick(self, layers: Sequence[str], action: Callable[[float, float], None]) -> None:
        """Call ``action`` with the x and y of a clicked point."""
        renderers = [self.layers[name] for name in layers]
        tips = [
            (self.figure.xaxis[0].axis_label, "@x{0.[000]}"),
            (self.figure.yaxis[0].axis_label, "@y"),
        ]
        nearest = models.CustomJS(args={"plot": self.figure}, code=_SELECT_NEAREST)
        self.figure.add_tools(
            models.TapTool(
                renderers=renderers, visible=False, behavior="inspect", callback=nearest
            ),
            models.HoverTool(renderers=renderers, tooltips=tips, visible=False, limit=1),
        )
        for renderer in renderers:
            source = renderer.data_source

            def picked(attribute: str, old: Any, new: Any, source: Any = source) -> None:
                if len(new) and new[0] < len(source.data["x"]):
                    action(float(source.data["x"][new[0]]), float(source.data["y"][new[0]]))
                    source.selected.indices = []

            source.selected.on_change("indices", picked)

    def on_box(self, action: Callable[[Any, Any], None], dimensions: str = "both") -> None:
        """Dragging then calls ``action`` with the x and y spans of a box, instead of zooming."""
        tool = models.BoxSelectTool(renderers=[], dimensions=dimensions, description="Drag a box")
        self.figure.add_tools(tool)
        self.figure.toolbar.active_drag = tool

        def dragged(event: Any) -> None:
            box = event.geometry
            if event.final and box["type"] == "rect":
                action(sorted((box["x0"], box["x1"])), sorted((box["y0"], box["y1"])))

        self.figure.on_event(events.SelectionGeometry, dragged)


def _column(values: Any) -> Any:
    """Several lines go as one with gaps, since Bokeh would send each in a message of its own."""
    column = np.array(values)
    if column.ndim == 2:
        return np.pad(column.astype(float), [(0, 0), (0, 1)], constant_values=np.nan).ravel()
    return column


def thinned(x: Any, y: Any, most: int = 700) -> tuple[Any, Any]:
    """A long line with only the lowest and highest point of each run, which looks the same."""
    if (run := -(-2 * len(x) // most)) < 4:
        return x, y
    runs = np.nan_to_num(y[: len(y) // run * run]).reshape(-1, run)
    ends = np.sort([runs.argmin(axis=1), runs.argmax(axis=1)], axis=0) + run * np.arange(len(runs))
    return x[ends.T.ravel()], y[ends.T.ravel()]


def error_bars(x: Any, y: Any, error: Any) -> tuple[Any, Any]:
    return np.column_stack([x, x]), np.column_stack([y - error, y + error])


def box_outline(x: Sequence[float], y: Sequence[float]) -> tuple[list[float], list[float]]:
    return [x[0], x[-1], x[-1], x[0], x[0]], [y[0], y[0], y[-1], y[-1], y[0]]


def grid(rows: Sequence[Sequence[Any]], height: str, widths: str = "", heights: str = "") -> Any:
    """Charts in rows, with their frames lined up. A chart named twice spans both cells."""
    cells: dict[Any, list[tuple[int, int]]] = {}
    for r, row in enumerate(rows):
        for c, chart in enumerate(row):
            if chart is not None:
                cells.setdefault(chart.figure, []).append((r, c))
    children = [
        (plot, *at[0], at[-1][0] - at[0][0] + 1, at[-1][1] - at[0][1] + 1)
        for plot, at in cells.items()
    ]

    def tracks(shares: str, count: int) -> list[str]:
        return [f"minmax(0, {share}fr)" for share in shares.split() or ["1"] * count]

    box = models.GridBox(
        children=children,
        rows=tracks(heights, len(rows)),
        cols=tracks(widths, len(rows[0])),
        sizing_mode="stretch_width",
        styles={"height": height},
        spacing=4,
    )
    return pn.pane.Bokeh(box, sizing_mode="stretch_width", styles=dict(box.styles), margin=(2, 6))
