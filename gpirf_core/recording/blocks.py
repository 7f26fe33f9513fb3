"""Signed 8-bit samples in blocks, the payload of both GUPPI and DADA files."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, kernel
from ..errors import InputError
from .scan import BasebandFile, FileFacts


@dataclass(frozen=True)
class Block:
    position: int  # of the payload in the file, in bytes
    first: int
    count: int


@dataclass(frozen=True)
class Strides:
    """Bytes from one channel, sample or polarisation to the next."""

    channel: int
    sample: int
    polarisation: int


class BlockFile(BasebandFile):
    """Reads only the bytes of the channels asked for, where the layout keeps them together."""

    def __init__(self, facts: FileFacts, blocks: Sequence[Block], strides: Strides) -> None:
        self.facts = facts
        self._blocks = sorted(blocks, key=lambda block: block.first)
        self._firsts = np.array([block.first for block in self._blocks])
        self._strides = strides

    def fill(self, out: Array, first: int, channels: Sequence[int]) -> None:
        strides, components = self._strides, 1 if self.facts.real else 2
        with open(self.facts.path, "rb", buffering=0) as stream:
            for row, columns, position, size in self._reads(first, out.shape[2], channels):
                stream.seek(position)
                payload = np.empty(size, np.int8)
                if stream.readinto(payload.data) != size:
                    raise InputError(f"{self.facts.path.name}: the file has been cut short")
                for polarisation in range(out.shape[1]):
                    target = out[row, polarisation, columns].view(np.float32)
                    source = payload[polarisation * strides.polarisation :]
                    _decode(source, strides.sample, components, target)

    def read_ahead(self, first: int, count: int, channels: Sequence[int]) -> None:
        if hasattr(os, "posix_fadvise"):
            with open(self.facts.path, "rb", buffering=0) as stream:
                for *_, position, size in self._reads(first, count, channels):
                    os.posix_fadvise(stream.fileno(), position, size, os.POSIX_FADV_WILLNEED)

    def _reads(
        self, first: int, count: int, channels: Sequence[int]
    ) -> Iterator[tuple[int, slice, int, int]]:
        strides, facts = self._strides, self.facts
        last_bytes = (facts.polarisations - 1) * strides.polarisation + (1 if facts.real else 2)
        done = 0
        while done < count:
            block = self._blocks[np.searchsorted(self._firsts, first + done, "right") - 1]
            offset = first + done - block.first
            taken = min(block.count - offset, count - done)
            for row, channel in enumerate(channels):
                position = block.position + channel * strides.channel + offset * strides.sample
                size = (taken - 1) * strides.sample + last_bytes
                yield row, slice(done, done + taken), position, size
            done += taken


@kernel
def _decode(payload: Array, stride: int, components: int, out: Array) -> None:
    if components == 1:
        for i in range(out.size):
            out[i] = payload[i * stride]
    elif stride == 4:  # spelt out, so that the common case compiles to SIMD
        for i in range(out.size // 2):
            out[2 * i] = payload[4 * i]
            out[2 * i + 1] = payload[4 * i + 1]
    else:
        for i in range(out.size // 2):
            out[2 * i] = payload[i * stride]
            out[2 * i + 1] = payload[i * stride + 1]
