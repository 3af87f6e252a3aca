"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Cached on disk, and free of the interpreter lock so that plain threads run it side by side."""
    return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """For helpers of kernels that allocate nothing. Counting references to their arrays would
    cost more than their work."""
    return cast(Function, njit(_nrt=False, forceinline=True, error_model="numpy")(function))
