"""Flags made from the declarations of a dataclass of options."""

from argparse import ArgumentParser, Namespace
from typing import Any

from gpirf_core.declaration import declarations, flag


def add_flags(parser: ArgumentParser, title: str, defaults: Any) -> None:
    group = parser.add_argument_group(title)
    for name, declared in declarations(defaults).items():
        help = declared.help.replace("%", "%%")
        if declared.kind is bool:  # None when absent, so that it does not count as given
            group.add_argument(flag(name), action="store_true", default=None, help=help)
            continue
        default = getattr(defaults, name)
        details: dict[str, Any] = {"metavar": "TEXT" if declared.kind is str else "X"}
        if declared.choices:
            details = {"choices": declared.choices}
        elif declared.count == 2:
            details = {"nargs": 2, "metavar": ("LO", "HI")}
        elif declared.count is None:
            details["nargs"] = "+"
        shown = f"{default:g}" if isinstance(default, float) else default
        hints = ", ".join(
            filter(None, [declared.unit, "" if default is None else f"default {shown}"])
        )
        help += f" [{hints}]" if hints else ""
        group.add_argument(flag(name), type=declared.kind, help=help, **details)


def given(options: Namespace, cls: type) -> dict[str, Any]:
    """The declared values that were set on the command line."""
    values = {name: getattr(options, name) for name in declarations(cls)}
    return {name: value for name, value in values.items() if value is not None}
