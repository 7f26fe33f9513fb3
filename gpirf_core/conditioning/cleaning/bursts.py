"""Sparks, strokes, radar and saturation: brief excesses that cannot be the pulsar.

Each test rules the pulsar out, so whatever remains in doubt is kept. Times are in chunks.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..dispersion import dispersion_delay
from ..masking import CHUNK
from .events import LEAST_ENERGY, RAISED, Events
from .grid import Tile
from .sifting import Sifter

_PLAIN_ENERGY = 30.0  # below this, only dispersion can tell a burst from a pulse
_AUDIBLE_ENERGY = 8.0  # a tenth of it would show in another band
_NOISE = CHUNK**-0.5  # of one chunk's excess, at most
_DEAF = 4.0  # times this band's noise level, at which another is no witness
_LEAST_LAG = 3
_NEIGHBOURS = 3
_LONGEST_REACH = 2**17  # of another band that is worth reading for one event

_Witness = Callable[[int, int, int], Array]  # a band's excess, from a chunk on, for so many


class BurstFinder:
    def __init__(self, sifter: Sifter, dm: float) -> None:
        self._sifter, self._grid, self._dm = sifter, sifter.grid, dm
        info, reference = sifter.reader.recording.info, sifter.reference
        half, rate = info.sample_rate / 2e6, info.sample_rate / CHUNK
        self._lag_per_dm = dispersion_delay(rate, info.frequency_mhz, math.inf)
        edges = info.frequency_mhz + np.array([[-half], [half]])
        self._smear = np.ptp(dispersion_delay(dm * rate, edges, math.inf), axis=0)
        hearing = (reference.scale > 0) & (reference.noise_share > 0.5)
        self._witnesses = np.flatnonzero(hearing.any(axis=1))
        self._polarisations = info.polarisations

    def find(self, tile: Tile) -> Array | None:
        """``[band, cell, chunk]`` to blank."""
        excess = self._sifter.sifted(tile).excess
        raised = np.where(excess > RAISED, excess, 0).sum(axis=(1, 2))
        found = np.zeros(excess.shape, bool)
        for row in np.flatnonzero(raised > (LEAST_ENERGY if self._dm else _PLAIN_ENERGY)):
            found[row] = self._in_band(tile, row).reshape(found.shape[1:])
        return found if found.any() else None

    def _in_band(self, tile: Tile, row: int) -> Array:
        grid, sifter, band = self._grid, self._sifter, tile.bands[row]
        cells, inner, each = (
            grid.cells(tile, grid.pulse_cells),
            grid.cells(tile),
            grid.cell // CHUNK,
        )
        first = cells.start * each
        own = range(inner.start * each - first, inner.stop * each - first)
        events = Events.find(self._excess(tile.stretch, band, first, len(cells) * each), own)
        if not len(events):
            return np.zeros(len(own), bool)
        loudest = _DEAF * sifter.sifted(tile).level[row].min()

        def witness(other: int, start: int, count: int) -> Array:
            return self._excess(tile.stretch, other, first + start, count, loudest)

        broad = sifter.gather(lambda t: sifter.sifted(t).broad, tile, cells, 1)[row].repeat(each)
        flat = events.flat(self._polarisations, broad, sifter.slowest_sweep * each)
        return events[flat | self._out_of_step(events, band, witness)].mask()[own.start : own.stop]

    def _out_of_step(self, events: Events, band: int, witness: _Witness) -> Array:
        """The events that are too short for the dispersion, or that other bands contradict."""
        others = self._witnesses[self._witnesses != band]
        others = others[np.argsort(np.abs(self._lag_per_dm[others] - self._lag_per_dm[band]))]
        heard, prompt, lagging = np.zeros((3, len(events)), int)  # counts of other bands
        for other in dict.fromkeys([*others[:2].tolist(), *others[-1:].tolist()]):
            lag, count = self._lag(band, other, self._dm), len(events.excess)
            timing = _timing(events, witness(other, 0, count), witness(other, lag, count), lag)
            heard, prompt, lagging = np.add([heard, prompt, lagging], timing[:3])
            if timing.only_lagging.all():
                break
        width, confirmed = events.share_of_smear(self._smear[band]), lagging > 0
        unheard = ~confirmed & (heard >= 2) & (events.energy > _AUDIBLE_ENERGY)
        undispersed = (prompt > lagging) & np.isfinite(width)
        ruled_out = (width <= 1 / 16) | (unheard & (width <= 1 / 3)) | undispersed
        alone = partial(self._alone, band, others[:_NEIGHBOURS].tolist(), witness)
        for event in np.flatnonzero(~ruled_out & ~confirmed & (events.energy > _PLAIN_ENERGY)):
            start, length = int(events.start[event]), int(events.length[event])
            ruled_out[event] = alone(start, length, events.energy[event])
        return ruled_out

    def _alone(
        self,
        band: int,
        others: list[int],
        witness: _Witness,
        start: int,
        length: int,
        energy: float,
    ) -> bool:
        """Whether other bands show next to nothing, at any time when the same pulse might arrive.

        A band may be in a scintillation null, so the fewer there are, the less they may show.
        """
        most, heard = 0.0, 0
        for other in others:
            lag, usual = (self._lag(band, other, dm) for dm in (self._sifter.highest_dm, self._dm))
            if abs(lag) > _LONGEST_REACH or np.isnan(witness(other, start + usual, length)).any():
                continue
            running = np.nancumsum(witness(other, start + min(lag, 0) - 2, length + abs(lag) + 3))
            highest = np.max(running[length:] - running[:-length], initial=0)
            most, heard = max(most, highest + 2 * _NOISE * math.sqrt(length)), heard + 1
            if energy < most * _contrast_needed(len(others)):
                return False
        return heard > 0 and energy > most * _contrast_needed(heard)

    def _lag(self, band: int, other: int, dm: float) -> int:
        return round(dm * (self._lag_per_dm[other] - self._lag_per_dm[band]))

    def _excess(
        self, stretch: int, band: int, first: int, count: int, loudest: float = math.inf
    ) -> Array:
        """Of some chunks of a band; NaN where it is unknown, or the noise is too loud to tell."""
        grid, out = self._grid, np.full(count, np.nan, np.float32)
        cells = grid.cells_over(first * CHUNK, (first + count) * CHUNK)
        for tile in grid.tiles(stretch, cells, range(band, band + 1)):
            sifted, row = self._sifter.sifted(tile), band - tile.bands.start
            deaf = sifted.level[row].min(axis=0) > loudest
            values = np.where(deaf[:, None], np.nan, sifted.excess[row]).ravel()
            origin = tile.number * grid.tile // CHUNK
            low, high = max(first, origin), min(first + count, origin + len(values))
            out[low - first : high - first] = values[low - origin : high - origin]
        return out


def _contrast_needed(witnesses: int) -> float:
    return 10 ** (4.5 / witnesses)


class _Timing(NamedTuple):
    """What another band shows of each event."""

    heard: Array  # it has data there
    prompt: Array  # the event, with no delay
    lagging: Array  # something, when the pulsar would arrive
    only_lagging: Array


def _timing(events: Events, same: Array, lagged: Array, lag: int) -> _Timing:
    x, unknown = events.excess, np.isnan(same + lagged)
    same, lagged = np.where(unknown, 0.0, [same, lagged]).astype(float)
    near = np.maximum(lagged, np.maximum(np.roll(lagged, 1), np.roll(lagged, -1)))
    products = [x * x, x * same, x * lagged, x * near, same * same, same * lagged, lagged * lagged]
    pad = np.maximum(np.minimum(events.length, abs(lag)), 2)
    xx, xs, xl, xn, ss, sl, ll, gaps = events.total(np.array([*products, unknown]), pad)
    alike = (xs > np.maximum(0.1 * xx, 6 * _NOISE * np.sqrt(xx))) & (xs**2 > 0.6 * xx * ss)
    # In a fit of the event by both series, the lagged one would get little of the weight.
    prompt = alike & (xl * ss - xs * sl < 0.4 * (xs * ll - xl * sl)) & (abs(lag) >= _LEAST_LAG)
    heard = gaps == 0
    lagging = heard & ~prompt & (xn > 0.1 * xx)
    return _Timing(heard, heard & prompt, lagging, lagging & ~alike)
