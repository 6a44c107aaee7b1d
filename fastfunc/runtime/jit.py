"""The decorators that hold every compiler option."""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np

from fastfunc.runtime.cache import attach_cache

# No fastmath: results must not depend on how the compiler orders a sum.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}

# Numba's `int()` leaves an unsigned number unsigned, and mixing the two kinds gives a float.
signed = cast(Callable[[Any], int], np.int64)


def _compile(function: Callable[..., Any], **options: bool) -> Any:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    if not numba.config.DISABLE_JIT:
        # Numba would compile a function anew for each constant that a caller passes.
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda types, keywords: resolve(
            tuple(map(numba.types.unliteral, types)), keywords
        )
    return dispatcher


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a serial loop that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = _compile(function)
    if not numba.config.DISABLE_JIT:
        attach_cache(dispatcher)
    return dispatcher


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that kernels call. It is cached as part of them."""
    return _compile(function)


def loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `helper` with no reference counting, inlined into its caller.

    It can neither allocate nor return an array.
    """
    return _compile(function, _nrt=False, forceinline=True)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `helper` that takes a compiled function. Unless it is inlined, no caller can be cached."""
    return _compile(function, forceinline=True)
