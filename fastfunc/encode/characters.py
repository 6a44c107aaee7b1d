"""Strings as streams: labels for their characters or bytes, and for runs of those."""

from collections.abc import Sized
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fastfunc.encode.containers import native
from fastfunc.encode.joint import blocks, bounded
from fastfunc.encode.plain import is_missing
from fastfunc.encode.values import object_array
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, ByteArray, IntArray, frozen, offsets_of, run_positions
from fastfunc.runtime.jit import Int32Array, Out, kernel
from fastfunc.runtime.utf8 import character_length


class StringColumn(NamedTuple):
    cells: Any  # an Arrow column of strings or binary
    is_text: bool  # whether the symbols are UTF-8's characters, and not bytes
    shape: tuple[int, ...]


def string_column(strings: Any, name: str) -> StringColumn:
    """One string, or any container of them."""
    if isinstance(strings, str | bytes | bytearray):
        return _of_objects([strings], name, ())
    values = native(strings, name)
    if isinstance(values, np.ndarray):
        if values.dtype.kind not in "SUTO" and values.size:
            raise TypeError(f"{name} must hold text or bytes, not {values.dtype}")
        return _of_objects(values.ravel().tolist(), name, values.shape)
    if isinstance(values, list):
        return _of_objects(values, name, (len(values),))
    cells = arrow.without_dictionary(arrow.without_runs(values))
    if cells.null_count == len(cells):
        cells = pa.nulls(len(cells), pa.binary())
    elif pa.types.is_fixed_size_binary(cells.type):
        cells = arrow.cast(cells, pa.large_binary())
    elif not arrow.is_text(cells.type):
        raise TypeError(f"{name} must hold text or bytes, not {cells.type}")
    return StringColumn(cells, not arrow.is_bytes(cells.type), (len(cells),))


def _of_objects(items: list[Any], name: str, shape: tuple[int, ...]) -> StringColumn:
    kinds = set(map(type, items))
    is_text = any(issubclass(kind, str) for kind in kinds)
    wanted = str if is_text else bytes | bytearray
    if not all(issubclass(kind, wanted) or kind is type(None) for kind in kinds):
        cells = object_array(items)
        others = np.flatnonzero(~np.fromiter(map(isinstance, items, repeat(wanted)), bool))
        missing = np.fromiter(map(_is_blank, cells[others]), bool)
        if not missing.all():
            at = others[missing.argmin()]
            raise TypeError(
                f"{name} must hold only text or only bytes, "
                f"but position {at} has the type {type(items[at]).__name__}"
            )
        cells[others] = None
        items = cells.tolist()
    try:
        cells = pa.array(items, pa.large_binary())
    except UnicodeError:  # a lone surrogate, which is a code point like any other
        encoded = [item and item.encode(errors="surrogatepass") for item in items]
        cells = pa.array(encoded, pa.large_binary())
    return StringColumn(cells, is_text, shape)


def _is_blank(item: Any) -> bool:
    return item is np.ma.masked or (not isinstance(item, Sized) and is_missing(item))


def character_labels(
    data: ByteArray, starts: IntArray, stops: IntArray, is_text: bool
) -> tuple[Array, IntArray]:
    """The symbols of each data[start:stop], end to end, and their offsets.

    A character's label is its bytes. A byte that is no part of a character stands for itself.
    """
    labels = np.empty(stops.sum() - starts.sum(), np.int32)
    offsets = np.zeros(len(starts) + 1, np.int64)
    _label_characters(data, starts, stops, is_text, labels, offsets)
    return labels[: offsets[-1]], offsets


@kernel
def _label_characters(
    data: ByteArray,
    starts: IntArray,
    stops: IntArray,
    is_text: bool,
    labels: Out[Int32Array],
    offsets: Out[IntArray],
) -> None:
    found = 0
    for string in range(len(starts)):
        at, stop = starts[string], stops[string]
        while at < stop:
            label, width = np.int64(data[np.uint64(at)]), 1
            if is_text and label >= 0xC0:
                width = max(character_length(data, at, stop, True), 1)
                for place in range(at + 1, at + width):
                    label = label << 8 | data[place]
            labels[np.uint64(found)] = label
            at, found = at + width, found + 1
        offsets[string + 1] = found


def run_labels(labels: Array, offsets: IntArray, length: int) -> tuple[Array, IntArray]:
    """A label for each overlapping run of `length` labels in each stream, and their offsets."""
    sizes = np.maximum(np.diff(offsets) - min(length - 1, len(labels)), 0)
    if sizes.any():
        labels = blocks(bounded(labels), length, 1).labels
    return frozen(labels[run_positions(offsets[:-1], sizes)]), offsets_of(sizes)
