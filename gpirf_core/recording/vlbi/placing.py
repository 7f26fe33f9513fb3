"""Put each valid frame where its own thread, second and number say. The rest is zeros."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Array, flat_rows
from .census import inside, merged
from .frame_file import FrameFile, Holdings, frame_index
from .framing import NUMBERS
from .tracks import Extent, tracks_of


class Placer:
    """Frames are counted from the second that the first file's keys count from."""

    def __init__(self, files: Sequence[FrameFile], per_second: int) -> None:
        self._files, self._per_second, self._framing = files, per_second, files[0].framing
        self._holdings = [f.presume(per_second) or f.count_through(per_second) for f in files]
        self._shifts = [file.shift_from(files[0], per_second) for file in files]
        spans = [
            held.spans + shift for held, shift in zip(self._holdings, self._shifts, strict=True)
        ]
        self.spans = merged(np.concatenate(spans))
        self._extents = np.array([[own[0, 0], own[-1, 1]] for own in spans])
        described = zip(files, self._extents.tolist(), self._holdings, strict=True)
        self.tracks = tracks_of(
            [Extent(str(file.path), a, b, list(held.threads)) for file, (a, b), held in described]
        )
        self._tracks_in: list[list[int]] = [[] for _ in files]
        for number, track in enumerate(self.tracks):
            for file in track.files:
                self._tracks_in[file].append(number)

    @property
    def reordered(self) -> bool:
        return any(held.reordered for held in self._holdings)

    @property
    def unplaced(self) -> int:
        return sum(held.unplaced for held in self._holdings)

    def read_through(self) -> None:
        for number in range(len(self._files)):
            self._count_through(number)

    def _count_through(self, number: int) -> Holdings:
        if self._holdings[number].parts is None:
            self._holdings[number] = self._files[number].count_through(self._per_second)
        return self._holdings[number]

    def holes(self) -> Iterator[Array]:
        """For each track, ``[hole, (first, stop)]`` from the first frame of any to the last."""
        first, stop = self.spans[0, 0], self.spans[-1, 1]
        for track in self.tracks:
            held = [
                self._holdings[file].threads.get(track.thread, self.spans[:0]) + self._shifts[file]
                for file in track.files
            ]
            edges = np.concatenate([[first], merged(np.concatenate(held)).ravel(), [stop]])
            holes = edges.clip(first, stop).reshape(-1, 2)
            yield holes[holes[:, 1] > holes[:, 0]]

    def fill(self, streams: Array, out: Array, first: int) -> None:
        """Whole frames of the streams ``[band, polarisation]``."""
        samples, (flat, rows) = self._framing.samples, flat_rows(out)
        tracks, channels = np.divmod(streams.ravel(), self._framing.channels)
        wanted = {int(t): (channels[tracks == t], rows[tracks == t]) for t in np.unique(tracks)}
        count = out.shape[-1] // samples
        filled = {track: np.zeros(count, bool) for track in wanted}
        begins, ends = self._extents.T
        for file in np.flatnonzero((begins < first + count) & (ends > first)).tolist():
            own = [track for track in self._tracks_in[file] if track in wanted]
            threads = {self.tracks[t].thread: (*wanted[t], filled[t]) for t in own}
            begin, held = first - self._shifts[file], self._holdings[file]
            if own and not self._place(file, held, threads, flat, begin) and held.parts is None:
                self._place(file, self._count_through(file), threads, flat, begin)
        for track, done in filled.items():
            for row in () if done.all() else wanted[track][1]:
                flat[row : row + out.shape[-1]].reshape(-1, samples)[~done] = 0

    def _place(
        self,
        number: int,
        held: Holdings,
        threads: dict[int, tuple[Array, Array, Array]],
        flat: Array,
        first: int,
    ) -> bool:
        """Whether every frame was found that the file was thought to hold."""
        file, count = self._files[number], len(next(iter(threads.values()))[2])
        for frames in file.frames(held, first, first + count):
            slot = frame_index(frames.key, self._per_second) - first
            usable = frames.valid & (slot >= 0) & (slot < count)
            usable &= frames.key % NUMBERS < self._per_second
            if len(held.ignored):
                usable &= ~np.isin(frames.position + frames.start, held.ignored)
            for thread, (channels, rows, filled) in threads.items():
                own = np.flatnonzero(usable & (frames.thread == thread))
                filled[slot[own]] = True
                targets = slot[own] * file.framing.samples
                file.framing.decode(frames.raw, frames.start[own], channels, flat, rows, targets)
        return not any(
            inside(held.threads[thread], first + np.flatnonzero(~filled)).any()
            for thread, (_, _, filled) in threads.items()
            if thread in held.threads and not filled.all()
        )
