"""Keep the page's address in step with the state, so that a link restores the view."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any
from urllib.parse import parse_qsl, urlencode

from gpirf_core import InputError, ReadOptions, Run, Settings
from gpirf_core.declaration import declarations

from .controls import format_value, parse_value
from .sources import Files
from .state import State
from .tour import enter_step

_CHOICES: dict[str, Any] = {
    "view": str,
    "band": int,
    "pulse": float,
    "truth": lambda text: {"true": True, "false": False}[text.lower()],
    "show": str,
    "beside": str,
    "axis": str,
    "colours": lambda text: _spans(text, 2),
    "zoom": lambda text: _spans(text, 4),
    "gap": lambda text: _spans(text, 2),
    "preset": str,
}
_PATHS = ("polyco", "par", "ephemeris")  # a link may not name these


def _spans(text: str, count: int) -> tuple[float, ...]:
    values = tuple(map(float, text.split()))
    ordered = all(low < high for low, high in zip(values[::2], values[1::2], strict=True))
    if len(values) != count or not ordered or not all(map(math.isfinite, values)):
        raise ValueError(text)
    return values


def restore(state: State, search: str) -> None:
    """Each key is checked alone, so one bad value costs only itself."""
    query, bad = dict(parse_qsl(search.removeprefix("?"))), []
    site, source = state.site, state.site.first

    def attempt(key: str, apply: Any) -> None:
        try:
            apply(query[key]) if key in query else None
        except (InputError, ValueError, KeyError, IndexError):
            bad.append(key)

    try:
        given = {n: d for n, d in declarations(ReadOptions).items() if n in query}
        options = ReadOptions(**{n: parse_value(d, query[n]) for n, d in given.items()})
        source = site.source(query.get("data", source.key), options)
    except InputError:
        bad.append("data")

    def opened(run: Run) -> None:
        state.view = (
            "wavefield" if run.solutions else "data" if isinstance(source, Files) else "search"
        )
        attempt("step", lambda text: enter_step(state, int(text)))
        for name, parse in _CHOICES.items():
            attempt(name, lambda text, n=name, parse=parse: setattr(state, n, parse(text)))
        for name, declared in declarations(Settings).items():
            if name not in _PATHS:
                attempt(name, lambda t, n=name, d=declared: state.change(**{n: parse_value(d, t)}))
        attempt("other", lambda key: state.compare_with(site.source(key)))
        state.band = min(state.band, run.info.bands - 1)
        if bad:
            state.main.error = (
                f"The link's value for {', '.join(bad)} is not valid, and is ignored."
            )

    with state.tab.inline(not isinstance(source, Files)):  # a large scan is slow to open
        state.open(source, opened)


def query_of(state: State) -> str:
    return "?" + urlencode({key: format_value(value) or " " for key, value in _items(state)})


def _items(state: State) -> Iterator[tuple[str, Any]]:
    source = state.main.source
    yield "data", source.key
    if isinstance(source, Files):
        yield from _differences(source.options, ReadOptions())
    if state.other.source:
        yield "other", state.other.source.key
    for name in (*_CHOICES, "step"):
        if getattr(state, name) != State.param[name].default or name in ("view", "band"):
            yield name, getattr(state, name)
    yield from (
        item for item in _differences(state.settings, state.opened_with) if item[0] not in _PATHS
    )


def _differences(options: Any, defaults: Any) -> Iterator[tuple[str, Any]]:
    return ((k, v) for k, v in asdict(options).items() if v != getattr(defaults, k))
