"""GUPPI raw files, as written by GUPPI, PUPPI, VEGAS and Breakthrough Listen."""

import base64
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from astropy.time import Time, TimeDelta

from ..errors import InputError
from .blocks import Block, BlockFile, Strides
from .headers import band_layout, channel_count, dispersion_measure, feed, number, sample_rate, text
from .options import ReadOptions, missing_options
from .scan import FileFacts, merge_spans

RECIPE_CARD = "SIMUL{:03d}"  # cards that label simulated voltages with how they were made
_LAYOUT_KEYS = ("BLOCSIZE", "OBSNCHAN", "NPOL", "NBITS", "OBSFREQ", "OVERLAP", "STT_SMJD")


def open_guppi(path: Path, options: ReadOptions) -> BlockFile:
    name = path.name
    header, packets, positions, notes = _index_blocks(path)
    channels = channel_count(name, header, "OBSNCHAN")
    _check_supported(name, header)
    width = number(name, header, "CHAN_BW", 0) or number(name, header, "OBSBW", 0) / channels
    known = _summary(name, header, channels, width)
    if not packets:
        raise InputError(f"{name} ({known}): the file is cut short inside its first block")
    _check_band_facts(name, header, options, known, width)
    width_key = "CHAN_BW" if "CHAN_BW" in header else "OBSBW/OBSNCHAN"
    interval = number(name, header, "TBIN", 1e-6 / abs(width) if width else 0)
    rate = sample_rate(
        f"{name} ({known})", options, ("TBIN", interval), (width_key, abs(width) * 1e6)
    )
    polarisations = _polarisations(name, header, options, known, packets)
    sample_bytes = 2 * polarisations
    count, spare = divmod(int(number(name, header, "BLOCSIZE")), channels * sample_bytes)
    overlap = int(number(name, header, "OVERLAP", 0))
    if spare or not 0 <= overlap < count:
        raise InputError(f"{name}: BLOCSIZE does not fit OBSNCHAN, NPOL and OVERLAP")
    per_packet = _samples_per_packet(
        name, header, packets, count - overlap, channels * sample_bytes
    )
    blocks = [
        Block(p, round(k * per_packet), count) for k, p in zip(packets, positions, strict=True)
    ]
    centre = number(name, header, "OBSFREQ", math.nan)
    frequency, lower = band_layout(name, options, channels, rate / 1e6, centre, width < 0)
    facts = FileFacts(
        path=path,
        format="GUPPI raw",
        origin=_origin(name, header),
        sample_rate=rate,
        real=False,
        frequency_mhz=frequency,
        lower_sideband=lower,
        polarisations=polarisations,
        spans=merge_spans([(block.first, block.first + count) for block in blocks]),
        overlap=overlap,
        source=text(header, "SRC_NAME"),
        telescope=text(header, "TELESCOP"),
        recipe=_recipe(header),
        notes=tuple(notes),
        feed=feed(header, "FD_POLN"),
        dm=dispersion_measure(header),
    )
    if text(header, "PKTFMT") == "SIMPLE":
        return BlockFile(facts, blocks, Strides(sample_bytes, channels * sample_bytes, 2))
    return BlockFile(facts, blocks, Strides(count * sample_bytes, sample_bytes, 2))


def _index_blocks(path: Path) -> tuple[Any, list[int], list[int], list[str]]:
    """The first header, and the PKTIDX and payload position of every whole block."""
    name, size = path.name, path.stat().st_size
    first, notes = None, []
    positions: dict[int, int] = {}
    with path.open("rb") as stream:
        while (start := stream.tell()) < size:
            header = _read_header(stream)
            if first is None:
                if header is None:
                    raise InputError(f"{name}: the GUPPI header is cut short or damaged")
                first = header
            payload = number(name, first, "BLOCSIZE")
            if payload <= 0:
                raise InputError(f"{name}: BLOCSIZE must be positive")
            if header is None or stream.tell() + payload > size:
                cut = size - start <= payload + first.nbytes
                cause = "the last block is cut short" if cut else "a header is damaged"
                notes.append(f"{name}: {cause}; the last {size - start} bytes are left out.")
                break
            for key in _LAYOUT_KEYS:
                if number(name, header, key, 0) != number(name, first, key, 0):
                    raise InputError(f"{name}: {key} changes at byte {start}")
            packet = int(number(name, header, "PKTIDX"))
            if positions.setdefault(packet, stream.tell()) != stream.tell():
                raise InputError(f"{name}: two blocks have PKTIDX {packet}, so neither has a time")
            stream.seek(int(payload), 1)
    packets = sorted(positions)
    return first, packets, [positions[packet] for packet in packets], notes


def _read_header(stream: Any) -> Any:
    from baseband.guppi import GUPPIHeader  # slow to import, and not needed to open a run

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # astropy remarks on every card that is not FITS
            return GUPPIHeader.fromfile(stream)
    except (EOFError, IndexError, ValueError, AssertionError):
        return None


def _check_supported(name: str, header: Any) -> None:
    bits = int(number(name, header, "NBITS", 8))
    if bits != 8:
        raise InputError(
            f"{name}: NBITS={bits} is not supported: recorders pack such samples in different "
            "orders and codes, and the header does not say which. Convert the file to 8 bits"
        )
    if number(name, header, "NANTS", 1) > 1:
        raise InputError(f"{name}: NANTS is above 1; form a beam from the antennas first")
    if text(header, "PKTFMT") in ("VDIF", "FAST4K"):
        raise InputError(f"{name}: PKTFMT={text(header, 'PKTFMT')} payloads are not supported")


def _summary(name: str, header: Any, channels: int, width: float) -> str:
    parts = [f"GUPPI raw, {channels} bands"]
    if width:
        parts.append(f" of {width:.9g} MHz")
    if "OBSFREQ" in header:
        parts.append(f" about {number(name, header, 'OBSFREQ'):.12g} MHz")
    return "".join(parts)


def _check_band_facts(
    name: str, header: Any, options: ReadOptions, known: str, width: float
) -> None:
    lacking = {
        "frequency_mhz": "OBSFREQ" not in header,
        "sideband": not width or width * number(name, header, "OBSBW", width) < 0,
        "sample_rate_mhz": not width and "TBIN" not in header,
    }
    needed = [key for key, lacks in lacking.items() if lacks and not getattr(options, key)]
    if needed:
        conflict = "; OBSBW and CHAN_BW differ in sign" if width and "sideband" in needed else ""
        raise missing_options(name, known + conflict, needed)


def _polarisations(
    name: str, header: Any, options: ReadOptions, known: str, packets: list[int]
) -> int:
    declared = int(number(name, header, "NPOL"))
    if declared in (1, 4):
        return min(declared, 2)
    if declared != 2:
        raise InputError(f"{name}: NPOL={declared}; it must be 1, 2 or 4")
    if options.layout:
        return 1 if options.layout == "single" else 2
    # PKTIDX skips the overlap, whose size in bytes then gives the size of a sample away.
    overlap = number(name, header, "OVERLAP", 0) * number(name, header, "OBSNCHAN")
    if overlap and len(packets) > 1:
        stride = np.diff(packets).min() * number(name, header, "PKTSIZE", 0)
        polarisations = (number(name, header, "BLOCSIZE") - stride) / (2 * overlap)
        if polarisations in (1, 2):
            return int(polarisations)
    reason = "NPOL=2 means two polarisations to some recorders and one to others"
    raise missing_options(name, f"{known}; {reason}", ["layout"])


def _samples_per_packet(
    name: str, header: Any, packets: list[int], advance: int, bytes_per_sample: int
) -> float:
    """From PKTSIZE where the blocks bear it out, and otherwise from the spacing of PKTIDX."""
    stated = number(name, header, "PKTSIZE", 0) / bytes_per_sample
    steps = np.diff(packets)
    blocks_apart = steps * stated / advance
    if stated and np.allclose(blocks_apart, np.maximum(blocks_apart.round(), 1), rtol=0, atol=1e-6):
        return stated
    if not steps.size and packets[0] == 0:
        return 1.0
    if not steps.size or (steps % steps.min()).any():
        raise InputError(f"{name}: PKTIDX and PKTSIZE do not place the blocks in time")
    return advance / steps.min()


def _origin(name: str, header: Any) -> Time:
    mjd = number(name, header, "STT_IMJD")
    seconds = number(name, header, "STT_SMJD"), number(name, header, "STT_OFFS", 0)
    if not 0 <= mjd + sum(seconds) / 86400 < 1e6:
        raise InputError(f"{name}: STT_IMJD and STT_SMJD give no possible date")
    return Time(mjd, format="mjd", scale="utc") + TimeDelta(*seconds, format="sec")


def _recipe(header: Any) -> str | None:
    cards: list[str] = []
    while (key := RECIPE_CARD.format(len(cards))) in header:
        cards.append(text(header, key))
    return base64.b64decode("".join(cards)).decode() if cards else None
