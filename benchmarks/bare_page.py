"""The peer for the browser's timings: Panel, a slider that redraws one image, and no science."""

from typing import Any

import numpy as np
import panel as pn
from bokeh.plotting import figure
from panel.io.server import get_server


def _page() -> Any:
    def pixels(seed: int) -> Any:
        return np.random.default_rng(seed).random((300, 300), np.float32)

    def redraw(event: Any) -> None:
        image.data_source.data = {"image": [pixels(event.new)]}

    plot = figure(name="bare", width=700, height=520)
    image = plot.image([pixels(0)], x=0, y=0, dw=1, dh=1, palette="Inferno256")
    slider = pn.widgets.IntSlider(label="Band", end=1000)
    slider.param.watch(redraw, "value")
    return pn.Row(slider, plot)


if __name__ == "__main__":
    server = get_server({"/": _page}, address="127.0.0.1", port=0)
    print(f"The bare page is at http://localhost:{server.port}/", flush=True)
    server.start()
    server.io_loop.start()
