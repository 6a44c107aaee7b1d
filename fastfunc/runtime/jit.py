"""The decorators and annotations that declare compiled code. `native` does the rest."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast

import numpy as np

from fastfunc.runtime.arrays import ArrayOf, Element
from fastfunc.runtime.native.calling import Kernel
from fastfunc.runtime.native.signatures import WRITTEN

Argument = TypeVar("Argument")
# In a kernel's annotations, an array has one axis unless it is a `Matrix` or a `Cube`.
Matrix = Annotated[ArrayOf[Element], 2]
FloatMatrix = Matrix[np.float64]
IntMatrix = Matrix[np.int64]
Cube = Annotated[ArrayOf[Element], 3]
Int32Array = ArrayOf[np.int32]
Uint32Array = ArrayOf[np.uint32]
Uint64Array = ArrayOf[np.uint64]
# A kernel may write only to the arrays in an argument, or in a field of one, that is marked `Out`.
Out = Annotated[Argument, WRITTEN]
# A kernel has a variant for each width of label.
Label = TypeVar("Label", np.int8, np.int16, np.int32, np.int64)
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
