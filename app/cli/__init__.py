"""The ``gpirf`` command."""

import os
import sys
from collections.abc import Sequence

from gpirf_core.errors import InputError, explain

from .parser import make_parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Exits 2 on bad input, with one message and no traceback."""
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
