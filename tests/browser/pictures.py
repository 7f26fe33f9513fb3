"""Read back what a chart shows."""

import numpy as np

from gpirf_core.wavefield.intensity import Image


def picture(visitor, chart):
    """The pixels that the browser holds, at their coordinates."""
    data = visitor.value(
        "(({image: [i], ...d}) => ({...d, shape: i.shape, pixels: [...i]}))"
        f"(chart({chart!r}).renderers.find((r) => r.data_source.data.image).data_source.data)"
    )
    rows, columns = data["shape"]
    x = data["x"][0] + data["dw"][0] * (np.arange(columns) + 0.5) / columns
    y = data["y"][0] + data["dh"][0] * (np.arange(rows) + 0.5) / rows
    return Image(np.array(data["pixels"], float).reshape(rows, columns), x, y)


def brightest(image, above):
    """The x and y of the brightest pixel higher than some y."""
    part = image.crop(None, (above, image.y[-1]))
    row, column = np.unravel_index(part.values.argmax(), part.values.shape)
    return [part.x[column], part.y[row]]


def view_of(visitor, chart):
    ranges = f"[chart({chart!r}).x_range, chart({chart!r}).y_range]"
    return visitor.value(f"{ranges}.flatMap((range) => [range.start, range.end])")


def label(visitor, chart, layer):
    visitor.until(f"layer({chart!r}, {layer!r})?.visible")
    return visitor.column(chart, layer, "text")[0]


def zoomed_below(visitor, chart, height):
    visitor.until(f"chart({chart!r}).renderers[0].data_source.data.dh[0] < {height}")
