"""From bytes in any layout to rows of samples, by two kernels: one converts, one looks up."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Array, kernel
from .layouts import Code, Layout

_LONG_HEAP = 16  # samples; a shorter heap is not worth a loop of its own
_CACHED_BYTES = 2**14  # that every lane passes over before the next are touched


@dataclass(frozen=True)
class Lanes:
    """Evenly spaced samples of one stream are a lane: its first cell, target and table."""

    source: Array
    target: Array
    table: Array


class Unpacker:
    """Works in units: the fewest ``samples`` of every stream that fill whole ``bytes``.

    A cell is what a kernel loads: one number, or the one or two bytes that hold a coded sample.
    """

    def __init__(self, layout: Layout, channels: int, polarisations: int, real: bool) -> None:
        self._layout, self._real = layout, real
        code, heap = layout.code, layout.heap
        self._strides = _strides(layout, channels, polarisations, real)
        sample_bits = code.bits * (1 if real else self._strides["re, im"] + 1)
        self._cell_bits = code.bits if code.dtype else 8 * math.ceil(sample_bits / 8)
        heap_bits = self._strides["time"] * code.bits
        heaps = self._cell_bits // math.gcd(self._cell_bits, heap_bits)
        self.samples, self.bytes = heaps * heap, heaps * heap_bits // 8
        self.cell_bytes = self._cell_bits // 8
        self._period = self.samples if heap < _LONG_HEAP else 1 + layout.swapped

    def lanes(self, channels: Array, polarisations: Array, rows: Array) -> Lanes:
        """For the streams whose samples are to go to these offsets of the output."""
        strides, phases = self._strides, np.arange(self._period)
        heaps, within = np.divmod(phases ^ self._layout.swapped, self._layout.heap)
        streams = channels * strides.get("channel", 0) + polarisations * strides.get("pol", 0)
        numbers = streams[:, None] + heaps * strides["time"] + within * strides.get("heap", 0)
        cells, places = np.divmod(numbers.ravel(), self._cell_bits // self._layout.code.bits)
        return Lanes(cells, (rows[:, None] + phases).ravel(), places)

    def unpack(
        self, raw: Array, lanes: Lanes, out: Array, sources: Array, targets: Array, units: int
    ) -> None:
        """From each byte ``sources`` of ``raw``, so many units to each offset ``targets``."""
        code, unit_cells = self._layout.code, self.bytes // self.cell_bytes
        sources, count, stride = sources // self.cell_bytes, units, unit_cells
        if self._period < self.samples:
            steps = np.arange(units)
            sources = (sources[:, None] + steps * unit_cells).ravel()
            targets = (targets[:, None] + steps * self.samples).ravel()
            count, stride = self.samples // self._period, self._strides["heap"] * self._period
        cells = raw[: len(raw) // self.cell_bytes * self.cell_bytes]
        together = max(_CACHED_BYTES // (stride * self.cell_bytes), 64)
        walk = (sources, targets, lanes.source, lanes.target, count, stride, self._period, together)
        if code.dtype:
            _convert(_numbers(cells, code), out.view(np.float32), 1 if self._real else 2, *walk)
        else:
            tables = _tables(code, self._cell_bits, 0 if self._real else self._strides["re, im"])
            cells, words = cells.view(f"<u{self.cell_bytes}"), f"u{out.itemsize}"
            _look_up(cells, out.view(words), tables.view(words), lanes.table, *walk)


def fill_by_units(out: Array, first: int, unit: int, fill: Callable[[Array, int], None]) -> None:
    """Fill any samples, by a function that takes whole units and the number of the first."""
    count = out.shape[-1]
    head = -first % unit
    body = (count - head) // unit * unit
    if body == count or body > 4 * unit:
        fill(out[..., head : head + body], (first + head) // unit)
        edges = [(0, head), (head + body, count)]
    else:
        edges = [(0, count)]
    for start, stop in edges:
        if stop > start:
            number, lead = divmod(first + start, unit)
            padded = np.empty((*out.shape[:-1], -((start - stop - lead) // unit) * unit), out.dtype)
            fill(padded, number)
            out[..., start:stop] = padded[..., lead : lead + stop - start]


def _strides(layout: Layout, channels: int, polarisations: int, real: bool) -> dict[str, int]:
    """Numbers from one step of each axis to the next, inside one plane."""
    sizes = {"channel": channels, "pol": polarisations, "re, im": 1 if real else 2, "time": 1}
    strides, stride = {}, 1
    for name in reversed(layout.names[layout.planar :]):
        strides["heap" if name.isdecimal() else name] = stride
        stride *= int(name) if name.isdecimal() else sizes[name]
    return strides


def _numbers(raw: Array, code: Code) -> Array:
    numbers = raw.view(code.dtype)
    if not code.offset_binary:
        return numbers
    signed = (numbers ^ (1 << code.bits - 1)).view(f"i{numbers.itemsize}")
    if not numbers.min():
        signed[numbers == 0] = 0
    return signed


@cache
def _tables(code: Code, cell_bits: int, imaginary_after: int) -> Array:
    """``[place in a cell, cell]``: the sample that begins at that place."""
    shifts = np.arange(0, cell_bits, code.bits)
    if code.high_first:
        shifts ^= 8 - code.bits
    codes = np.arange(1 << cell_bits) >> shifts[:, None] & (1 << code.bits) - 1
    numbers = np.array(code.levels, np.float32)[codes]
    if not imaginary_after:
        return numbers
    parts = np.stack([numbers[:-imaginary_after], numbers[imaginary_after:]], axis=-1)
    return parts.view(np.complex64)[..., 0]


@kernel
def _convert(
    cells: Array,
    out: Array,
    parts: int,
    sources: Array,
    targets: Array,
    lane_sources: Array,
    lane_targets: Array,
    count: int,
    stride: int,
    period: int,
    together: int,
) -> None:
    one, step, hop = np.uint64(1), np.uint64(stride), np.uint64(parts * period)
    for run in range(len(sources)):
        for done in range(0, count, together):
            size = min(together, count - done)
            for lane in range(len(lane_sources)):
                source = cells[sources[run] + lane_sources[lane] + done * stride :]
                target = out[(targets[run] + lane_targets[lane] + done * period) * parts :]
                # The common strides are spelt out, so that they compile to SIMD.
                if period == 1 and stride == parts:
                    for i in range(parts * size):
                        target[i] = source[i]
                elif period == 1 and stride == 4 and parts == 2:
                    for i in range(size):
                        target[2 * i] = source[4 * i]
                        target[2 * i + 1] = source[4 * i + 1]
                elif parts == 2:
                    for j in range(np.uint64(size)):  # unsigned, so that none is tested for < 0
                        target[j * hop] = source[j * step]
                        target[j * hop + one] = source[j * step + one]
                else:
                    for j in range(np.uint64(size)):
                        target[j * hop] = source[j * step]


@kernel
def _look_up(
    cells: Array,
    out: Array,
    tables: Array,
    lane_tables: Array,
    sources: Array,
    targets: Array,
    lane_sources: Array,
    lane_targets: Array,
    count: int,
    stride: int,
    period: int,
    together: int,
) -> None:
    step, hop = np.uint64(stride), np.uint64(period)
    for run in range(len(sources)):
        for done in range(0, count, together):
            for lane in range(len(lane_sources)):
                source = cells[sources[run] + lane_sources[lane] + done * stride :]
                target = out[targets[run] + lane_targets[lane] + done * period :]
                table = tables[lane_tables[lane]]
                for j in range(np.uint64(min(together, count - done))):
                    target[j * hop] = table[source[j * step]]
