"""Digests of whole files, remembered so that an untouched file is read through only once."""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import xxhash

Progress = Callable[[float], None]  # is told the share done

_BYTES_AT_ONCE = 2**20
_WORTH_REMEMBERING = 2**26  # bytes
# A file's times tick coarsely, so a change this soon after the last one might not move them.
_SETTLED_SECONDS = 3.0


def digest_of(parts: Iterable[bytes | memoryview]) -> str:
    digest = xxhash.xxh3_128()
    for part in parts:
        digest.update(part)
    return str(digest.hexdigest())


def digest_files(paths: Sequence[Path], progress: Progress) -> str:
    """Of their contents, whatever their names and order."""
    total, done = sum(path.stat().st_size for path in paths), 0

    def advance(size: int) -> None:
        nonlocal done
        done += size
        progress(min(done / max(total, 1), 1.0))

    return digest_of(digest.encode() for digest in sorted(_digest(p, advance) for p in paths))


def _digest(path: Path, advance: Callable[[int], None]) -> str:
    status = path.stat()
    settled = time.time() - status.st_ctime > _SETTLED_SECONDS
    record = _record(path, status) if settled and status.st_size >= _WORTH_REMEMBERING else None
    with suppress(OSError, ValueError):
        if record and len(remembered := record.read_text()) == len(digest_of([])):
            return remembered
    digest = digest_of(_contents(path, advance))
    with suppress(OSError):  # without a cache, the file is read again next time
        if record:
            record.parent.mkdir(parents=True, exist_ok=True)
            record.write_text(digest)
    return digest


def _record(path: Path, status: os.stat_result) -> Path:
    """Named by the time of the last change of any kind, which no program can set back."""
    stamp = (path.resolve(), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache, "gpirf", "digests", digest_of([ascii(stamp).encode()]))


def _contents(path: Path, advance: Callable[[int], None]) -> Iterable[memoryview]:
    buffer = memoryview(bytearray(_BYTES_AT_ONCE))
    with path.open("rb", buffering=0) as stream:
        while size := stream.readinto(buffer):
            yield buffer[:size]
            advance(size)
