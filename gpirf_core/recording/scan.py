"""One scan assembled from baseband files that split it in time and in frequency."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
from astropy.time import Time, TimeDelta

from ..arrays import Array
from ..errors import InputError
from .base import GRID_TOLERANCE, Recording, RecordingInfo, check_bands, iso
from .real_samples import MARGIN, to_complex


@dataclass(frozen=True, eq=False)
class FileFacts:
    """What one file holds, in samples as recorded (real or complex)."""

    path: Path
    format: str
    origin: Time  # of sample 0, which may lie before the file begins
    sample_rate: float
    real: bool
    frequency_mhz: Array  # centre of each channel, in file order
    lower_sideband: Array
    polarisations: int
    spans: list[tuple[int, int]]  # (first, stop) of each run of samples held
    overlap: int = 0  # samples at the end that the next file repeats
    source: str = ""
    telescope: str = ""
    recipe: str | None = None
    notes: tuple[str, ...] = ()
    feed: str = ""
    dm: float | None = None


class BasebandFile(ABC):
    facts: FileFacts

    @abstractmethod
    def fill(self, out: Array, first: int, channels: Sequence[int]) -> None:
        """Write ``[channel, polarisation, sample]`` from inside one span, as recorded."""

    def read_ahead(self, first: int, count: int, channels: Sequence[int]) -> None:  # noqa: B027
        """A hint that these samples will be wanted soon."""


def merge_spans(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for first, stop in sorted(spans):
        if merged and first <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(stop, merged[-1][1]))
        else:
            merged.append((first, stop))
    return merged


@dataclass(frozen=True)
class _Piece:
    """A span of one file, placed on the scan's sample grid."""

    file: BasebandFile
    shift: int  # the scan's number for the file's sample 0
    first: int
    stop: int


class Scan(Recording):
    """Where one group of bands lacks data that another has, it reads as zeros."""

    def __init__(self, files: Sequence[BasebandFile]) -> None:
        facts = files[0].facts
        for file in files[1:]:
            _check_match(facts, file.facts)
        self._groups = _group_by_bands(files)
        leaders = [group[0].file.facts for group in self._groups]
        self._places = [
            (group, channel)
            for group, leader in enumerate(leaders)
            for channel in range(len(leader.frequency_mhz))
        ]
        self._lower = np.concatenate([leader.lower_sideband for leader in leaders])
        self._step = 2 if facts.real else 1
        spans = merge_spans([(p.first, p.stop) for group in self._groups for p in group])
        self._firsts = [first for first, _ in spans]
        earliest = min((group[0] for group in self._groups), key=lambda piece: piece.first)
        lead = TimeDelta((earliest.first - earliest.shift) / facts.sample_rate, format="sec")
        name = earliest.file.facts.path.name
        frequency = np.concatenate([leader.frequency_mhz for leader in leaders])
        check_bands(name, frequency, facts.sample_rate / self._step)
        notes = [note for file in files for note in file.facts.notes]
        self.info = RecordingInfo(
            name=name if len(files) == 1 else f"{name} and {len(files) - 1} more",
            format=facts.format,
            epoch=iso(earliest.file.facts.origin + lead),
            sample_rate=facts.sample_rate / self._step,
            frequency_mhz=frequency,
            polarisations=facts.polarisations,
            segment_start=(np.array(self._firsts) - self._firsts[0]) / facts.sample_rate,
            segment_length=np.array([(stop - first) // self._step for first, stop in spans]),
            source=facts.source,
            telescope=facts.telescope,
            recipe=facts.recipe,
            notes=(*dict.fromkeys(notes), *self._gap_notes(spans[0][0], spans[-1][1])),
            feed=facts.feed,
            dm=facts.dm,
        )

    def _gap_notes(self, first: int, stop: int) -> Iterator[str]:
        for group in self._groups:
            facts = group[0].file.facts
            held = merge_spans([(first, first), (stop, stop), *((p.first, p.stop) for p in group)])
            gaps = [(before[1], after[0]) for before, after in pairwise(held)]
            if gaps:
                lost = sum(end - start for start, end in gaps) / facts.sample_rate
                yield (
                    f"{facts.frequency_mhz.min():g}–{facts.frequency_mhz.max():g} MHz: "
                    f"{len(gaps)} gap(s) of missing blocks, {lost:.6g} s in all, the first at "
                    f"{(gaps[0][0] - first) / facts.sample_rate:.6g} s."
                )

    def fill(self, out: Array, segment: int, offset: int, bands: Sequence[int]) -> None:
        first = self._firsts[segment] + offset * self._step
        if self._step == 1:
            self._fill_as_recorded(out, first, bands)
        else:
            recorded = np.empty((*out.shape[:2], 2 * (out.shape[2] + 2 * MARGIN)), np.float32)
            self._fill_as_recorded(recorded, first - 2 * MARGIN, bands)
            out[:] = to_complex(recorded, (first - self._firsts[0]) // 2)
        for row in np.flatnonzero(self._lower[list(bands)]):
            np.conjugate(out[row], out=out[row])

    def _fill_as_recorded(self, out: Array, first: int, bands: Sequence[int]) -> None:
        for rows, group, channels in self._by_group(bands):
            filled = 0
            for piece, start, stop in self._overlapping(group, first, out.shape[2]):
                out[rows, :, filled : start - first] = 0
                target = out[rows, :, start - first : stop - first]
                piece.file.fill(target, start - piece.shift, channels)
                filled = stop - first
            out[rows, :, filled:] = 0

    def read_ahead(self, segment: int, offset: int, count: int, bands: Sequence[int]) -> None:
        first = self._firsts[segment] + offset * self._step
        for _, group, channels in self._by_group(bands):
            for piece, start, stop in self._overlapping(group, first, count * self._step):
                piece.file.read_ahead(start - piece.shift, stop - start, channels)

    def _by_group(self, bands: Sequence[int]) -> Iterator[tuple[slice, int, list[int]]]:
        row = 0
        for group, places in groupby((self._places[band] for band in bands), lambda p: p[0]):
            channels = [channel for _, channel in places]
            yield slice(row, row + len(channels)), group, channels
            row += len(channels)

    def _overlapping(self, group: int, first: int, count: int) -> Iterator[tuple[_Piece, int, int]]:
        for piece in self._groups[group]:
            if piece.first < first + count and piece.stop > first:
                yield piece, max(first, piece.first), min(first + count, piece.stop)


def _check_match(one: FileFacts, other: FileFacts) -> None:
    for what, a, b in (
        ("format", one.format, other.format),
        ("sample rate", f"{one.sample_rate:.9g} Hz", f"{other.sample_rate:.9g} Hz"),
        ("kind of samples", *("real" if facts.real else "complex" for facts in (one, other))),
        ("number of polarisations", one.polarisations, other.polarisations),
        ("source", one.source, other.source),
    ):
        if a != b:
            raise InputError(
                f"{one.path.name} and {other.path.name} are not of one scan: "
                f"their {what} differs ({a} against {b})"
            )


def _group_by_bands(files: Sequence[BasebandFile]) -> list[list[_Piece]]:
    groups: dict[tuple[float, ...], list[_Piece]] = {}
    for file in files:
        facts = file.facts
        shift = _shift(files[0].facts, facts)
        signed = np.where(facts.lower_sideband, -1, 1) * facts.frequency_mhz.round(6)
        groups.setdefault(tuple(signed), []).extend(
            _Piece(file, shift, first + shift, stop + shift) for first, stop in facts.spans
        )
    for group in groups.values():
        group.sort(key=lambda piece: piece.first)
        for before, after in pairwise(group):
            if after.first < before.stop - before.file.facts.overlap:
                raise InputError(
                    f"{before.file.facts.path.name} and {after.file.facts.path.name} "
                    "hold the same bands at the same time"
                )
    _check_bands_apart([group[0].file.facts for group in groups.values()])
    return [groups[key] for key in sorted(groups)]


def _shift(one: FileFacts, other: FileFacts) -> int:
    samples = (other.origin - one.origin).sec * one.sample_rate
    if abs(samples - round(samples)) > max(GRID_TOLERANCE, 1e-9 * one.sample_rate):
        raise InputError(
            f"{one.path.name} and {other.path.name} are not of one scan: "
            "they start a fraction of a sample apart"
        )
    return round(samples)


def _check_bands_apart(leaders: list[FileFacts]) -> None:
    width_mhz = leaders[0].sample_rate / (2e6 if leaders[0].real else 1e6)
    bands = sorted((f, facts.path.name) for facts in leaders for f in facts.frequency_mhz)
    for (low, low_file), (high, high_file) in pairwise(bands):
        if low_file != high_file and high - low < 0.75 * width_mhz:
            raise InputError(
                f"{low_file} and {high_file} are not of one scan: "
                f"their bands at {low:g} and {high:g} MHz overlap"
            )
