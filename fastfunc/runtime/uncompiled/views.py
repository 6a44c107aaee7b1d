"""Arrays whose elements are the numbers of `scalars`, and the way in and out for any value."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastfunc.runtime.arrays import Array
from fastfunc.runtime.uncompiled.scalars import (
    HIGHEST,
    INTEGER_CASTS,
    Natural,
    Unsigned,
    checked,
    give_up,
    real,
)

# float32 is absent: its arithmetic is not Python's.
_CASTS: dict[Any, Callable[[Any], Any]] = {
    **INTEGER_CASTS,
    np.dtype(np.float64): real,
    np.dtype(np.bool_): lambda value: bool(real(value)),
}


class _Marked:
    """The elements of an unsigned array."""

    __slots__ = ("_cells", "_kind")

    def __init__(self, cells: Any, kind: type) -> None:
        self._cells, self._kind = cells, kind

    def __getitem__(self, index: Any) -> Any:
        return self._kind(self._cells[index])


class View:
    """An array that is read and written an element at a time. It can also be sliced and copied."""

    __slots__ = ("_cast", "array", "bytes", "cells", "dtype", "elements", "shape", "size")

    def __init__(self, array: Array) -> None:
        self.array, self.dtype, self.shape, self.size = array, array.dtype, array.shape, array.size
        self._cast = _CASTS[array.dtype]
        self.cells: Any = array.data
        self.bytes: Any = self.cells if array.dtype == np.uint8 and array.ndim == 1 else None
        is_unsigned = array.dtype.kind == "u"
        self.elements: Any = _Marked(self.cells, type(self._cast(0))) if is_unsigned else self.cells

    def __len__(self) -> int:
        return self.shape[0]

    def __bool__(self) -> bool:
        return give_up()

    def __eq__(self, other: object) -> bool:
        return give_up()

    def __iter__(self) -> Any:
        return map(self.elements.__getitem__, range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        if type(index) is not slice:
            return self.elements[index]
        # To Numba the bounds are signed.
        is_signed = all((bound or 0) <= HIGHEST for bound in (index.start, index.stop, index.step))
        return View(self.array[index]) if is_signed else give_up()

    def __setitem__(self, index: Any, value: Any) -> None:
        try:
            self.cells[index] = value
        except (TypeError, ValueError):  # it has to be cut to fit
            self.cells[index] = self._cast(value)

    def copy(self) -> "View":
        return View(self.array.copy())


def each(convert: Callable[[Any], Any], value: Any) -> Any:
    """`convert` of a value, or of every item in a tuple, at any depth."""
    if not isinstance(value, tuple):
        return convert(value)
    return getattr(value, "_make", tuple)(each(convert, item) for item in value)


def inward(value: Any) -> Any:
    """An argument or a constant, as a translated kernel holds it."""
    if value is None or type(value) in (bool, float):
        return value
    if type(value) is int:
        return Unsigned(np.uint64(value)) if value > HIGHEST else checked(value)
    if isinstance(value, np.generic):
        return _CASTS[value.dtype](value.item())
    return View(value) if type(value) is np.ndarray else give_up()


def outward(value: Any) -> Any:
    """A result, as Python gets it from a compiled kernel."""
    if type(value) in (Unsigned, Natural):
        return int(value)
    if value is None or type(value) in (bool, int, float):
        return value
    return value.array if type(value) is View else give_up()
