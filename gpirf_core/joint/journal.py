"""One band's sub-integrations, appended to files as they are folded, so that a fold resumes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array
from .correlations import BandCorrelations, Layout, MappedBytes


@dataclass(frozen=True, eq=False)
class Record:
    """One sub-integration, as it is stored."""

    spectra: Array
    facts: Array  # the time, the noise, and each harmonic's scale

    @classmethod
    def of(cls, planes: Array, seconds: float, samples: float) -> "Record":
        """Noise fills most of each value, so one byte a part loses nothing that matters."""
        scale = np.abs(planes).max(axis=(1, 2)) / 127
        spectra = np.rint(planes / np.maximum(scale, 1e-30)[:, None, None]).astype(np.int8)
        partnered = np.maximum(np.count_nonzero(planes[:, 0], axis=1), 1)
        powers = np.sort(np.einsum("npk,npk->n", planes, planes) / partnered)
        # Interference shows in every harmonic alike, and the pulsar least in the weakest.
        measured = powers[: -(-len(powers) // 2)].mean()
        noise = max(measured, planes.shape[2] / samples) if samples and measured else np.inf
        return cls(spectra, np.concatenate([[seconds, noise], scale]))


class Journal:
    def __init__(self, folder: Path, band: int, layout: Layout) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._layout, self._shape = layout, (layout.harmonics, 2, layout.channels)
        self._spectra, self._facts = folder / f"{band}.spectra", folder / f"{band}.facts"
        self._record_bytes = {
            self._spectra: int(np.prod(self._shape)),
            self._facts: 8 * (layout.harmonics + 2),
        }
        for path in self._record_bytes:
            path.touch()

    def __len__(self) -> int:
        return min(path.stat().st_size // size for path, size in self._record_bytes.items())

    def write(self, index: int, record: Record) -> None:
        """At its own place, over anything that a killed fold left half written."""
        for path, values in ((self._spectra, record.spectra), (self._facts, record.facts)):
            with path.open("r+b") as file:
                file.seek(index * self._record_bytes[path])
                file.write(values.data)

    def finished(self) -> BandCorrelations:
        count = self._layout.count
        facts = np.fromfile(self._facts).reshape(count, -1)
        spectra = MappedBytes(self._spectra, 0, (count, *self._shape))
        scale = facts[:, 2:].astype(np.float32)
        return BandCorrelations(self._layout, spectra, scale, facts[:, 1], facts[:, 0])
