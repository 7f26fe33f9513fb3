"""Standard output and error that survive a closed pipe and a terminal without Unicode."""

import codecs
import errno
import io
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

_SPELT = {
    "−": "-", "–": "-", "—": "-", "×": "x", "±": "+/-", "µ": "u", "≈": "~", "∝": "~", "≥": ">=",
    "≤": "<=", "⟨": "<", "⟩": ">", "→": "->", "·": ".", "’": "'", "°": " deg", "⁻": "^-",
    "\u0307": "-dot", "\u0302": "-hat",
}  # fmt: skip


def _spell(letter: str) -> str:
    """In ASCII."""
    if "\udc80" <= letter <= "\udcff":  # a byte of a file's name that is not text
        return f"\\x{ord(letter) - 0xDC00:02x}"
    name = unicodedata.name(letter, "")
    if name.startswith("GREEK"):
        return name.split()[-1].capitalize() if letter.isupper() else name.split()[-1].lower()
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _SPELT.get(letter) or plain or "?"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spell, error.object[error.start : error.end])), error.end


class _Outlet(io.FileIO):
    """Drops what nobody is reading any more. Only results that cannot be stored are an error."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if self.fileno() == 1 and error.errno not in (errno.EPIPE, errno.EIO):
                raise
            return len(data)


@contextmanager
def sturdy_streams() -> Iterator[None]:
    """Streams that a caller has already redirected are left alone."""
    codecs.register_error("gpirf-spell", _spell_out)
    with ExitStack() as stack:
        if sys.stdout is sys.__stdout__:
            stack.enter_context(redirect_stdout(stack.enter_context(_sturdy(sys.stdout))))
        if sys.stderr is sys.__stderr__:
            stack.enter_context(redirect_stderr(stack.enter_context(_sturdy(sys.stderr))))
        yield


@contextmanager
def _sturdy(stream: Any) -> Iterator[io.TextIOWrapper]:
    if stream is None:  # the command was started with it closed
        outlet, encoding = _Outlet(os.devnull, "w"), "ascii"
    else:
        stream.flush()
        outlet, encoding = _Outlet(stream.fileno(), "w", closefd=False), stream.encoding
    sturdy = io.TextIOWrapper(io.BufferedWriter(outlet), encoding, "gpirf-spell", None, True)
    try:
        yield sturdy
    finally:
        with suppress(OSError):
            sturdy.flush()
