"""How fast each layout unpacks, beside 8-bit GUPPI and baseband; and what opening costs.

Usage: python -m benchmarks.formats [--samples N]

The files are random bytes in the page cache. Times are this thread's CPU time: the best of
several, taken turn about with the peer's.
"""

import tempfile
import time
import tracemalloc
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import astropy.units as u
import baseband
import numpy as np
from astropy.time import Time

from gpirf_core import InputError, ReadOptions, open_recording
from gpirf_core.recording import layouts
from gpirf_core.recording.dada import open_dada
from gpirf_core.recording.guppi import open_guppi
from gpirf_core.recording.vlbi.detection import find_framing
from gpirf_core.recording.vlbi.streams import VlbiStreams

from .tables import print_machine, print_table

_BANDS, _AT_ONCE, _TURNS = 8, 2**21, 5
_START = Time("2018-05-07T09:07:12")
_SKY: dict[str, Any] = {"frequency_mhz": (1400,), "sideband": "upper", "layout": "pairs"}

Task = Callable[[], object]


def best_times(*tasks: Task) -> list[float]:
    times = np.empty((_TURNS + 1, len(tasks)))
    for turn, place in np.ndindex(times.shape):
        begun = time.thread_time()
        tasks[place]()
        times[turn, place] = time.thread_time() - begun
    return list(times[1:].min(axis=0))


def payload(size: int, bits: int) -> bytes:
    rng = np.random.default_rng(0)
    return rng.random(size // 4, np.float32).tobytes() if bits == 32 else rng.bytes(size)


def write_guppi(path: Path, blocks: int, size: int, bits: int = 8, **changes: object) -> Path:
    keys = {
        "BLOCSIZE": size, "OBSNCHAN": _BANDS, "NPOL": 4, "NBITS": bits, "OBSFREQ": 1400,
        "CHAN_BW": 1, "STT_IMJD": 58245, "STT_SMJD": 0, "PIPERBLK": 1, **changes,
    }  # fmt: skip
    block = payload(size, bits)
    with path.open("wb") as stream:
        for number in range(blocks):
            cards = [f"{key:<8}= {value}" for key, value in (keys | {"PKTIDX": number}).items()]
            stream.write("".join(card.ljust(80) for card in [*cards, "END"]).encode() + block)
    return path


def write_dada(path: Path, samples: int, bits: int = 8, **changes: Any) -> Path:
    keys = {"NCHAN": _BANDS, "NPOL": 2, "NDIM": 2, "NBIT": bits, **changes}
    keys |= {"HDR_SIZE": 4096, "UTC_START": "2018-05-07-09:07:12", "FREQ": 1400}
    keys |= {"BW": keys["NCHAN"], "TSAMP": keys["NDIM"] / 2}
    header = "".join(f"{key} {value}\n" for key, value in keys.items()).encode().ljust(4096, b"\0")
    path.write_bytes(header + payload(samples * keys["NDIM"] * bits // 8, bits))
    return path


def write_vdif(
    path: Path, samples: int, bits: int, parts: int, threads: int, channels: int
) -> Path:
    """Frames of 8000 bytes, 100 a second, with no rate in their headers."""
    frames = samples * bits * parts // 64_000 // threads
    frame, thread = np.divmod(np.arange(frames * threads), threads)
    words = np.frombuffer(payload(8032 * len(frame), 8), "<u4").reshape(len(frame), -1).copy()
    words[:, :8] = 0
    words[:, 0], words[:, 1] = frame // 100, 36 << 24 | frame % 100
    words[:, 2] = channels.bit_length() - 1 << 24 | 8032 // 8
    words[:, 3] = parts - 1 << 31 | bits - 1 << 26 | thread << 16
    words.tofile(path)
    return path


def write_by_baseband(path: Path, samples: int, **facts: Any) -> Path:
    with baseband.open(str(path), "ws", time=_START, sample_rate=32 * u.MHz, **facts) as stream:
        frame = np.random.default_rng(0).normal(0, 2, (stream.samples_per_frame, 8))
        for _ in range(samples // frame.size):
            stream.write(frame)
    return path


class Reader:
    """Passes over one file, a few million samples at a time. A real sample counts as one."""

    def __init__(self, path: Path, **flags: Any) -> None:
        options = ReadOptions(**flags)
        self.recording, self.file = open_recording(path, options), _as_recorded(path, options)
        self.bands, facts = range(len(self.file.facts.frequency_mhz)), self.file.facts
        self.streams, self.length = len(self.bands) * facts.polarisations, facts.spans[0][1]
        self.millions, self.step = self.streams * self.length / 1e6, _AT_ONCE // self.streams

    def unpack(self) -> None:
        facts = self.file.facts
        for first in range(0, self.length, self.step):
            shape = len(self.bands), facts.polarisations, min(self.step, self.length - first)
            self.file.fill(np.empty(shape, "f4" if facts.real else "c8"), first, self.bands)

    def read(self) -> None:
        """As the pipeline does, which also makes real samples complex."""
        length = int(self.recording.info.segment_length[0])
        for first in range(0, length, self.step):
            self.recording.read(0, first, min(self.step, length - first))

    def by_baseband(self, **facts: Any) -> None:
        rate = self.file.facts.sample_rate * u.Hz
        with baseband.open(str(self.file.facts.path), "rs", sample_rate=rate, **facts) as stream:
            for first in range(0, self.length, self.step):
                stream.read(min(self.step, self.length - first))


def _as_recorded(path: Path, options: ReadOptions) -> Any:
    if path.suffix == ".raw":
        return open_guppi([path], options)[0]
    if path.suffix == ".dada":
        return open_dada(path, options)
    framing = find_framing(path, options)
    assert framing
    return VlbiStreams([(path, framing)], options)


def block_readers(folder: Path, samples: int) -> Iterator[tuple[str, Reader]]:
    raw, dada = folder / "a.raw", folder / "a.dada"
    for bits, packing in layouts.GUPPI:
        write_guppi(raw, 4, samples * bits // 16, bits)
        yield f"GUPPI {bits}-bit {packing}", Reader(raw, packing=packing or None)
    yield "GUPPI SIMPLE", Reader(write_guppi(raw, 4, samples // 2, PKTFMT="SIMPLE"))
    yield "GUPPI real", Reader(write_guppi(raw, 4, samples // 4, OBSNCHAN=1, TBIN=5e-7))
    for order in ("TFP", "TPF"):
        yield f"DADA {order}", Reader(write_dada(dada, samples, ORDER=order))
    yield "DADA TFP, 128 bands", Reader(write_dada(dada, samples, ORDER="TFP", NCHAN=128))
    yield "DADA real", Reader(write_dada(dada, samples, NDIM=1, NCHAN=1))
    entries = [(name, *entry) for name, widths in layouts.DADA.items() for entry in widths.items()]
    for name, bits, layout in {repr(entry[2]): entry for entry in entries}.values():
        write_dada(dada, samples, bits, INSTRUMENT=name, **layout.needs)
        yield f"DADA {name} {bits}-bit", Reader(dada)


def frame_readers(folder: Path, samples: int) -> Iterator[tuple[str, Reader, dict[str, Any]]]:
    for shape in ((8, 2, 2, 1), (4, 2, 2, 32), (2, 2, 8, 1), (2, 1, 8, 1), (2, 1, 1, 16)):
        bits, parts, threads, channels = shape
        name = f"VDIF {bits}-bit {('real', 'complex')[parts - 1]}, {threads} × {channels}"
        path, rate = write_vdif(folder / "a.vdif", samples, *shape), 6.4 / bits / parts / channels
        yield name, Reader(path, **_SKY, sample_rate_mhz=rate), {}
    flags = _SKY | {"date": "2018-01-01", "streams": 8, "sample_rate_mhz": 32}
    path = write_by_baseband(folder / "a.m5b", samples, format="mark5b", nchan=8, bps=2)
    yield "Mark 5B", Reader(path, **flags), {"format": "mark5b", "nchan": 8, "kday": 58000}
    path = write_by_baseband(folder / "a.m4", samples, format="mark4", ntrack=64, bps=2, fanout=4)
    yield "Mark 4", Reader(path, **flags), {"format": "mark4", "decade": 2010}


def speed_rows(folder: Path, samples: int) -> Iterator[list[str]]:
    guppi = Reader(write_guppi(folder / "peer.raw", 4, samples // 2))

    def row(name: str, reader: Reader, *peer: Task) -> list[str]:
        plain, *seconds = best_times(guppi.unpack, reader.unpack, reader.read, *peer)
        unpacked, read, *by_peer = (reader.millions / each for each in seconds)
        ratios = [f"{rate * plain / guppi.millions:.2f}" for rate in (unpacked, read)]
        beside = [f"{unpacked / rate:.1f}, {read / rate:.1f}" for rate in by_peer] or [""]
        return [name.strip(), f"{unpacked:.0f}", *ratios, *beside]

    for name, reader in block_readers(folder, samples):
        yield row(name, reader)
    for name, reader, facts in frame_readers(folder, samples):
        yield row(name, reader, partial(reader.by_baseband, **facts))


def opening_rows(folder: Path) -> Iterator[list[str]]:
    writers: dict[str, Callable[[Path, int], Path]] = {
        "GUPPI": lambda path, size: write_guppi(path, size // 2**16, 2**16),
        "DADA": lambda path, size: write_dada(path, size // 2),
        "VDIF": lambda path, size: write_vdif(path, size // 2, 8, 2, 2, 1),
    }
    for name, write in writers.items():
        options = ReadOptions(**_SKY) if name == "VDIF" else ReadOptions()
        sizes = (2 * 10**6, 2 * 10**7, 2 * 10**8)
        tasks = [partial(open_recording, write(folder / str(s), s), options) for s in sizes]
        times = [f"{1e3 * seconds:.1f}" for seconds in best_times(*tasks)]
        yield [name, ", ".join(times), ", ".join(f"{peak_megabytes(task):.2f}" for task in tasks)]
    absurd = write_guppi(folder / "absurd.raw", 4, 2**20, BLOCSIZE=10**15)
    refuse = partial(refusal, absurd)
    times = [f"{1e3 * best_times(refuse)[0]:.1f}", f"{peak_megabytes(refuse):.2f}"]
    yield ["Refusing BLOCSIZE=10¹⁵", *times]


def refusal(path: Path) -> InputError:
    try:
        open_recording(path)
    except InputError as error:
        return error
    raise AssertionError(f"{path.name} was not refused")


def peak_megabytes(task: Task) -> float:
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2**24, help="in each file, of all streams")
    samples = parser.parse_args().samples
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        header = [
            "Layout",
            "Million samples a second",
            "Over 8-bit GUPPI",
            "The same, made complex",
        ]
        print_table([*header, "Both, over baseband"], speed_rows(Path(folder), samples))
        header = ["Opening 2, 20 and 200 MB", "Milliseconds", "Peak memory, MB"]
        print_table(header, opening_rows(Path(folder)))


if __name__ == "__main__":
    main()
