"""The name of a stream or a pane as one byte string, the same however its keys were stored.

A name is a time in 8 bytes if there are windows, and then for each key a size in 4 bytes and the
key as text. A missing key has the size −1.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastfunc.encode.spelling import MISSING, FieldCodes
from fastfunc.runtime.arrays import Array, IntArray, Strings, frozen
from fastfunc.runtime.arrow import call, from_strings, strings_of, take

TIME_BYTES, _SIZE_BYTES = 8, 4


def _fixed(numbers: Array, dtype: str) -> Any:
    cells = frozen(numbers, dtype)
    return from_strings(Strings(np.arange(len(cells) + 1) * cells.itemsize, cells.view(np.uint8)))


def _joined(parts: list[Any], rows: int) -> Strings:
    if not parts:
        return Strings(np.zeros(rows + 1, np.int64), np.empty(0, np.uint8))
    return strings_of(call("binary_join_element_wise", *parts, b""))


def key_names(keys: Sequence[tuple[Strings, Array]], rows: int) -> Strings:
    """Names without a time, from each key's strings and the codes into them, or `MISSING`."""
    parts = []
    for entries, codes in keys:
        sizes = np.append(np.diff(entries.offsets), MISSING)[codes]
        cells = take(from_strings(entries), codes)
        parts += [_fixed(sizes, "<i4"), call("coalesce", cells, b"")]
    return _joined(parts, rows)


def timed_names(times: IntArray, names: Strings, codes: Array) -> Strings:
    return _joined([_fixed(times, "<i8"), take(from_strings(names), codes)], len(times))


def _numbers_at(data: Array, places: IntArray, dtype: str) -> IntArray:
    width = np.dtype(dtype).itemsize
    everywhere: Array = np.ndarray(max(len(data) - width + 1, 0), dtype, data, strides=1)
    return everywhere[places].astype(np.int64)


def _between(data: Array, starts: IntArray, stops: IntArray) -> Strings:
    """Stretches that are in order, taken as every other string of an array with the gaps too."""
    edges = np.append(np.stack([starts, stops], axis=1), len(data))
    taken = take(from_strings(Strings(edges, data)), np.arange(len(starts)) * 2)
    return strings_of(taken)


def split_times(names: Strings) -> tuple[IntArray, Strings]:
    """The times of names, and the rest of them."""
    starts, stops = names.offsets[:-1], names.offsets[1:]
    return _numbers_at(names.data, starts, "<i8"), _between(names.data, starts + TIME_BYTES, stops)


def split_keys(names: Strings, types: Sequence[Sequence[str | None]]) -> list[Any]:
    """The Arrow columns of names without a time, given the types that each key has had."""
    places, columns = names.offsets[:-1], []
    for seen in types:
        sizes = _numbers_at(names.data, places, "<i4")
        starts = places + _SIZE_BYTES
        places, field = starts + np.maximum(sizes, 0), FieldCodes()
        for kind in seen:
            field.encode_strings(Strings(np.zeros(1, np.int64), names.data), kind)
        codes = field.encode_strings(_between(names.data, starts, places), None)
        columns.append(field.decode(np.where(sizes == MISSING, MISSING, codes)))
    return columns
