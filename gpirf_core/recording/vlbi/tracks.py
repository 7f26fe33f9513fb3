"""Sort the threads of several files into those that follow each other and those side by side."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher


@dataclass(frozen=True)
class Extent:
    """When one file runs, in frames."""

    name: str
    first: int
    stop: int
    threads: list[int]

    def concurs(self, other: "Extent") -> bool:
        """Frames out of order may make files that follow each other overlap a little."""
        shared = min(self.stop, other.stop) - max(self.first, other.first)
        return 2 * shared > min(self.stop - self.first, other.stop - other.first)


@dataclass(frozen=True)
class Track:
    """One thread, through the files that carry it on."""

    thread: int
    files: list[int]


def tracks_of(extents: Sequence[Extent]) -> list[Track]:
    """In order of thread, and then of name."""
    by_name = sorted(range(len(extents)), key=lambda file: _natural(extents[file].name))
    holders = {
        thread: tuple(file for file in by_name if thread in extents[file].threads)
        for thread in sorted({thread for extent in extents for thread in extent.threads})
    }
    chains = {files: _chains(extents, files) for files in set(holders.values())}
    return [Track(thread, chain) for thread, files in holders.items() for chain in chains[files]]


def _chains(extents: Sequence[Extent], files: Sequence[int]) -> list[list[int]]:
    """Each file carries on the chain that has room for it, or the one named most like it."""
    chains: list[list[int]] = []
    for file in files:
        free = [c for c in chains if not any(extents[file].concurs(extents[f]) for f in c[::-1])]
        if len(free) > 1:
            free.sort(key=lambda chain: -_likeness(extents[chain[-1]], extents[file]))
        if free:
            free[0].append(file)
        else:
            chains.append([file])
    return chains


def _natural(name: str) -> list[str | int]:
    """So that ``band-2`` comes before ``band-10``."""
    parts = re.split(r"(\d+)", name)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def _likeness(one: Extent, other: Extent) -> float:
    return SequenceMatcher(None, one.name, other.name).ratio()
