"""Changes to a page, noted on any thread and then made together on the page's own."""

from collections.abc import Callable
from functools import partial
from typing import Any


class Changes:
    def __init__(self) -> None:
        self._pending: list[Callable[[], None]] = []

    def set(self, component: Any, **values: Any) -> None:
        self.call(partial(component.param.update, **values))

    def call(self, change: Callable[[], None]) -> None:
        self._pending.append(change)

    def make(self) -> None:
        pending, self._pending = self._pending, []
        for change in pending:
            change()
