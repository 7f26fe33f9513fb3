"""Which settings take effect at once, and which need an analysis of their own."""

from typing import Any

from gpirf_core import Settings

_LIVE_STAGES = ("wavefield", "echo", "profile", "validation")
LIVE = tuple(name for stage in _LIVE_STAGES for name in Settings().of_stage(stage))


def with_values(settings: Settings, **values: Any) -> Settings:
    """With these typed as well. A value of None leaves that setting out."""
    typed = {**settings.typed, **values}
    return Settings(**{name: value for name, value in typed.items() if value is not None})


def live_values(settings: Settings) -> dict[str, Any]:
    return {name: getattr(settings, name) for name in LIVE}


def lasting_values(settings: Settings) -> dict[str, Any]:
    """All that tells one analysis of a recording from another."""
    typed = {name: value for name, value in settings.typed.items() if name not in LIVE}
    return typed | {"lowest_gamma": min(settings.lowest_gamma, settings.gamma)}


def with_live(settings: Settings, wanted: Settings) -> Settings:
    """``settings`` with the live values of ``wanted``, and γ no lower than was solved for."""
    lowest = min(settings.lowest_gamma, settings.gamma)
    values = live_values(wanted) | {"gamma": max(wanted.gamma, lowest), "lowest_gamma": lowest}
    return with_values(settings, **values)
