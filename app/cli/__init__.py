"""The ``gpirf`` command."""

import gc
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .streams import sturdy_streams

_STOPPED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Exits 2 on bad input, with one message and no traceback.

    ``GPIRF_DEBUG=1`` shows the libraries' warnings, and the traceback of any failure.
    """
    # Imports and pages make many small objects at once; sweeping them took a third of the time.
    gc.set_threshold(200_000, 5, 5)
    debug, is_program = bool(os.environ.get("GPIRF_DEBUG")), arguments is None
    with sturdy_streams(), warnings.catch_warnings():
        if not (debug or sys.warnoptions):
            warnings.simplefilter("ignore")
        with _leaving_at_once(is_program):
            from .parser import make_parser
        try:
            options = make_parser().parse_args(arguments)
            options.command(options)
            return 0
        except (Exception, KeyboardInterrupt) as error:
            if is_program:  # so that Ctrl-C ends the wait for the last tasks quietly
                signal.signal(signal.SIGINT, signal.SIG_DFL)
            message, status = _verdict(error)
            if debug or (status == 1 and not is_program):
                raise
            from .terminal import printable

            print(f"gpirf: {printable(message)}", file=sys.stderr)
            return status


@contextmanager
def _leaving_at_once(is_program: bool) -> Iterator[None]:
    """Ctrl-C inside a library's import can come out as any error, or as none."""
    if not is_program or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def leave(*_: object) -> None:
        print("gpirf: stopped", file=sys.stderr, flush=True)
        os._exit(_STOPPED)

    signal.signal(signal.SIGINT, leave)
    sys.unraisablehook = _unraisable
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _unraisable(event: Any) -> None:
    """Ctrl-C that lands in a finaliser or a callback is lost there, so it is sent again."""
    if isinstance(event.exc_value, KeyboardInterrupt):
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
    elif os.environ.get("GPIRF_DEBUG"):
        sys.__unraisablehook__(event)


def _verdict(error: BaseException) -> tuple[str, int]:
    """The message and the exit status."""
    from gpirf_core.errors import InputError, explain

    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, KeyboardInterrupt):
            return "stopped", _STOPPED
        cause = cause.__context__
    if isinstance(error, InputError | OSError | MemoryError):
        return explain(error), 2
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"a fault in gpirf itself: {type(error).__name__}: {error} "
        f"({os.path.basename(place.filename)}, line {place.lineno}). "
        "For a bug report, repeat the command with GPIRF_DEBUG=1"
    ), 1
