"""The record of what was blanked, by band and time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Array
from ...recording.base import RecordingInfo
from ...work import Work, chunks
from .cleaner import Cleaner
from .grid import Tile

_MOST_TIMES = 512
_SAMPLES_A_TASK = 2**24
_WORTH_A_NOTE = 1e-4  # of a band's samples
_CHANGED_DB = 3.0
_HELD, _BLANKED, _LINES, _BURSTS, _FAULTS, _LEVEL = range(6)
_CAUSES = {
    _LINES: "Narrow interference",
    _BURSTS: "Impulsive or broad interference",
    _FAULTS: "Stuck or faded samples and jumps in level",
}


@dataclass(frozen=True, eq=False)
class Blanking:
    """Arrays are ``[band, time]``, and NaN where there are no data."""

    time_edges_s: Array  # after the epoch, as recorded: the bands are not dedispersed
    share: Array
    notes: tuple[str, ...]
    level_db: Array  # of the noise that was divided out, from its usual level


def tally_blanking(cleaner: Cleaner, work: Work) -> Blanking:
    """Verdicts that this process still holds are not worked out again."""
    grid, info = cleaner.grid, cleaner.recording.info
    stretches = range(len(grid.stretches.length))
    cells = [range(grid.cells_in(stretch)) for stretch in stretches]
    tiles = [tile for s in stretches for tile in grid.tiles(s, cells[s], range(info.bands))]
    tiles.sort(key=lambda tile: (tile.stretch, tile.number))
    times = np.clip(len(cells) if len(cells) > 32 else sum(map(len, cells)) // 2, 1, _MOST_TIMES)
    edges = np.linspace(info.start, info.start + info.duration, times + 1)
    each = len(tiles[0].bands) * min(grid.tile, int(grid.stretches.length.max()))
    jobs = [tiles[part] for part in chunks(len(tiles), _SAMPLES_A_TASK // each)]
    sums = np.zeros((6, info.bands, times))
    for part in work.map(partial(_tally, cleaner, edges), jobs, "Noting what was blanked"):
        sums += part
    share, level = sums[[_BLANKED, _LEVEL]] / np.where(sums[_HELD] > 0, sums[_HELD], np.nan)
    return Blanking(edges, share, tuple(_notes(info, sums.sum(axis=-1), level)), level)


def _tally(cleaner: Cleaner, edges: Array, tiles: Sequence[Tile]) -> Array:
    """``[_HELD to _LEVEL, band, time]``, each summed over chunks and polarisations."""
    grid, sums = cleaner.grid, np.zeros((6, len(cleaner.live), len(edges) - 1))
    for tile in tiles:
        verdict, bands = cleaner.verdict(tile), slice(tile.bands.start, tile.bands.stop)
        parts = np.zeros((6, *verdict.shape[:3]))
        held = np.broadcast_to(cleaner.live[bands, :, None, None], verdict.shape)
        held = held if verdict.missing is None else held & ~verdict.missing
        parts[_HELD] = held.sum(axis=-1)
        if not verdict.leaves_alone:
            parts[_BLANKED] = np.sum(held * (1 - verdict.kept()), axis=-1)
            if verdict.bursts is not None:
                parts[_BURSTS] = np.sum(held & verdict.bursts[:, None], axis=-1)
            if verdict.lost is not None:
                parts[_FAULTS] = np.sum(held & verdict.lost, axis=-1)
            parts[_LINES] = np.maximum(parts[_BLANKED] - parts[_BURSTS] - parts[_FAULTS], 0)
            if verdict.level is not None:
                parts[_LEVEL] = parts[_HELD] * 10 * np.log10(verdict.level)
        starts = np.array(grid.cells(tile)) * grid.cell
        times = np.searchsorted(edges[1:-1], grid.stretches.seconds(tile.stretch, starts), "right")
        firsts = np.flatnonzero(np.diff(times, prepend=-1))
        sums[:, bands, times[firsts]] += np.add.reduceat(parts.sum(axis=2), firsts, axis=-1)
    return sums


def _notes(info: RecordingInfo, totals: Array, level_db: Array) -> Iterator[str]:
    def where(chosen: Array) -> str:
        listed = ", ".join(f"{f:g}" for f in info.frequency_mhz[chosen])
        return "in every band" if chosen.all() and len(chosen) > 1 else f"at {listed} MHz"

    for kind, cause in _CAUSES.items():
        shares = totals[kind] / np.maximum(totals[_HELD], 1)
        if (chosen := shares > _WORTH_A_NOTE).any():
            yield f"{cause}: up to {shares.max():.2%} of the data are blanked {where(chosen)}."
    swing = np.fmax.reduce(level_db, axis=1) - np.fmin.reduce(level_db, axis=1)
    if (chosen := swing > _CHANGED_DB).any():
        yield (
            f"The noise level changes by up to {np.nanmax(swing):.1f} dB {where(chosen)}, from "
            "gain or broad interference. Each stream is weighted by the noise that it had."
        )
