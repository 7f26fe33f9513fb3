"""Keep filters and verdicts that are costly to make, within a bound on their memory."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ..recording.base import Recording

Value = TypeVar("Value")

_OVERHEAD = 1024  # bytes of Python objects around a value's arrays

_caches: WeakKeyDictionary[Recording, dict[str, "Cache"]] = WeakKeyDictionary()
_lock = threading.Lock()


class Cache:
    """Forgets what was used longest ago. Threads may make a value twice, but never wait."""

    def __init__(self, most_bytes: int) -> None:
        self._room = most_bytes
        self._values: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with _lock:
            if key in self._values:
                self._values.move_to_end(key)
                return self._values[key][0]
        value = make()
        parts = [value] if isinstance(value, np.ndarray) else vars(value).values()
        size = _OVERHEAD + sum(
            {id(v): v.nbytes for v in parts if isinstance(v, np.ndarray)}.values()
        )
        with _lock:
            if key not in self._values:
                self._values[key] = value, size
                self._room -= size
            while self._room < 0 and len(self._values) > 1:
                self._room += self._values.popitem(last=False)[1][1]
        return value


def cache_of(recording: Recording, name: str, most_bytes: int) -> Cache:
    """A cache that lasts as long as this recording does."""
    with _lock:
        caches = _caches.setdefault(recording, {})
        if name not in caches:
            caches[name] = Cache(most_bytes)
        return caches[name]
