"""Numba's compiler, imported late, with a cache that cannot stop a run."""

import threading
import traceback
from collections.abc import Callable
from enum import IntEnum
from typing import Any, ClassVar

from .libraries import load_libraries

# Free to reorder sums for SIMD, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


class _Cache(IntEnum):
    """Each failure of the cache moves the whole process one step on."""

    TRUSTED = 0
    REBUILT = 1
    UNUSED = 2


class Kernel:
    """Stands in for Numba's dispatcher, so that Numba is imported only once a kernel is needed."""

    _cache: ClassVar[_Cache] = _Cache.TRUSTED
    _changing = threading.Lock()

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._dispatchers: dict[_Cache, Any] = {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        while True:
            cache = Kernel._cache
            try:
                return self._dispatcher(cache)(*arguments, **named)
            except Exception as error:
                if cache is _Cache.UNUSED or not _may_be_the_cache(error):
                    raise
                with Kernel._changing:
                    Kernel._cache = max(Kernel._cache, _Cache(cache + 1))

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this where one kernel calls another."""
        return self._dispatcher(Kernel._cache)._numba_type_

    def _dispatcher(self, cache: _Cache) -> Any:
        if cache not in self._dispatchers:
            load_libraries()
            with Kernel._changing:
                if cache not in self._dispatchers:
                    self._dispatchers[cache] = _compile(self._function, cache)
        return self._dispatchers[cache]


def _compile(function: Callable[..., Any], cache: _Cache) -> Any:
    import numba

    dispatcher = numba.njit(
        function,
        cache=cache is not _Cache.UNUSED,
        nogil=True,
        fastmath=_FAST_MATH,
        error_model="numpy",
        no_cfunc_wrapper=True,
        # Fresh and cached code would otherwise call different copies, which round differently.
        forceinline=True,
    )
    if cache is _Cache.REBUILT:
        dispatcher.recompile()  # with nothing compiled yet, this only empties its cache
    return dispatcher


def _may_be_the_cache(error: Exception) -> bool:
    """Raised inside Numba, so before the kernel ran, and not as a complaint about its code."""
    from numba.core.errors import NumbaError

    frames = traceback.walk_tb(error.__traceback__)
    inside = any(frame.f_globals.get("__name__", "").startswith("numba.") for frame, _ in frames)
    return inside and not isinstance(error, NumbaError)
