"""VDIF, Mark 4 and Mark 5B files, decoded by baseband. Their headers say little of the sky."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import astropy.units as u
import baseband
import numpy as np
from astropy.time import Time

from ..arrays import Array
from ..errors import InputError
from .headers import band_layout
from .options import ReadOptions, missing_options
from .scan import BasebandFile, FileFacts

FORMATS = {"vdif": "VDIF", "mark4": "Mark 4", "mark5b": "Mark 5B"}
_OPTION_FOR = {"nchan": "streams", "ref_time": "date", "sample_rate": "sample_rate_mhz"}
_VALUES_PER_READ = 2**22


class VlbiFile(BasebandFile):
    """Lost and invalid frames read as zeros, which conditioning then masks."""

    def __init__(self, path: Path, format: str, options: ReadOptions) -> None:
        self._path = path
        self._arguments = _open_arguments(path.name, format, options)
        _check_enough_is_known(path, format, options, self._arguments)
        with self._stream() as stream:
            streams = int(np.prod(stream.sample_shape))
            rate, real = stream.sample_rate.to_value(u.Hz), not stream.complex_data
            origin, count = stream.start_time, stream.shape[0]
            spare = (path.stat().st_size - _first_frame(stream)) % stream.header0.frame_nbytes
            stream.read(1)
        self._streams = _stream_numbers(path.name, streams, options.layout or "single")
        bands, polarisations = self._streams.shape
        frequency, lower = band_layout(path.name, options, bands, rate / (2e6 if real else 1e6))
        cut = f"{path.name}: the last frame is cut short; its {spare} bytes are left out."
        self.facts = FileFacts(
            path=path,
            format=FORMATS[format],
            origin=origin,
            sample_rate=rate,
            real=real,
            frequency_mhz=frequency,
            lower_sideband=lower,
            polarisations=polarisations,
            spans=[(0, count)],
            notes=(cut,) if spare else (),
        )

    @contextmanager
    def _stream(self) -> Iterator[Any]:
        try:
            with baseband.open(str(self._path), "rs", squeeze=False, **self._arguments) as stream:
                yield stream
        except Exception as error:  # baseband lets every kind of error out of a bad frame
            cause = str(error).splitlines()[0] if str(error) else type(error).__name__
            raise InputError(f"{self._path.name}: the frames are damaged ({cause})") from error

    def fill(self, out: Array, first: int, channels: Sequence[int]) -> None:
        wanted = self._streams[list(channels)]
        step = max(_VALUES_PER_READ // self._streams.size, 1)
        with self._stream() as stream:
            stream.seek(first)
            for done in range(0, out.shape[2], step):
                samples = stream.read(min(step, out.shape[2] - done))
                out[..., done : done + step] = samples.reshape(len(samples), -1).T[wanted]


def _first_frame(stream: Any) -> int:
    return int(getattr(stream.fh_raw.info, "offset0", 0) or 0)


def _open_arguments(name: str, format: str, options: ReadOptions) -> dict[str, Any]:
    arguments: dict[str, Any] = {"format": format}
    if options.sample_rate_mhz:
        arguments["sample_rate"] = options.sample_rate_mhz * u.MHz
    if options.date and format != "vdif":
        try:
            arguments["ref_time"] = Time(options.date)
        except ValueError as error:
            raise InputError(f"{name}: --date {options.date} is not like 2014-06-13") from error
    if options.streams and format == "mark5b":
        arguments.update(nchan=options.streams, bps=options.bits)
    return arguments


def _check_enough_is_known(
    path: Path, format: str, options: ReadOptions, arguments: dict[str, Any]
) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        info = baseband.file_info(str(path), **arguments)
    shape = getattr(info, "sample_shape", None) or (getattr(info, "shape", None) or (0,))[1:]
    streams = int(np.prod(shape)) if shape else 0
    lacking = set(getattr(info, "missing", ()))
    if "frame_rate" in getattr(info, "errors", ()) and "sample_rate" not in arguments:
        lacking.add("sample_rate")
    needed = [option for key, option in _OPTION_FOR.items() if key in lacking]
    wanted = ["frequency_mhz", "sideband", *([] if streams == 1 else ["layout"])]
    needed += [option for option in wanted if not getattr(options, option)]
    if needed:
        raise missing_options(path.name, _summary(format, info, streams), needed)


def _summary(format: str, info: Any, streams: int) -> str:
    parts = [FORMATS[format]]
    if streams:
        parts.append(f"{streams} streams of {info.bps}-bit")
        parts[-1] += " complex samples" if info.complex_data else " real samples"
    if (rate := getattr(info, "sample_rate", None)) is not None:
        parts.append(f"{rate.to_value(u.MHz):.9g} MHz")
    if (start := getattr(info, "start_time", None)) is not None:
        parts.append(f"from {start.isot}")
    return ", ".join(parts)


def _stream_numbers(name: str, streams: int, layout: str) -> Array:
    """Which stream holds each ``[band, polarisation]``."""
    numbers = np.arange(streams)
    if layout == "single":
        return numbers[:, None]
    if streams % 2:
        raise InputError(
            f"{name}: --layout {layout} needs an even number of streams, not {streams}"
        )
    return numbers.reshape(-1, 2) if layout == "pairs" else numbers.reshape(2, -1).T
