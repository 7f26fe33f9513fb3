"""The array type and the kernel compiler that every module shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Array = NDArray[Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Free to reorder sums for SIMD, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: _Function) -> _Function:
    """Compile to machine code that is cached on disk and releases the GIL."""
    compile_ = numba.njit(
        cache=True,
        nogil=True,
        fastmath=_FAST_MATH,
        error_model="numpy",
        no_cfunc_wrapper=True,
        # Fresh and cached code would otherwise call different copies, which round differently.
        forceinline=True,
    )
    return cast(_Function, compile_(function))


def power(values: Array) -> Array:
    """|values|², without the square root that ``abs`` would take."""
    return values.real**2 + values.imag**2
