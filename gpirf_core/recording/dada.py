"""DADA files of signed 8-bit samples."""

import math
from pathlib import Path
from typing import Any

from astropy.time import Time, TimeDelta
from baseband.dada import DADAHeader

from ..errors import InputError
from .blocks import Block, BlockFile, Strides
from .headers import band_layout, channel_count, dispersion_measure, feed, number, sample_rate, text
from .options import ReadOptions, missing_options
from .scan import FileFacts, merge_spans

_INTERLEAVED_IN_HEAPS = ("CASPSR", "MKBF", "MKBFRO")


def open_dada(path: Path, options: ReadOptions) -> BlockFile:
    name = path.name
    frames, notes = _index_frames(path)
    header = frames[0][0]
    channels = channel_count(name, header, "NCHAN", 1)
    polarisations, components = (int(number(name, header, key)) for key in ("NPOL", "NDIM"))
    _check_supported(name, header, polarisations, components)
    width = number(name, header, "BW", 0) / channels
    lacking = {"frequency_mhz": "FREQ" not in header, "sideband": not width}
    if needed := [key for key, lacks in lacking.items() if lacks and not getattr(options, key)]:
        raise missing_options(name, f"DADA, {channels} bands", needed)
    interval = ("TSAMP", number(name, header, "TSAMP") * 1e-6)
    rate = sample_rate(name, options, interval, ("BW", abs(width) * 2e6 / components))
    sample_bytes = channels * polarisations * components
    blocks = [
        Block(position, int(frame.get("OBS_OFFSET", 0)) // sample_bytes, size // sample_bytes)
        for frame, position, size in frames
        if size >= 2 * sample_bytes
    ]
    if not blocks:
        raise InputError(f"{name}: the DADA file has a header and no samples")
    centre = number(name, header, "FREQ", math.nan)
    frequency, lower = band_layout(
        name, options, channels, rate * components / 2e6, centre, width < 0
    )
    facts = FileFacts(
        path=path,
        format="DADA",
        origin=_origin(name, header),
        sample_rate=rate,
        real=components == 1,
        frequency_mhz=frequency,
        lower_sideband=lower,
        polarisations=polarisations,
        spans=merge_spans([(block.first, block.first + block.count) for block in blocks]),
        overlap=int(number(name, header, "OBS_OVERLAP", 0)) // sample_bytes,
        source=text(header, "SOURCE"),
        telescope=text(header, "TELESCOPE"),
        notes=tuple(notes),
        feed=feed(header, "BASIS", "FD_POLN"),
        dm=dispersion_measure(header),
    )
    # Without ORDER, the order is the one that baseband reads and writes.
    if options.layout == "pairs" or (text(header, "ORDER") == "TFP" and not options.layout):
        return BlockFile(
            facts, blocks, Strides(polarisations * components, sample_bytes, components)
        )
    return BlockFile(facts, blocks, Strides(components, sample_bytes, channels * components))


def _index_frames(path: Path) -> tuple[list[tuple[Any, int, int]], list[str]]:
    """Each header with its payload's position and size; a file may hold several."""
    name, size = path.name, path.stat().st_size
    frames: list[tuple[Any, int, int]] = []
    notes = []
    with path.open("rb") as stream:
        while (start := stream.tell()) < size:
            try:
                header = DADAHeader.fromfile(stream, verify=False)
                position = start + int(header["HDR_SIZE"])
            except (EOFError, KeyError, ValueError, AssertionError) as error:
                if not frames:
                    raise InputError(f"{name}: the DADA header is cut short or damaged") from error
                notes.append(f"{name}: the last {size - start} bytes have no header; left out.")
                break
            held = max(size - position, 0)
            promised = int(number(name, header, "FILE_SIZE", 0)) or held
            if promised < 0 or position <= start:
                raise InputError(f"{name}: HDR_SIZE and FILE_SIZE must be positive")
            if promised > held:
                notes.append(f"{name}: cut short, with {held} of FILE_SIZE's {promised} bytes.")
            frames.append((header, position, min(promised, held)))
            stream.seek(position + promised)
    return frames, notes


def _check_supported(name: str, header: Any, polarisations: int, components: int) -> None:
    if (bits := number(name, header, "NBIT")) != 8:
        raise InputError(f"{name}: NBIT {bits:g} is not supported; DADA samples must be 8-bit")
    if polarisations not in (1, 2) or components not in (1, 2):
        raise InputError(f"{name}: NPOL and NDIM must each be 1 or 2 for voltages")
    if (instrument := text(header, "INSTRUMENT").upper()) in _INTERLEAVED_IN_HEAPS:
        raise InputError(f"{name}: INSTRUMENT {instrument} orders its samples in its own way")
    if (order := text(header, "ORDER")) not in ("", "TFP", "TPF", "TF", "T"):
        raise InputError(f"{name}: ORDER {order} is not supported; time must vary slowest")


def _origin(name: str, header: Any) -> Time:
    try:
        if text(header, "MJD_START"):
            return Time(text(header, "MJD_START"), format="mjd", scale="utc")
        stamp = text(header, "UTC_START")
        start = Time(f"{stamp[:10]}T{stamp[11:]}", format="isot", scale="utc")
    except ValueError as error:
        raise InputError(f"{name}: neither MJD_START nor UTC_START gives a time") from error
    return start + TimeDelta(number(name, header, "PICOSECONDS", 0) * 1e-12, format="sec")
