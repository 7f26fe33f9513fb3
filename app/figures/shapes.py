"""Lines that many figures need."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpirf_core.arrays import Array

from .description import Line


def thinned(x: Array, y: Array, most: int = 900) -> tuple[Array, Array]:
    """A long line with only the lowest and highest point of each run, which looks the same."""
    if (run := -(-2 * len(x) // most)) < 4:
        return x, y
    runs = np.nan_to_num(y[: len(y) // run * run]).reshape(-1, run)
    ends = np.sort([runs.argmin(axis=1), runs.argmax(axis=1)], axis=0) + run * np.arange(len(runs))
    return x[ends.T.ravel()], y[ends.T.ravel()]


def error_bars(name: str, x: Any, y: Any, colour: str, *, dx: Any = 0.0, dy: Any = 0.0) -> Line:
    """±``dx`` and ±``dy`` about each point."""
    x, y, dx, dy = np.broadcast_arrays(*(np.atleast_1d(values) for values in (x, y, dx, dy)))
    across = np.column_stack([x - dx, x + dx, x, x]).reshape(-1, 2)
    up = np.column_stack([y, y, y - dy, y + dy]).reshape(-1, 2)
    return Line(name, across, up, colour, width=1.2)


def box_outline(x: Sequence[float], y: Sequence[float]) -> tuple[list[float], list[float]]:
    return [x[0], x[-1], x[-1], x[0], x[0]], [y[0], y[0], y[-1], y[-1], y[0]]


def steps(edges: Array, heights: Array) -> tuple[Array, Array]:
    """The outline of a histogram."""
    return np.repeat(edges, 2)[1:-1], np.repeat(heights, 2)
