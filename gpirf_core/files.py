"""Write files whole or not at all, and never over another unasked."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from .errors import InputError


def check_writable(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; name a file")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path}: the file exists; choose another name, or pass --overwrite")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not an ordinary file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")


@contextmanager
def new_file(path: Path, overwrite: bool = False, scratch: Path | None = None) -> Iterator[Path]:
    """Yield a temporary path that takes the name ``path`` once the block has succeeded."""
    check_writable(path, overwrite)
    temporary = (scratch or path.parent) / f".{uuid.uuid4().hex}.tmp"
    try:
        yield temporary
        with temporary.open("rb") as written:
            os.fsync(written.fileno())
        check_writable(path, overwrite)
        os.replace(temporary, path)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        temporary.unlink(missing_ok=True)


def write_failure(path: Path, error: OSError) -> InputError:
    cause = os.strerror(error.errno) if error.errno else str(error)
    return InputError(f"{path}: cannot write: {cause}")


@contextmanager
def new_hdf5(
    path: Path, overwrite: bool = False, scratch: Path | None = None
) -> Iterator[h5py.File]:
    # Through a Python file, a full disk is a plain OSError; HDF5's own driver can crash on it.
    with (
        new_file(path, overwrite, scratch) as temporary,
        temporary.open("w+b") as stream,
        h5py.File(stream, "w") as file,
    ):
        yield file


def open_hdf5(path: Path) -> h5py.File:
    check_readable(path)
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        cause = "it is cut short" if "truncated" in str(error) else "it is not HDF5, or is damaged"
        raise InputError(f"{path.name}: cannot open; {cause}") from error


def check_readable(path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path}: no such file")
    if not path.is_file():
        raise InputError(f"{path}: this is not an ordinary file")
    if path.stat().st_size == 0:
        raise InputError(f"{path.name}: the file is empty")
