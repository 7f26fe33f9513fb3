"""The first look at a tile, which needs no other band: its noise level, faults and lines."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Array
from ..cache import Memory
from ..dispersion import dispersion_delay
from ..passband import Passband
from ..reader import Reader
from . import gains, lines, scintles
from .grid import SPECTRA, Grid, Tile
from .powers import Powers, Reference, chunk_powers_and_taper, measure_powers

_DM_PER_MHZ = 0.7  # scattering hides a pulsar whose DM is more than this times the frequency
_LONGEST_BLIND_SWEEP = 2**20
_BROAD = 3.0
_CACHE_BYTES = 2**25


@dataclass(frozen=True, eq=False)
class Sifted:
    level: Array  # [band, polarisation, cell]: what the noise's power is to be divided by
    lost: Array | None  # [band, polarisation, cell, chunk]: stuck, faded, or at a jump in level
    missing: Array | None  # the same shape: not recorded, or zero-filled
    lines: Array | None  # [band, cell, channel], with the next tile's first cell if there is one
    excess: Array  # [band, cell, chunk]: the power above the noise, once the lines are gone
    broad: Array  # [band, cell]: most channels are far above the noise


class Sifter:
    def __init__(self, reader: Reader, passband: Passband, dm: float) -> None:
        self.reader, info = reader, reader.recording.info
        self.memory = Memory.of(reader.recording)
        self.grid = Grid.of(info, reader.stretches)
        self.reference = Reference.of(passband, self.grid.channels)
        lowest, half = float(info.frequency_mhz.min()), info.sample_rate / 2e6
        smear = float(dispersion_delay(1, lowest - half, lowest + half)) * info.sample_rate
        # The setting may be wrong or yet unknown, so pulses of any likely DM are spared.
        self.highest_dm = max(
            min(_DM_PER_MHZ * lowest, _LONGEST_BLIND_SWEEP / smear), 1.5 * abs(dm)
        )
        self.slowest_sweep = math.ceil(self.highest_dm * smear / self.grid.cell)
        # Enough that the tiles at both ends of a block of the search last until the next.
        samples = min(self.grid.tile, int(reader.stretches.length.max())) * info.bands
        self._powers_bytes = int(np.clip(12 * samples, _CACHE_BYTES // 2, 4 * _CACHE_BYTES))
        facts = passband.weights.tobytes() + reader.stretches.first_segment.tobytes()
        self.identity = hashlib.sha256(facts).digest()

    def sifted(self, tile: Tile) -> Sifted:
        cache = self.memory.cache("sifted", _CACHE_BYTES)
        return cache.get((self.identity, self.slowest_sweep, tile), partial(self._sift, tile))

    def gather(self, part: Callable[[Tile], Array], tile: Tile, cells: range, axis: int) -> Array:
        """Something known of each cell, from however many tiles hold these."""
        pieces = []
        for each in self.grid.tiles(tile.stretch, cells, tile.bands):
            first = self.grid.cells(each).start
            wanted = slice(max(cells.start - first, 0), cells.stop - first)
            pieces.append(part(each)[(*[slice(None)] * axis, wanted)])
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis)

    def excise(self, voltages: Array, tile: Tile, band: int, first: int, mask: Array) -> None:
        """Take lines out of one band's voltages, which begin ``first`` samples into the tile."""

        def read(start: int, count: int) -> Array:
            raw = self.reader.read(
                tile.stretch, tile.number * self.grid.tile + start, count, [band]
            )
            return np.nan_to_num(raw[0], copy=False, posinf=0, neginf=0)

        lines.excise(voltages, first, mask, read)

    def _read(self, tile: Tile) -> Array:
        cells, size = self.grid.cells(tile), self.grid.cell
        return self.reader.read(tile.stretch, cells.start * size, len(cells) * size, tile.bands)

    def _powers(self, tile: Tile) -> Powers:
        return self.memory.cache("powers", self._powers_bytes).get(
            (self.identity, tile),
            lambda: measure_powers(self._read(tile), self.reference[tile.bands]),
        )

    def _levels(self, tile: Tile, context: int) -> tuple[Array, Array]:
        """The level in each cell, and its running median."""
        reach = self.grid.pulse_cells
        levels = self._cells_of("level", tile, context + reach)
        inner = self.grid.among(tile, context, context + reach)
        return levels[..., inner], gains.running_level(levels, reach)[..., inner]

    def _cells_of(self, name: str, tile: Tile, context: int) -> Array:
        """A field of ``Powers``, over a tile and its context."""
        cells = self.grid.cells(tile, context)
        return self.gather(lambda each: getattr(self._powers(each), name), tile, cells, 2)

    def _sift(self, tile: Tile) -> Sifted:
        grid, powers = self.grid, self._powers(tile)
        own = grid.among(tile, 0, lines.CONTEXT)
        levels, running = self._levels(tile, lines.CONTEXT)
        mask = self._lines(tile, running)
        lost = powers.stuck | gains.unreliable(levels, running)[..., own, None]
        chunks, running = powers.chunks, running[..., own]
        if mask is not None:
            mask = mask[:, own.start : own.stop + 1]
            chunks = self._chunks_without_lines(tile, mask)
        missing = np.isnan(powers.chunks) & ~powers.stuck
        averaged = min(2 * grid.pulse_cells + 1, grid.cells_in(tile.stretch))
        return Sifted(
            level=gains.significant(running, grid.channels, averaged),
            lost=lost & ~missing if lost.any() else None,
            missing=missing if missing.any() else None,
            lines=mask,
            excess=_excess(chunks / running[..., None], lost | missing),
            broad=(powers.broad > _BROAD * running).any(axis=1),
        )

    def _lines(self, tile: Tile, running: Array) -> Array | None:
        """``[band, cell, channel]`` over the tile and its context."""
        powers, bars = self._spectrogram("quiet", tile, lines.CONTEXT, running)
        mask = lines.harmful(powers, bars) | lines.lasting(powers, bars)
        if not mask.any():
            return None
        slowest, context = self.slowest_sweep, lines.CONTEXT + self.slowest_sweep
        running, near = (
            self._levels(tile, context)[1],
            self.grid.among(tile, lines.CONTEXT, context),
        )
        quiet, whole = (self._spectrogram(n, tile, context, running)[0] for n in ("quiet", "whole"))
        for row in np.flatnonzero(mask.any(axis=(1, 2))):
            live = self.reference.scale[tile.bands[row]] > 0
            filled = self.reference.filled[tile.bands[row], live].all(axis=0)
            averaged = SPECTRA * int(live.sum())
            steady = scintles.of_steady_emission(whole[row, near][:, filled], averaged)
            brief = bars[row] + np.maximum(scintles.of_any_pulse(whole[row], slowest)[near], steady)
            clear = scintles.of_clear_pulses(quiet[row], slowest, averaged)[near]
            long, edge = bars[row] + np.maximum(clear, steady), self.grid.channels // 2
            # A bright pulse rings on at the band's edge.
            long[:, edge - 1 : edge + 2] = brief[:, edge - 1 : edge + 2].max(axis=0)
            found = lines.harmful(powers[row], brief) | lines.lasting(powers[row], long)
            mask[row] = lines.with_wings(found, lines.harmful(whole[row, near], brief))
        return mask if mask.any() else None

    def _spectrogram(
        self, of: str, tile: Tile, context: int, running: Array
    ) -> tuple[Array, Array]:
        """Of the "quiet" or the "whole" spectra, and the highest that noise reaches in it."""
        sums, counts = (self._cells_of(name, tile, context) for name in (of, f"{of}_count"))
        return lines.spectrogram(sums, counts, running), lines.noise_bars(counts)

    def _chunks_without_lines(self, tile: Tile, mask: Array) -> Array:
        raw = self._read(tile)
        for voltages, band, cells in zip(raw, tile.bands, mask, strict=True):
            self.excise(voltages, tile, band, 0, cells)
        return chunk_powers_and_taper(raw, self.reference[tile.bands].scale, self.grid.channels)[0]


def _excess(powers: Array, unknown: Array) -> Array:
    """The mean over the polarisations that are known."""
    known = np.sum(~unknown, axis=1, dtype=np.float32)
    total = np.where(unknown, 0, powers - 1).sum(axis=1)
    return total / np.where(known > 0, known, np.nan)
