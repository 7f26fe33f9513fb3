"""The files in ``static/``."""

from functools import cache
from importlib.resources import files


@cache
def static_text(name: str) -> str:
    return files("gpirf_app.static").joinpath(name).read_text("utf-8")
