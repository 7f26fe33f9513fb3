"""One HTML file that shows a run, with no server and no network."""

from html import escape
from pathlib import Path
from string import Template
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import layouts, models
from bokeh.embed import components
from bokeh.resources import Resources

from gpirf_core import Run
from gpirf_core.files import new_file
from gpirf_core.run.notebook import report_html

from . import figures
from .assets import static_text

_MOST_BANDS = 32
_DECADES = 8.0  # that one byte a pixel spans
_SHOW_BAND = """
const [shown, bytes] = [source.data.image[0], stack.data.image[slider.value]]
for (let i = 0; i < bytes.length; i++) shown[i] = (bytes[i] / 255 - 1) * decades
source.change.emit()
title.text = titles[slider.value]
"""


def export_html(run: Run, path: Path, overwrite: bool = False) -> None:
    plots = [hv.render(figures.pulses(run))]
    if run.wavefield:
        plots = [hv.render(figures.wavefield(run)), _by_band(run), *plots]
    if run.echo:
        plots.append(hv.render(figures.echo(run)))
    if run.profiles:
        plots.append(hv.render(figures.profiles(run)))
    for plot in layouts.column(plots).select({"type": models.Plot}):
        plot.sizing_mode, plot.toolbar.logo = None, None
    script, divs = components(plots)
    library = Resources("inline", components=["bokeh", "bokeh-gl", "bokeh-widgets"]).js_raw
    page = Template(static_text("export.html")).substitute(
        name=escape(run.info.name),
        badge='<span class="badge simulated">Simulated data</span>' * run.info.simulated,
        style=static_text("page.css"),
        library="".join(f"<script>{code}</script>" for code in library),
        plots="".join(f"<figure>{div}</figure>" for div in divs),
        report=report_html(run),
        script=script,
    )
    with new_file(path, overwrite) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _by_band(run: Run) -> Any:
    """A byte a pixel, and an even sample of very many bands, keep the file small."""
    bands = np.unique(np.linspace(0, run.info.bands - 1, _MOST_BANDS).round().astype(int)).tolist()
    elements = [figures.wavefield(run, band) for band in bands]
    middle = len(bands) // 2
    plot = hv.render(elements[middle])
    plot.name = "by-band"
    if len(bands) == 1:
        return plot
    logs = (element.dimension_values(2, flat=False) for element in elements)
    stack = [
        np.rint(255 * (1 + log / _DECADES)).clip(0, 255).astype(np.uint8).ravel() for log in logs
    ]
    slider = models.Slider(
        start=0, end=len(bands) - 1, value=middle, title="Band", width=470, margin=(5, 60)
    )
    arguments = {
        "slider": slider,
        "source": plot.renderers[0].data_source,
        "stack": models.ColumnDataSource({"image": stack}),
        "decades": _DECADES,
        "title": plot.title,
        "titles": [element.opts.get().kwargs["title"] for element in elements],
    }
    slider.js_on_change("value", models.CustomJS(args=arguments, code=_SHOW_BAND))
    return layouts.column(plot, slider)
