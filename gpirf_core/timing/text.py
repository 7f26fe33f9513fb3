"""Timing files as editors and other systems save them."""

import codecs
from pathlib import Path

from ..errors import InputError
from ..files import check_readable

MAX_BYTES = 2**26


def read_lines(path: Path) -> list[tuple[int, str]]:
    """Each line with something on it, trimmed, and its number."""
    check_readable(path)
    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{path.name}: too large for a timing file; the limit is {MAX_BYTES} bytes"
        )
    raw = path.read_bytes()
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    # Only comments and names can hold what is not ASCII, so a legacy code page does no harm.
    text = raw.decode(encoding, errors="replace").replace("\u2212", "-")
    lines = (line.strip().strip("\ufeff\x1a").strip() for line in text.splitlines())
    return [(number, line) for number, line in enumerate(lines, 1) if line and line[0] != "#"]
