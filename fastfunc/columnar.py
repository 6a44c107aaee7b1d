"""Arrow's compute functions and constructors, without their slow imports.

Importing `pyarrow.compute` builds hundreds of wrappers, and `pa.array` and `pa.scalar` import
pandas. Either takes longer than a small job.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import _compute

from fastfunc.arrays import Array, BoolArray, frozen, offsets_of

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


def numbers(values: Array, kind: Any = None, absent: BoolArray | None = None) -> Any:
    """A fixed-width array over NumPy's memory, null where `absent`."""
    valid = None
    if absent is not None and absent.any():
        valid = pa.py_buffer(np.packbits(~absent, bitorder="little"))
    kind = pa.from_numpy_dtype(values.dtype) if kind is None else kind
    return pa.Array.from_buffers(kind, len(values), [valid, pa.py_buffer(frozen(values))])


def values_of(array: Any, dtype: Any) -> Array:
    """The memory of a fixed-width array, with anything at the nulls."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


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
