"""The array type and the kernel compiler that every module shares."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .libraries import load_libraries

Array = NDArray[Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Free to reorder sums for SIMD, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


class _Kernel:
    """Stands in for Numba's dispatcher, so that Numba is imported only once a kernel is needed."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._dispatcher(*arguments, **named)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this where one kernel calls another."""
        return self._dispatcher._numba_type_

    @cached_property
    def _dispatcher(self) -> Any:
        load_libraries()
        import numba

        return numba.njit(
            self._function,
            cache=True,
            nogil=True,
            fastmath=_FAST_MATH,
            error_model="numpy",
            no_cfunc_wrapper=True,
            # Fresh and cached code would otherwise call different copies, which round differently.
            forceinline=True,
        )


def kernel(function: _Function) -> _Function:
    """Compile to machine code that is cached on disk and releases the GIL."""
    return cast(_Function, _Kernel(function))


def flat_rows(values: Array) -> tuple[Array, Array]:
    """The memory under an array, and where in it each row of the last axis starts.

    A kernel then knows that rows are contiguous, even when they are slices of longer ones.
    """
    if values.strides[-1] != values.itemsize or min(values.strides) < 0:
        values = values.copy()
    places = np.indices(values.shape[:-1]).reshape(values.ndim - 1, -1).T
    starts = places @ np.array(values.strides[:-1]) // values.itemsize
    size = starts[-1] + values.shape[-1] if values.size else 0
    return np.lib.stride_tricks.as_strided(values, (size,), (values.itemsize,)), starts


def power(values: Array) -> Array:
    """|values|², without the square root that ``abs`` would take."""
    return values.real**2 + values.imag**2
