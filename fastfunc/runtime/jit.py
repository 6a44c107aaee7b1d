"""The decorators that hold every compiler option."""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np

from fastfunc.runtime.numba_private import cached, known_options, share_between_constants

# No fastmath: results must not depend on how the compiler orders a sum.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": False}
_OPTIONS |= known_options(no_cfunc_wrapper=True)
_INLINED, _UNCOUNTED = known_options(forceinline=True), known_options(_nrt=False)

# Numba's `int()` leaves an unsigned number unsigned, and mixing the two kinds gives a float.
signed = cast(Callable[[Any], int], np.int64)


def _compile(function: Callable[..., Any], **options: bool) -> Any:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    share_between_constants(dispatcher)
    return dispatcher


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a serial loop that Python calls. It releases the GIL and is cached on disk."""
    return function if numba.config.DISABLE_JIT else cached(function, _compile)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that kernels call. It is cached as part of them."""
    return _compile(function)


def loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `helper` with no reference counting, inlined into its caller.

    It can neither allocate nor return an array.
    """
    return _compile(function, **_UNCOUNTED, **_INLINED)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `helper` that takes a compiled function. Unless it is inlined, no caller can be cached."""
    return _compile(function, **_INLINED)
