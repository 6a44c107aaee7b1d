"""Whatever a caller passes as samples, recognised and laid out flat."""

import re
import sys
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, repeat
from math import prod
from operator import is_
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from fastfunc.encode import mistakes
from fastfunc.encode.plain import numpy_symbols, object_symbols
from fastfunc.encode.symbols import Symbols
from fastfunc.errors import UsageError
from fastfunc.runtime.arrays import Array, IntArray, frozen, offsets_of

# As in SciPy: a stream runs along one axis, along several, or for None along all.
Axis = int | tuple[int, ...] | None
# Offsets. Those of a matrix stay a range: for short rows, writing them takes a sixth of the time.
Runs = IntArray | range


@dataclass(frozen=True)
class Flat:
    """Streams laid end to end."""

    symbols: Symbols
    runs: Runs
    shape: tuple[int, ...]  # of the result: () for a single stream
    weights: IntArray | None = None  # if the container has its own, as a mapping does
    mistake: str | None = None  # a warning, if the values seem not to be meant as samples

    @cached_property
    def offsets(self) -> IntArray:
        return written_out(self.runs)


def written_out(runs: Runs) -> IntArray:
    return np.arange(runs.start, runs.stop, runs.step) if isinstance(runs, range) else runs


def is_instance(value: Any, module: str, *classes: str) -> bool:
    """`isinstance` without importing: a library that is not loaded has no instances."""
    loaded = sys.modules.get(module)
    return any(isinstance(value, getattr(loaded, name, ())) for name in classes)


def is_sparse(value: Any) -> bool:
    return is_instance(value, "scipy.sparse", "sparray", "spmatrix")


def is_frame(value: Any) -> bool:
    return (
        is_instance(value, "pandas", "DataFrame")
        or is_instance(value, "polars", "DataFrame")
        or is_instance(value, "pyarrow", "Table", "RecordBatch")
    )


def is_stream_type(kind: type) -> bool:
    """Whether an item of this type, in a list, is a stream of its own and not a symbol."""
    if not hasattr(kind, "__array__"):  # first, since `np.ma` is slow to import
        return issubclass(kind, list | tuple | range)
    return not issubclass(kind, np.generic | type(np.ma.masked))


def native(values: Any, name: str) -> Any:
    """`values` as a NumPy array, an Arrow chunked array or a list, with no value changed."""
    if isinstance(values, np.ndarray | list):
        return np.asarray(values) if isinstance(values, np.matrix) else values
    if isinstance(values, Mapping) or is_sparse(values):
        raise TypeError(
            f"{name} is a {type(values).__name__}, which holds counts; use from_counts({name})"
        )
    if isinstance(values, str):
        raise TypeError(f"{name} is one string; give list(text), text.split() or a column")
    if isinstance(values, bytes | bytearray):
        return np.frombuffer(values, np.uint8)
    if is_frame(values):
        return _frame_cells(values)
    if is_instance(values, "xarray", "DataArray"):  # which Arrow would take for a table
        return np.asarray(values)
    if is_instance(values, "pandas", "Series", "Index") or is_instance(
        values, "pandas.api.extensions", "ExtensionArray"
    ):
        return _pandas_column(values)
    if is_instance(values, "polars", "Series"):
        kind = str(values.dtype)
        if kind.endswith("Object") or re.search(r"\bU?Int128\b", kind):  # which Arrow lacks
            items = values.to_list()
            if kind.startswith(("List", "Array")):
                items = [item or [] for item in items]  # a null list is an empty one
            return np.fromiter(items, object, len(values))
        if kind not in ("String", "Binary"):  # which a stream hands over as views, with no copy
            values = values.to_arrow()  # older releases export categoricals wrongly as a stream
    if hasattr(values, "__arrow_c_stream__") or is_instance(values, "pyarrow", "Array"):
        from fastfunc.runtime.arrow import chunked

        return chunked(values)
    if hasattr(values, "__array__") or isinstance(values, memoryview):
        return np.asarray(values)
    if isinstance(values, Iterable) and not isinstance(values, Set):
        return list(values)
    raise TypeError(f"{name} must be an array, a column or a list, not {type(values).__name__}")


def _pandas_column(column: Any) -> Any:
    if isinstance(column.dtype, np.dtype):
        return np.asarray(column)
    import pyarrow as pa

    from fastfunc.runtime.arrow import chunked

    try:
        converted = chunked(pa.array(column))
    except (pa.ArrowException, TypeError, OverflowError, UnicodeError):
        return np.asarray(column, object)
    # Periods and intervals, whose meaning is not in their storage.
    inner = getattr(converted.type, "value_type", converted.type)
    return np.asarray(column, object) if isinstance(inner, pa.ExtensionType) else converted


def frame_names(frame: Any) -> list[Any]:
    """The names of the columns of anything that `is_frame`."""
    return list(frame.column_names if hasattr(frame, "num_columns") else frame.columns)


def frame_columns(frame: Any, positions: Iterable[int] | None = None) -> list[Any]:
    """Those columns, or all of them, in the form that their library has."""
    positions = range(frame.shape[1]) if positions is None else positions
    if is_instance(frame, "pandas", "DataFrame"):
        return [frame.iloc[:, position] for position in positions]
    return list(map(frame.column if hasattr(frame, "num_columns") else frame.to_series, positions))


def _frame_cells(frame: Any) -> Array:
    """A frame as a matrix. Unlike types stay objects: as floats, large integers would merge."""
    if is_instance(frame, "pandas", "DataFrame"):
        kinds = set(frame.dtypes)
        alike = len(kinds) == 1 and isinstance(kinds.pop(), np.dtype)
        return np.asarray(frame if alike else frame.astype(object))
    columns = [native(column, "a column") for column in frame_columns(frame)]
    kinds = {getattr(column, "type", None) for column in columns}
    if len(kinds) == 1 and None not in kinds and not any(c.null_count for c in columns):
        return np.column_stack([column.to_numpy() for column in columns])
    cells = np.empty((len(frame), len(columns)), object)
    for position, column in enumerate(columns):
        cells[:, position] = _as_list(column)
    return cells


def flatten(values: Any, name: str, axis: Axis, workers: int) -> Flat:
    """A vector, the rows of a matrix along `axis`, or ragged lists, as streams of symbols."""
    flat = _flatten(values, name, axis, workers)
    mistake = (
        _counted(values)
        or mistakes.lone_samples(flat.runs)
        or mistakes.probabilities(flat.symbols, flat.runs)
        or mistakes.measurements(flat.symbols)
    )
    return replace(flat, mistake=f"{name} {mistake}") if mistake else flat


def _counted(values: Any) -> str | None:
    if isinstance(values, np.ndarray | list):
        return None
    if is_frame(values):
        return mistakes.counted_frame(list(getattr(values, "column_names", values.columns)))
    return mistakes.counted_series(values) if is_instance(values, "pandas", "Series") else None


def _flatten(values: Any, name: str, axis: Axis, workers: int) -> Flat:
    values = native(values, name)
    if isinstance(values, np.ndarray):
        if values.dtype == object and values.ndim == 1 and _holds_lists(values):
            return _ragged(values.tolist(), name, axis, workers)
        rows = along_axis(values, name, axis)
        return Flat(numpy_symbols(rows, name, workers), row_runs(rows), rows.shape[:-1])
    if isinstance(values, list):
        if is_ragged(values[:1], name) and is_ragged(values, name):
            return _ragged(values, name, axis, workers)
        symbols = object_symbols(values, name, vet=lambda: is_ragged(values, name))
    else:
        from fastfunc.encode import arrow

        if arrow.is_list(values.type):
            items, offsets = arrow.unnest(values)
            return _batch(arrow.arrow_symbols(items, name, workers), offsets, name, axis)
        symbols = arrow.arrow_symbols(values, name, workers)
    axes_of(axis, 1, name)
    return Flat(symbols, np.array([0, len(symbols)]), ())


def column_symbols(values: Any, name: str, workers: int) -> Symbols:
    """The symbols of what must be a single column. In a list, a tuple is then one symbol."""
    if isinstance(values, list) and values and all(map(is_, map(type, values), repeat(tuple))):
        return object_symbols(values, name)
    flat = _flatten(values, name, -1, workers)
    if flat.shape != ():
        raise ValueError(f"{name} must be one column, not a matrix or a list of lists")
    return flat.symbols


def axes_of(axis: Axis, dimensions: int, name: str) -> list[int]:
    """The axes along which a stream runs, counted from 0 and in order."""
    if axis is None:
        return list(range(dimensions))
    try:
        axes = normalize_axis_tuple(axis, dimensions, name, allow_duplicate=True)
    except TypeError:
        raise TypeError(
            f"axis must be a whole number, a tuple of them or None, not {axis!r}"
        ) from None
    if not axes or len(set(axes)) < len(axes):
        raise UsageError(f"axis must name one or more different axes, not {axis!r}")
    return sorted(axes)


def along_axis(array: Array, name: str, axis: Axis) -> Array:
    """`array` with `axis` last. Several axes become one."""
    if array.ndim == 0:
        raise TypeError(f"{name} must be an array, a column or a list, not a single value")
    axes = axes_of(axis, array.ndim, name)
    if axes == [array.ndim - 1]:
        return array
    kept = array.ndim - len(axes)
    moved = np.moveaxis(array, axes, range(kept, array.ndim))
    return moved.reshape(*moved.shape[:kept], prod(moved.shape[kept:]))


def row_runs(rows: Array) -> Runs:
    """Where each run along the last axis starts, and the last one ends."""
    if not rows.size:
        return np.zeros(prod(rows.shape[:-1]) + 1, np.int64)
    return range(0, rows.size + 1, rows.shape[-1])


def is_ragged(items: list[Any], name: str) -> bool:
    answers = set(map(is_stream_type, set(map(type, items))))
    if len(answers) > 1:
        position = [is_stream_type(type(item)) for item in items].index(False)
        raise TypeError(f"{name} mixes lists with single values, such as {name}[{position}]")
    return answers == {True}


def _holds_lists(objects: Array) -> bool:
    """In an array of objects a tuple is a symbol, but a list or an array is a stream."""
    return len(objects) > 0 and all(isinstance(item, list | np.ndarray) for item in objects)


def _as_list(stream: Any) -> Any:
    if isinstance(stream, list | tuple | range):
        return stream
    stream = native(stream, "a stream")
    if not isinstance(stream, np.ndarray):
        return stream.to_pylist()
    # `tolist` would turn some dates into integers.
    return list(stream) if stream.dtype.kind in "mM" else stream.tolist()


def join_streams(streams: list[Any]) -> tuple[Any, IntArray]:
    """Ragged streams as one array if they are vectors of one type, else as one list."""
    offsets = offsets_of(np.fromiter(map(len, streams), np.int64, len(streams)))
    types = set(map(type, streams))
    if types <= {list, tuple, range}:
        return list(chain.from_iterable(streams)), offsets
    if types == {np.ndarray}:
        layouts = {(stream.dtype, stream.ndim) for stream in streams}
        if layouts == {(streams[0].dtype, 1)}:
            return np.concatenate(streams), offsets
    return list(chain.from_iterable(map(_as_list, streams))), offsets


def _ragged(streams: list[Any], name: str, axis: Axis, workers: int) -> Flat:
    items, offsets = join_streams(streams)
    if isinstance(items, list):
        return _batch(object_symbols(items, name), offsets, name, axis)
    return _batch(numpy_symbols(items, name, workers), offsets, name, axis)


def _batch(symbols: Symbols, offsets: IntArray, name: str, axis: Axis) -> Flat:
    axes = axes_of(axis, 2, name)
    if axes == [1]:
        return Flat(symbols, offsets, (len(offsets) - 1,))
    if axes == [0, 1]:
        return Flat(symbols, offsets[[0, -1]], ())
    lengths = np.unique(np.diff(offsets))
    if len(lengths) != 1:
        raise ValueError(f"axis={axis} needs rows of equal length, and those of {name} differ")
    rows, width = len(offsets) - 1, int(lengths[0])
    columns = frozen(symbols.labels.reshape(rows, width).T).reshape(-1)
    return Flat(replace(symbols, labels=columns), np.arange(width + 1) * rows, (width,))
