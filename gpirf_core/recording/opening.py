"""From files, folders and patterns to one recording."""

import glob
import json
import re
import warnings
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path

import baseband
import h5py

from ..errors import InputError
from ..files import check_readable
from .archive import open_archive
from .base import BandSelection, Recording, RecordingInfo
from .dada import open_dada
from .guppi import open_guppi
from .options import ReadOptions, parse_bands
from .scan import BasebandFile, Scan
from .segments import in_rising_frequency
from .vlbi import FORMATS, VlbiFile

BASEBAND_SUFFIXES = (".raw", ".dada", ".vdif", ".m4", ".m5a", ".m5b")
HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf")


def open_recording(
    inputs: str | Path | Iterable[str | Path], options: ReadOptions | None = None
) -> Recording:
    """Open baseband files, folders or patterns in any order, or one segment archive."""
    options = options or ReadOptions()
    paths = find_files([inputs] if isinstance(inputs, str | Path) else list(inputs))
    archives = [path for path in paths if h5py.is_hdf5(path)]
    if archives and len(paths) > 1:
        raise InputError(f"{archives[0].name}: a segment archive must be the only input")
    if archives:
        recording = open_archive(paths[0])
    else:
        recording = Scan([_open_baseband(path, options) for path in paths])
    recording = in_rising_frequency(recording)
    if options.bands:
        recording = BandSelection(recording, parse_bands(options.bands, recording.info.bands))
    recording.info = replace(
        recording.info,
        paths=tuple(str(path) for path in paths),
        read_options=json.dumps(asdict(options)),
        feed=options.feed or recording.info.feed,
    )
    return recording


def options_of(info: RecordingInfo) -> ReadOptions:
    """The options with which a recording's files were opened."""
    return ReadOptions(**json.loads(info.read_options))


def find_files(inputs: list[str | Path]) -> list[Path]:
    """Every file meant, once each, in order of name."""
    found = [path for entry in inputs for path in _expand(Path(entry).expanduser())]
    if not found:
        raise InputError("no input files were given")
    for path in found:
        check_readable(path)
    return sorted({path.resolve(): path.absolute() for path in found}.values())


def _expand(path: Path) -> list[Path]:
    if path.is_dir():
        visible = [entry for entry in path.iterdir() if not entry.name.startswith(".")]
        files = [entry for entry in visible if entry.suffix.lower() in BASEBAND_SUFFIXES]
        if not files:
            raise InputError(f"{path}: no {', '.join(BASEBAND_SUFFIXES)} files in this folder")
        return files
    if path.exists() or not glob.has_magic(str(path)):
        return [path]
    matches = [Path(match) for match in glob.glob(str(path))]
    if not matches:
        raise InputError(f"{path}: no file matches this pattern")
    return [file for match in matches for file in (_expand(match) if match.is_dir() else [match])]


def _open_baseband(path: Path, options: ReadOptions) -> BasebandFile:
    with path.open("rb") as stream:
        head = stream.read(4096)
    if re.match(rb"[A-Z0-9_ -]{8}= ", head) and not head.startswith(b"SIMPLE  ="):
        return open_guppi(path, options)
    if re.search(rb"(?m)^HDR_(SIZE|VERSION)\s", head):
        return open_dada(path, options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        format = getattr(baseband.file_info(str(path), format=(*FORMATS, "gsb")), "format", None)
    if format in FORMATS:
        return VlbiFile(path, format, options)
    if format == "gsb":
        raise InputError(f"{path.name}: GSB is not read directly; write it to a segment archive")
    if path.suffix.lower() == ".vdif":
        raise InputError(f"{path.name}: not valid VDIF; its frame headers are damaged or cut short")
    raise InputError(
        f"{path.name}: not a recording that gpirf knows "
        "(GUPPI raw, DADA, VDIF, Mark 4, Mark 5B or a segment archive)"
    )
