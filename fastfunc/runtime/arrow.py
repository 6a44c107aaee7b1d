"""Arrow's buffers, compute functions and constructors, without their slow imports.

Importing `pyarrow.compute` builds hundreds of wrappers, and `pa.array` and `pa.scalar` import
pandas. Either takes longer than a small job.
"""

from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.runtime.arrays import Array, BoolArray, Strings, frozen, joined

_LARGE_TEXT = (pa.large_string(), pa.large_binary())
# Arrow can neither take from views nor sort half floats.
_STAND_INS = {
    pa.string_view(): pa.large_string(),
    pa.binary_view(): pa.large_binary(),
    pa.float16(): pa.float32(),
}


def compute(name: str) -> Any:
    """A member of `pyarrow.compute`, from the private module beneath it while that has it."""
    with suppress(ImportError, AttributeError):
        return getattr(import_module("pyarrow._compute"), name)
    return getattr(import_module("pyarrow.compute"), name)


def call(name: str, *arguments: Any, options: Any = None) -> Any:
    """An Arrow compute function. Bytes stand for a large binary scalar."""
    given = [texts([item])[0] if isinstance(item, bytes) else item for item in arguments]
    return compute("call_function")(name, given, options)


def replaced(cells: Any, old: str, new: str, regex: bool = False) -> Any:
    options = compute("ReplaceSubstringOptions")(old, new)
    return call("replace_substring" + "_regex" * regex, cells, options=options)


def cast(column: Any, kind: Any) -> Any:
    if column.type == kind:
        return column
    return call("cast", column, options=compute("CastOptions").safe(kind))


def workable(column: Any) -> Any:
    """The same values in a type that every compute function takes."""
    if pa.types.is_decimal(column.type) and column.type.bit_width < 128:  # which it cannot sort
        return cast(column, pa.decimal128(column.type.precision, column.type.scale))
    stand_ins = (other for awkward, other in _STAND_INS.items() if column.type == awkward)
    return cast(column, next(stand_ins, column.type))


def take(column: Any, positions: Array) -> Any:
    """The entries at these positions, as one array. A negative position gives a null."""
    if isinstance(kind := column.type, pa.BaseExtensionType):
        return kind.wrap_array(take(contiguous(column).storage, positions))
    column = without_runs(column)
    taken = call("take", workable(column), numbers(positions, absent=positions < 0))
    return cast(contiguous(taken), column.type)


def value_type(kind: Any) -> Any:
    """The type of the values that an extension, a dictionary or runs hold."""
    if isinstance(kind, pa.BaseExtensionType):
        return value_type(kind.storage_type)
    is_encoded = pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind)
    return value_type(kind.value_type) if is_encoded else kind


def without_runs(column: Any) -> Any:
    """A run-end-encoded column as one of its values; any other as it is."""
    if not pa.types.is_run_end_encoded(column.type):
        return column
    # Arrow's own decoding does not take views, dictionaries or extensions.
    parts = []
    for part in chunked(column).chunks:
        ends = fixed_values(cast(part.run_ends, pa.int64()), np.int64)
        ends = np.clip(ends - part.offset, 0, len(part))
        parts.append(take(part.values, np.arange(len(ends)).repeat(np.diff(ends, prepend=0))))
    return pa.chunked_array(parts) if isinstance(column, pa.ChunkedArray) else parts[0]


def without_dictionary(column: Any) -> Any:
    """A dictionary column as one of its values; any other as it is."""
    if not pa.types.is_dictionary(column.type):
        return column
    parts = [
        call("take", workable(part.dictionary), part.indices) for part in chunked(column).chunks
    ]
    return pa.chunked_array(parts) if isinstance(column, pa.ChunkedArray) else parts[0]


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
    return from_strings(Strings.of(encoded))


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
    offsets, data = strings_of(array)
    return data[offsets[0] : offsets[-1]].tobytes()


def is_text(kind: Any) -> bool:
    return is_bytes(kind) or kind in (pa.string(), pa.large_string(), pa.string_view())


def chunked(column: Any) -> Any:
    """Any Arrow column as a chunked array with at least one chunk."""
    if not isinstance(column, pa.ChunkedArray):
        column = pa.chunked_array([column] if isinstance(column, pa.Array) else column)
    return column if column.num_chunks else pa.chunked_array([pa.nulls(0, column.type)])


def fixed_values(column: Any, dtype: Any) -> Array:
    """The values of a fixed-width column, with anything at the nulls. One chunk is not copied."""
    return joined([values_of(chunk, dtype) for chunk in chunked(column).chunks])


def null_mask(column: Any) -> BoolArray | None:
    """Which entries are null; None if none is."""
    if not column.null_count:
        return None
    return ~joined([present(chunk) for chunk in chunked(column).chunks])


def strings_of(chunk: Any) -> Strings:
    """The buffers of a string or binary array, with anything at the nulls."""
    chunk = workable(chunk)
    offsets = values_of(chunk, np.int64 if chunk.type in _LARGE_TEXT else np.int32, extra=1)
    return Strings(offsets, np.frombuffer(chunk.buffers()[2] or b"", np.uint8))


def from_strings(strings: Strings, kind: Any = _LARGE_TEXT[1]) -> Any:
    """A large binary or large string array over the same memory."""
    buffers = [None, pa.py_buffer(frozen(strings.offsets, np.int64)), pa.py_buffer(strings.data)]
    return pa.Array.from_buffers(kind, len(strings.offsets) - 1, buffers)
