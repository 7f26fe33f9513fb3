"""The ``gpirf`` command."""

import gc
import os
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> int:
    """Exits 2 on bad input, with one message and no traceback."""
    # Imports and pages make many small objects at once; sweeping them took a third of the time.
    gc.set_threshold(200_000, 5, 5)
    from gpirf_core.errors import InputError, explain

    from .parser import make_parser

    options = make_parser().parse_args(arguments)
    try:
        options.command(options)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OSError, MemoryError) as error:
        print(f"gpirf: {explain(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("gpirf: stopped", file=sys.stderr)
        return 130
    return 0
