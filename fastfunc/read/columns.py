"""The binary columns that readers give: gathering, trimming, decoding and reading numbers."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from fastfunc.read.text import cells
from fastfunc.read.text.encodings import WINDOWS_1252
from fastfunc.read.text.scan import PADDING
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, ByteArray, IntArray, Strings, frozen

_CODES = np.array([ord(char) for char in WINDOWS_1252], np.int64)


def binary_column(offsets: Array, data: ByteArray, any_empty: bool = True) -> pa.Array:
    """The cells between int32 `offsets`. An empty one is null."""
    valid = arrow.bitmap(offsets[1:] > offsets[:-1]) if any_empty else None
    buffers = [valid, pa.py_buffer(offsets), pa.py_buffer(data[: offsets[-1]])]
    return pa.Array.from_buffers(pa.binary(), len(offsets) - 1, buffers)


def unpack(column: pa.Array) -> Strings:
    """The offsets and bytes of a binary column, fit for a kernel to read."""
    return Strings(*map(frozen, arrow.strings_of(column)))


def column_of(items: Sequence[str]) -> pa.Array:
    return arrow.cast(arrow.texts(items), pa.binary())


def with_nulls(column: pa.Array, missing: pa.Array) -> pa.Array:
    """`column` with null wherever `missing` is true."""
    return arrow.call("if_else", missing, pa.nulls(len(column), column.type), column)


def gather(
    data: ByteArray, spans: Array, slot: int, json: bool = False, trim: bool = True
) -> pa.Array:
    """One column of a scanner's spans."""
    offsets = np.empty(len(spans) + 1, np.int32)
    out = np.empty(cells.span_bytes(spans, slot) + PADDING, np.uint8)
    empty = cells.gather(data, spans, slot, json, trim, offsets, out)
    return binary_column(offsets, out, empty > 0)


def _spans_of(offsets: Array) -> Array:
    spans = np.empty((len(offsets) - 1, 2), offsets.dtype)
    spans[:, 0], spans[:, 1] = offsets[:-1], offsets[1:]
    return spans


def trimmed(column: pa.Array) -> pa.Array:
    """A binary column with the spaces around each cell removed."""
    offsets, data = unpack(column)
    padded = np.concatenate([data, np.zeros(PADDING, np.uint8)])
    return gather(padded, _spans_of(offsets).reshape(-1, 1, 2), 0)


def from_text(column: pa.Array, text: str) -> tuple[IntArray, pa.Array]:
    """The rows whose cells contain `text`, and each such cell from its first `text` onward."""
    (offsets, data), wanted = unpack(column), unpack(column_of([text])).data
    rows, bounds = np.empty(len(column), np.int64), np.zeros(2 * len(column) + 1, np.int32)
    found = cells.find_text(data, offsets, wanted, rows, bounds)
    # Every other cell of this column is what lies between two that are wanted.
    pieces = binary_column(bounds[: 2 * found + 1], data, any_empty=False)
    kept = np.flatnonzero(arrow.present(column)[rows[:found]])
    return rows[kept], arrow.take(pieces, 2 * kept + 1)


def text_kinds(column: pa.Array) -> ByteArray | None:
    """Whether each cell is ASCII, UTF-8 or neither; None if all are ASCII."""
    offsets, data = unpack(column)
    if data.max(initial=0) < 0x80:
        return None
    kinds = np.empty(len(column), np.uint8)
    cells.classify_text(data, offsets, kinds)
    return kinds


def all_utf8(column: pa.Array) -> bool:
    return unpack(column).data.max(initial=0) < 0x80 or arrow.is_utf8(column)


def as_utf8(column: pa.Array) -> pa.Array:
    """The column with its bytes that are not UTF-8 read as Windows-1252; itself if it has none."""
    if all_utf8(column):
        return column
    offsets, data = unpack(column)
    ends, out = np.empty_like(offsets), np.empty(3 * len(data), np.uint8)
    cells.transcode(data, offsets, _CODES, ends, out)
    return binary_column(ends, out)


def without(column: pa.Array, marks: Sequence[str]) -> pa.Array:
    """`column` with null for each of these marks of a missing value."""
    if not marks:
        return column
    bare = (mark.strip(" \t") for mark in marks)
    unwanted = arrow.compute("SetLookupOptions")(column_of([*marks, *bare]))
    return with_nulls(column, arrow.call("is_in", column, options=unwanted))


def whole_numbers(column: pa.Array, dots_group: bool = False) -> IntArray:
    """The numbers in a binary column; a negative one is a code from `cells`."""
    offsets, data = unpack(column)
    numbers = np.empty(len(column), np.int64)
    cells.whole_numbers(data, _spans_of(offsets), dots_group, numbers)
    if column.null_count:
        numbers[~arrow.present(column)] = cells.EMPTY
    return numbers


def joined(first: pa.Array, between: str, second: pa.Array) -> pa.Array:
    """Join each pair of cells with `between`. The result is null where either cell is."""
    return arrow.call("binary_join_element_wise", first, second, column_of([between])[0])


def last_bytes(column: pa.Array) -> ByteArray:
    """The last byte of each cell, or 0 if it is empty."""
    offsets, data = unpack(column)
    last, filled = np.zeros(len(column), np.uint8), offsets[1:] > offsets[:-1]
    last[filled] = data[offsets[1:][filled] - 1]
    return last
