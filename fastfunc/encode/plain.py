"""Symbols from NumPy arrays and from sequences of Python objects."""

import sys
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from fastfunc.encode.symbols import Symbols
from fastfunc.encode.text import encode_rows
from fastfunc.runtime.arrays import Array, Strings, frozen

_NEVER_MISSING = {str, bytes, int, bool, tuple}
_PLAIN = {str, bytes, int, bool, float, type(None)}


def numpy_symbols(array: Array, name: str, workers: int) -> Symbols:
    """The elements of an array of any shape, in row-major order."""
    if isinstance(array, np.ma.MaskedArray):
        symbols = numpy_symbols(array.data, name, workers)
        return symbols.with_missing(np.ma.getmaskarray(array).ravel())
    kind, width = array.dtype.kind, array.dtype.itemsize
    if kind in "OTV":
        return object_symbols(array.ravel().tolist(), name)
    flat = frozen(array, array.dtype.newbyteorder("=")).reshape(-1)
    if kind in "SU":
        return _fixed_width_text(flat, workers)
    if kind == "c" or width > 8:
        distinct, codes = np.unique(flat, return_inverse=True)
        return Symbols(frozen(codes), distinct.take).with_missing(np.isnan(flat))
    return _bit_patterns(flat)


def _bit_patterns(values: Array) -> Symbols:
    """Numbers and dates are their own labels, apart from −0.0, NaN and NaT."""
    dtype, integer = values.dtype, np.dtype(f"i{values.dtype.itemsize}")
    labels, missing = values.view(integer), None
    if dtype.kind in "fmM" and len(values):
        lowest = np.iinfo(integer).min  # the bits of both NaT and −0.0
        has_lowest = labels.min() == lowest
        if dtype.kind != "f":
            missing = lowest if has_lowest else None
        else:
            if has_lowest:
                labels = np.where(labels == lowest, integer.type(0), labels)
            with np.errstate(invalid="ignore"):
                if np.isnan(values.min()):
                    missing = -1  # one of the many NaNs
                    labels = np.where(np.isnan(values), integer.type(missing), labels)
    kind = {"b": "bool", "f": "float"}.get(dtype.kind, "")
    return Symbols(
        frozen(labels), lambda found: found.astype(integer).view(dtype), missing, kind=kind
    )


def _fixed_width_text(values: Array, workers: int) -> Symbols:
    offsets = np.arange(len(values) + 1) * values.dtype.itemsize

    def read(first: int, last: int) -> list[Strings]:
        return [Strings(offsets[first : last + 1], values.view(np.uint8))]

    codes, dictionary = encode_rows(len(values), read, workers)
    return Symbols(frozen(codes), dictionary.entries.data.view(values.dtype).take)


def object_symbols(
    values: Collection[Any], name: str, vet: Callable[[], Any] = lambda: None
) -> Symbols:
    """Python objects, equal when `==` says so. NumPy would turn [1, "1"] into equal strings.

    `vet` may raise to refuse the values. It is not called for plain strings and numbers, which
    thus take just one pass.
    """
    code_of: dict[Any, int] = defaultdict(count().__next__)
    try:
        codes = np.fromiter(map(code_of.__getitem__, values), np.int64, len(values))
    except TypeError:
        vet()
        return object_symbols(_hashable(values, name), name)
    distinct = np.fromiter(code_of, object, len(code_of))
    if not (types := set(map(type, code_of))) <= _PLAIN:
        vet()
    symbols = Symbols(frozen(codes), lambda found: _typed(distinct[found]), kind=_kind(types))
    if types <= _NEVER_MISSING:
        return symbols
    absent = np.fromiter(map(is_missing, code_of), bool)
    if not absent.any():
        return symbols
    types = set(map(type, distinct[~absent]))
    return replace(symbols, kind=_kind(types)).with_missing(absent[codes])


def _kind(types: set[type]) -> str:
    if types and types <= {bool, np.bool_}:
        return "bool"
    inexact = [issubclass(kind, float | np.floating) for kind in types - {int}]
    return "float" if inexact and all(inexact) else ""


def is_missing(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return value is None or (pandas is not None and value is pandas.NA) or bool(value != value)


def _hashable(values: Collection[Any], name: str) -> list[Any]:
    unmasked = [None if value is np.ma.masked else value for value in values]
    for position, value in enumerate(unmasked):
        try:
            hash(value)
        except TypeError:
            raise TypeError(
                f"{name} holds a {type(value).__name__} at position {position}, which cannot be a "
                "symbol; give numbers, strings, bytes, dates or other hashable values"
            ) from None
    return unmasked


def _typed(objects: Array) -> Array:
    """Numbers of one type as a numeric array, if that loses nothing; anything else as it is."""
    types = set(map(type, objects))
    if len(types) == 1 and issubclass(types.pop(), int | float | np.number | np.datetime64):
        typed = np.array(objects.tolist())
        if typed.dtype.kind != "f" or isinstance(objects[0], float | np.floating):
            return typed
    return objects
