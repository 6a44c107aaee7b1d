"""The decorators for compiled code. They only register it: `native` compiles it on first use."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from fastfunc.runtime.native.calling import Kernel

# Numba's `int()` leaves an unsigned number unsigned, and mixing the two kinds gives a float.
signed = cast(Callable[[Any], int], np.int64)
# The functions that kernels may call, and whether each is always inlined.
HELPERS: dict[Callable[..., Any], bool] = {}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A serial loop that Python calls, compiled for the types in its annotations.

    It releases the GIL. It neither allocates nor raises: it writes to the arrays marked `Out`, and
    returns at most a number.
    """
    return Kernel(function)


def brief_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `kernel` that keeps the GIL, since it runs for less time than retaking the GIL would."""
    return Kernel(function, keeps_gil=True)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that kernels call, compiled as part of them. To Python it is still Python."""
    HELPERS[function] = False
    return function


def loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `helper` that is always inlined into its caller."""
    HELPERS[function] = True
    return function
