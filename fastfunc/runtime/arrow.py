"""Arrow's compute functions and constructors, without their slow imports.

Importing `pyarrow.compute` builds hundreds of wrappers, and `pa.array` and `pa.scalar` import
pandas. Either takes longer than a small job.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import _compute

from fastfunc.runtime.arrays import Array, BoolArray, frozen, offsets_of

functions = _compute


def call(name: str, *arguments: Any, options: Any = None) -> Any:
    """An Arrow compute function. Bytes stand for a large binary scalar."""
    given = [texts([item])[0] if isinstance(item, bytes) else item for item in arguments]
    return functions.call_function(name, given, options)


def cast(column: Any, kind: Any) -> Any:
    if column.type == kind:
        return column
    return call("cast", column, options=functions.CastOptions.safe(kind))


def take(column: Any, positions: Array) -> Any:
    """The entries at these positions; a negative position gives a null."""
    return call("take", column, numbers(positions, absent=positions < 0))


def contiguous(column: Any) -> Any:
    """A column as one array."""
    if not isinstance(column, pa.ChunkedArray):
        return column
    if column.num_chunks == 1:
        return column.chunk(0)
    return pa.concat_arrays(column.chunks or [pa.nulls(0, column.type)])


def bitmap(mask: BoolArray) -> Any:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))


def bits_of(array: Any, buffer: int) -> BoolArray:
    """One of an array's bitmaps: 0 for validity, or 1 for the values of booleans."""
    skipped, first = divmod(array.offset, 8)
    packed = np.frombuffer(array.buffers()[buffer] or b"", np.uint8)[skipped:]
    return np.unpackbits(packed, count=first + len(array), bitorder="little")[first:].view(bool)


def present(array: Any) -> BoolArray:
    """Which entries are not null."""
    if array.null_count in (0, len(array)):
        return np.full(len(array), array.null_count == 0)
    return bits_of(array, 0)


def numbers(values: Array, kind: Any = None, absent: BoolArray | None = None) -> Any:
    """A fixed-width array over NumPy's memory, null where `absent`. Booleans are copied."""
    valid = bitmap(~absent) if absent is not None and absent.any() else None
    kind = pa.from_numpy_dtype(values.dtype) if kind is None else kind
    data = bitmap(values) if kind == pa.bool_() else pa.py_buffer(frozen(values))
    return pa.Array.from_buffers(kind, len(values), [valid, data])


def values_of(array: Any, dtype: Any, extra: int = 0) -> Array:
    """The memory of a fixed-width array, with anything at the nulls; or with `extra=1`, offsets."""
    if not len(array):
        return np.zeros(extra, dtype)
    end = array.offset + len(array) + extra
    return np.frombuffer(array.buffers()[1], dtype, end)[array.offset :]


def texts(items: Sequence[str | bytes]) -> Any:
    """A large binary array of a few strings."""
    encoded = [s if isinstance(s, bytes) else s.encode(errors="surrogateescape") for s in items]
    offsets = offsets_of(np.fromiter(map(len, encoded), np.int64, len(encoded)))
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_binary(), len(encoded), buffers)


def is_bytes(kind: Any) -> bool:
    return kind in (pa.binary(), pa.large_binary(), pa.binary_view())


def is_utf8(column: Any) -> bool:
    try:
        cast(column, pa.large_string())
    except pa.ArrowInvalid:
        return False
    return True


def text_typed(column: Any) -> Any:
    """A binary column as strings, if it is UTF-8; any other as it is."""
    return cast(column, pa.large_string()) if is_bytes(column.type) and is_utf8(column) else column


def joined_bytes(array: Any) -> bytes:
    """The strings of a large binary array, end to end."""
    if not len(array):
        return b""
    _, offsets, data = array.buffers()
    first, last = np.frombuffer(offsets, np.int64)[[array.offset, array.offset + len(array)]]
    return b"" if data is None else data[first:last].to_pybytes()
