"""A list of the runs on offer, which follows a track."""

from collections.abc import Callable
from typing import Any

import panel_material_ui as mui

from .controls import follow
from .sources import Source
from .state import State
from .track import Track

_NONE = "none"


def source_picker(
    state: State, track: Track, action: Callable[[Source], None], **options: Any
) -> Any:
    widget = mui.Select(size="small", **options)
    offered: dict[str, Source] = {}

    def read() -> str:
        shown = track.source
        choices = state.site.choices(getattr(state.main.source, "sensitivity", "full"))
        offered.clear()
        offered.update({source.key: source for source in (*choices, *filter(None, [shown]))})
        labels: dict[str, str] = {} if shown else {"Choose…": _NONE}
        for key, source in offered.items():
            labels[source.label + (f" ({key})" if source.label in labels else "")] = key
        widget.options = labels
        return str(shown.key) if shown else _NONE

    def write(key: str) -> None:
        if key in offered:
            action(offered[key])

    # A failure puts the list back to what is on show, and a save adds to it.
    follow(widget, track, ["source", "error"], read, write)
    state.param.watch(lambda event: track.param.trigger("source") if event.new else None, "notice")
    return widget
