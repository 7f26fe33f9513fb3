"""The peer for starts: one slider and one image on the explorer's libraries, and no science."""

from typing import Any

import numpy as np
import panel_material_ui as mui
from bokeh.plotting import figure
from panel.io.server import get_server


def _page() -> Any:
    plot = figure(name="bare")
    plot.image([np.eye(300, dtype=np.float32)], x=0, y=0, dw=1, dh=1)
    return mui.Page(sidebar=[mui.IntSlider(label="Band")], main=[plot])


if __name__ == "__main__":
    server = get_server({"/": _page}, address="127.0.0.1", port=0)
    print(f"The bare page is at http://localhost:{server.port}/", flush=True)
    server.start()
    server.io_loop.start()
