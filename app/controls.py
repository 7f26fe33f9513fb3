"""Widgets that follow the state, and text that stays text."""

from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as mui

from gpirf_core import InputError
from gpirf_core.declaration import Declaration

from .assets import static_text

STYLE = static_text("page.css")


def html_pane(text: str = "", **options: Any) -> Any:
    """``text`` is HTML: anything from a user or a file must be escaped first."""
    options = {"sizing_mode": "stretch_width", "margin": (4, 10), **options}
    return pn.pane.HTML(text, stylesheets=[STYLE], disable_math=True, **options)


def hint(text: str, **options: Any) -> Any:
    return html_pane(f'<p class="hint">{escape(text)}</p>', **{"margin": (0, 10), **options})


def heading(text: str) -> Any:
    return html_pane(f"<h2>{escape(text)}</h2>")


def button(label: str, action: Callable[[], None], help: str = "", **options: Any) -> Any:
    options = {
        "variant": "outlined",
        "size": "small",
        "margin": (4, 6),
        "align": "center",
        **options,
    }
    return mui.Button(label=label, description=help or None, on_click=lambda _: action(), **options)


def at_once(widget: Any) -> Any:
    """Panel would wait 50 ms for more input; our views drop what is overtaken anyway."""
    widget._debounce = 1
    return widget


def follow(
    widget: Any,
    source: Any,
    names: list[str],
    read: Callable[[], Any],
    write: Callable[[Any], None],
) -> Any:
    """Tie a widget's value to something that parameters of ``source`` determine."""
    showing = False

    def show(*_: Any) -> None:
        nonlocal showing
        showing = True
        try:
            widget.value = read()
        finally:
            showing = False

    show()
    source.param.watch(show, names)
    widget.param.watch(lambda event: None if showing else write(event.new), "value")
    return at_once(widget)


def tied(widget: Any, state: Any, name: str) -> Any:
    return follow(
        widget, state, [name], lambda: getattr(state, name), lambda v: setattr(state, name, v)
    )


def tied_setting(widget: Any, state: Any, name: str) -> Any:
    def write(value: Any) -> None:
        with state.reporting():
            state.change(**{name: value})

    return follow(widget, state, ["settings"], lambda: getattr(state.settings, name), write)


def choice(options: dict[str, str], help: str, **details: Any) -> Any:
    details = {
        "size": "small",
        "variant": "outlined",
        "margin": (4, 8),
        "align": "center",
        **details,
    }
    details["sx"] = {"& .MuiToggleButton-root": {"whiteSpace": "nowrap", "py": 0.5, "px": 1.3}}
    return mui.RadioButtonGroup(options=options, description=help, description_delay=600, **details)


def format_value(value: Any) -> str:
    if isinstance(value, tuple):
        return " ".join(map(format_value, value))
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value)


def parse_value(declared: Declaration, text: str) -> Any:
    """Nothing stands for "follow the data"; bounds are left to the dataclass to check."""
    if not (text := text.strip()) or declared.kind is str:
        return text or None
    try:
        values = tuple(float(part) for part in text.replace("−", "-").replace(", ", " ").split())
    except ValueError:
        raise InputError(f"{declared.label} must be a number; got {text}") from None
    return values[0] if declared.count == 1 and len(values) == 1 else values


def text_field(declared: Declaration, **options: Any) -> Any:
    label = declared.label + (f" ({declared.unit})" if declared.unit else "")
    placeholder = "low high" if declared.count == 2 else ", ".join(declared.choices) or "automatic"
    options = {
        "helper_text": declared.help,
        "sizing_mode": "stretch_width",
        "margin": (8, 10, 4, 10),
        **options,
    }
    return mui.TextInput(
        label=label, placeholder=placeholder, size="small", max_length=200, **options
    )


def setting_field(state: Any, name: str, declared: Declaration, **options: Any) -> Any:
    field = text_field(declared, **options)

    def write(text: str) -> None:
        field.error_state = True
        with state.reporting():
            value = parse_value(declared, text)
            state.change(**{name: getattr(type(state.settings), name) if value is None else value})
            field.error_state = False

    def read() -> str:
        field.error_state = False
        return format_value(getattr(state.settings, name))

    return follow(field, state, ["settings"], read, write)
