"""Grouping rows by key, and putting the keys in order."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastfunc.count.partition import partition
from fastfunc.count.sorting import code_sizes, dense_codes, sort_by_code
from fastfunc.encode.keys import Keys
from fastfunc.encode.symbols import Symbols
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, IntArray, frozen, offsets_of
from fastfunc.runtime.hashing import SEED

_PIECE_ROWS = 1 << 16
_GLANCE_ROWS = 1 << 10
# Each sorter reads all the keys, so many would gain nothing.
_KEYS_PER_SORTER, _MOST_SORTERS = 1 << 15, 16


@dataclass(frozen=True)
class Groups:
    """Rows with equal keys lie together, in their original order. The groups are in no order."""

    labels: Array  # of each group's key
    offsets: IntArray
    columns: list[Array]


def group_rows(keys: Array, columns: Sequence[Array], workers: int) -> Groups:
    """Group integer columns by integer keys. The inputs are not changed."""
    if _is_sorted(keys[:: len(keys) // _GLANCE_ROWS + 1]) and _is_sorted(keys):
        starts = np.flatnonzero(np.append(len(keys) > 0, keys[1:] != keys[:-1]))
        return Groups(keys[starts], np.append(starts, len(keys)), list(columns))
    if len(keys) <= _PIECE_ROWS:
        bounds, moved = np.array([0, len(keys)]), [column.copy() for column in columns]
    else:
        bounds, (keys, *moved) = partition(keys, [keys, *columns], _PIECE_ROWS, workers)
    keys = frozen(keys)

    def group_piece(piece: int) -> tuple[Array, IntArray]:
        rows = slice(bounds[piece], bounds[piece + 1])
        codes, labels = dense_codes(keys[rows], SEED)
        if len(labels) == 1:
            return labels, np.array([len(codes)])
        sizes = code_sizes(codes, len(labels))
        for column in moved:
            sort_by_code(codes, sizes, column[rows])
        return labels, sizes

    def group_span(span: scheduler.Span) -> list[tuple[Array, IntArray]]:
        return [group_piece(piece) for piece in range(*span)]

    spans = scheduler.split_by_cost(bounds, workers, _PIECE_ROWS)
    pieces = [piece for part in scheduler.run(group_span, spans, workers) for piece in part]
    labels, sizes = map(np.concatenate, zip(*pieces, strict=True))
    return Groups(labels, offsets_of(sizes), [frozen(column) for column in moved])


def _is_sorted(keys: Array) -> bool:
    return not (keys[1:] < keys[:-1]).any()


def sort_keys(symbols: Symbols, labels: Array, workers: int = 1) -> tuple[IntArray, Keys]:
    """The order that sorts these distinct labels by their values, missing last; and the values."""
    absent = np.zeros(len(labels), bool) if symbols.missing is None else labels == symbols.missing
    present = np.flatnonzero(~absent)
    values = symbols.decode(labels[present])
    if isinstance(values, np.ndarray):
        order = _sort_objects(values) if values.dtype == object else _argsort(values, workers)
        values = values[order]
    else:
        order, values = _sort_arrow(values)
    return np.append(present[order], np.flatnonzero(absent)), Keys(values, bool(absent.any()))


def _argsort(values: Array, workers: int) -> IntArray:
    """Each worker sorts the values between two quantiles of a sample."""
    tasks = min(workers, _MOST_SORTERS, len(values) // _KEYS_PER_SORTER)
    if tasks < 2 or values.dtype.kind not in "iufmM":
        return np.argsort(values)
    sample = np.sort(values[:: len(values) // _GLANCE_ROWS])
    cuts = [None, *sample[np.arange(1, tasks) * len(sample) // tasks], None]

    def sort_range(task: int) -> IntArray:
        low, high = cuts[task : task + 2]
        above, below = low is None or values >= low, high is None or values < high
        rows = np.flatnonzero(above & below)
        return rows[np.argsort(values[rows])]

    return np.concatenate(scheduler.run(sort_range, range(tasks), workers))


def _sort_objects(values: Array) -> IntArray:
    try:
        return np.argsort(values)
    except TypeError:  # unlike types: numbers first, then each other type by itself
        ranks = [
            ("", value) if isinstance(value, int | float) else (type(value).__name__, str(value))
            for value in values
        ]
        return np.array(sorted(range(len(values)), key=ranks.__getitem__), np.int64)


def _sort_arrow(values: Any) -> tuple[IntArray, Any]:
    import pyarrow as pa
    import pyarrow.compute as pc

    from fastfunc.runtime.arrow import fixed_values

    # Arrow cannot sort half floats.
    order = pc.sort_indices(values.cast(pa.float32()) if values.type == pa.float16() else values)
    return fixed_values(order, np.int64), values.take(order)
