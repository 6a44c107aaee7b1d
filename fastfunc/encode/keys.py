"""The keys that name the streams of a batch, and their order."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastfunc.encode.codes import numbered
from fastfunc.encode.joint import bounded, joint
from fastfunc.encode.symbols import Symbols
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, IntArray, Strings, places_of

_GLANCE_ROWS = 1 << 10
# Each sorter reads all the keys, so many would gain nothing.
_KEYS_PER_SORTER, _MOST_SORTERS = 1 << 15, 16
_FIRST_BYTES = np.array([2**64 - 2 ** (64 - 8 * kept) for kept in range(9)], np.uint64)


@dataclass(frozen=True)
class Keys:
    """Keys as their source held them, so that text becomes Python objects only on request."""

    present: Any  # a NumPy or Arrow array, in stream order
    ends_with_missing: bool = False  # one more stream follows, of the rows without a key

    def symbols(self) -> Symbols:
        """A symbol for each stream."""
        size, missing = len(self.present), len(self.present) if self.ends_with_missing else None
        return Symbols(np.arange(size + self.ends_with_missing), self.present.take, missing)

    def to_numpy(self) -> Array:
        keys = self.present
        if not isinstance(keys, np.ndarray):
            keys = keys.to_numpy(zero_copy_only=False)
        if not self.ends_with_missing:
            return keys
        if keys.dtype.kind in "fmM":
            return np.append(keys, np.array([None], keys.dtype))
        return np.append(keys.astype(object), np.array([None]))


def sort_keys(symbols: Symbols, labels: Array, workers: int = 1) -> tuple[IntArray, Keys]:
    """The order that sorts these distinct labels by their values, missing last; and the values."""
    absent = np.zeros(len(labels), bool) if symbols.missing is None else labels == symbols.missing
    present = np.flatnonzero(~absent)
    values = symbols.decode(labels[present])
    if isinstance(values, np.ndarray):
        order = _sort_objects(values) if values.dtype == object else _argsort(values, workers)
        values = values[order]
    else:
        order, values = _sort_arrow(values, workers)
    return np.append(present[order], np.flatnonzero(absent)), Keys(values, bool(absent.any()))


def rank_rows(columns: Sequence[Symbols], workers: int) -> Array:
    """Each row's place among the distinct rows, sorted by the first column, then the second…"""
    codes, labels = numbered(columns[0].labels)
    ranks = places_of(sort_keys(columns[0], labels, workers)[0])[codes]
    for column in columns[1:]:
        both = joint(bounded(ranks), bounded(rank_rows([column], workers)), workers).labels
        ranks = rank_rows([Symbols(both, np.asarray)], workers)
    return ranks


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


def _sort_arrow(values: Any, workers: int) -> tuple[IntArray, Any]:
    from fastfunc.runtime.arrow import call, contiguous, fixed_values, strings_of, take, workable

    def by_arrow(some: Any) -> IntArray:
        return fixed_values(call("sort_indices", workable(some)), np.int64)

    # NumPy is several times as fast, so Arrow gets only what is not settled by 64 bits.
    if str(values.type) == "int64":
        order = _argsort(fixed_values(values, np.int64), workers)
    elif str(values.type) in ("large_string", "large_binary"):
        order = _argsort(prefixes := _prefixes(strings_of(contiguous(values))), workers)
        ties = np.diff(prefixes[order]) == 0
        tied = np.flatnonzero(np.append(ties, False) | np.append(False, ties))
        order[tied] = order[tied][by_arrow(take(values, order[tied]))]
    else:
        order = by_arrow(values)
    return order, take(values, order)


def _prefixes(strings: Strings) -> Array:
    """Each string's first eight bytes, padded with zeros, as a number that sorts as they do."""
    padded = np.append(strings.data, np.zeros(8, np.uint8))
    words = np.ndarray(len(padded) - 7, ">u8", padded, strides=1)[strings.offsets[:-1]]
    return words & _FIRST_BYTES[np.minimum(np.diff(strings.offsets), 8)]
