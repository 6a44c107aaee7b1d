"""Input that can be read as samples, but was most likely meant as something else.

Each check gives the rest of a sentence that starts with the argument's name, or None. None of
them looks at more than a bounded part of ordinary samples.
"""

import math
from typing import Any

import numpy as np

from fastfunc.encode.symbols import Symbols
from fastfunc.runtime.arrays import Array, BoolArray, FloatArray, IntArray, run_sums

_HEAD, _HEAD_STREAMS, _MOST_PROBED = 256, 4, 1 << 16
# Probabilities that were rounded to two digits, such as three of 0.33, still count.
_ROUNDING = 0.011
# Measurements: at least this many fractions, each with at most so many equals on average.
_LEAST_FRACTIONS, _MOST_EQUALS = 10, 0.25


def counted_series(series: Any) -> str | None:
    """Spot pandas' `value_counts()`. An ordinary column "count" is indexed by row or by time."""
    if not (isinstance(series.name, str) and series.name == "count" and series.dtype.kind in "iu"):
        return None
    head = series.iloc[:_HEAD]
    index = head.index
    is_labelled = index.name is not None or index.dtype.kind not in "iu"
    if index.is_unique and index.dtype.kind != "M" and (is_labelled or _is_descending(head)):
        return (
            "looks like the result of value_counts(), but is read as samples, so that each count "
            "is a symbol; wrap it in from_counts(), or pass the column that was counted"
        )
    return None


def _is_descending(counts: Any) -> bool:
    return len(counts) > 1 and counts.is_monotonic_decreasing and counts.iloc[-1] > 0


def counted_frame(names: list[Any]) -> str | None:
    """For a frame with these columns, as Polars's `value_counts` gives."""
    if len(names) != 2 or str(names[1]) != "count":
        return None
    return (
        "looks like the result of value_counts(), but each of its rows is read as a stream of two "
        "samples; pass its column 'count' to from_counts()"
    )


def lone_samples(offsets: IntArray | range) -> str | None:
    streams, head = len(offsets) - 1, offsets[:_HEAD]
    if streams < 2 or offsets[-1] != streams or (np.diff(head) != 1).any():
        return None
    return (
        f"is read as {streams:,} streams of one sample each; for one stream of {streams:,} "
        "samples, pass a vector or a single column, or axis=None"
    )


def probabilities(symbols: Symbols, offsets: IntArray | range) -> str | None:
    """Whether the first few streams each add up to 1, or if very long, start as if they did."""
    if symbols.kind != "float":
        return None
    has_fraction = False
    for stream in range(min(len(offsets) - 1, _HEAD_STREAMS)):
        start, stop = offsets[stream : stream + 2]
        for most in (_HEAD, _MOST_PROBED):  # the first look rules out nearly all samples
            numbers = _numbers(symbols, slice(start, min(stop, start + most)))
            if not ((numbers >= 0) & (numbers <= 1)).all() or numbers.sum() > 1 + _ROUNDING:
                return None
        if stop - start <= _MOST_PROBED and numbers.sum() < 1 - _ROUNDING:
            return None
        has_fraction |= bool((numbers != np.floor(numbers)).any())
    if not has_fraction:
        return None
    return (
        "looks like probabilities, but is read as samples, so that each number is a symbol; pass "
        "the counts behind them to from_counts(), or for a known distribution use "
        "scipy.stats.entropy"
    )


def measurements(symbols: Symbols) -> str | None:
    """Whether there are fractions, of which hardly any two are equal."""
    if symbols.kind != "float" or len(symbols) < _LEAST_FRACTIONS:
        return None
    rows = len(symbols)
    if not _are_scattered(symbols, np.arange(0, rows, _glance_step(rows))):  # a quick first look
        return None
    # If each value has one equal, then 16 √n of them hold about 128 equal pairs. They are drawn
    # at random, since data may be sorted or periodic.
    size = min(16 * math.isqrt(rows), _MOST_PROBED)
    drawn = np.sort(np.random.default_rng(0).integers(rows, size=size))
    if rows > _HEAD and not _are_scattered(symbols, drawn[np.diff(drawn, prepend=-1) > 0]):
        return None
    return (
        "looks like continuous measurements, but each different number is read as a symbol; bin "
        "them first, as with numpy.digitize, or use scipy.stats.differential_entropy"
    )


def may_be_measurements(stored_rows: IntArray, offsets: IntArray, rows: int) -> BoolArray:
    """Which columns of a sparse matrix store enough to pass the first look of `measurements`."""
    return run_sums(stored_rows % _glance_step(rows) == 0, offsets) >= _LEAST_FRACTIONS


def _glance_step(rows: int) -> int:
    return max(-(-rows // _HEAD), 1)


def _are_scattered(symbols: Symbols, rows: Array) -> bool:
    numbers = _numbers(symbols, rows)
    fractions = np.sort(numbers[np.floor(numbers) < numbers])
    repeats = np.count_nonzero(fractions[1:] == fractions[:-1])
    equals = 2 * repeats * len(symbols) / len(rows)  # if all rows were looked at
    return len(fractions) >= _LEAST_FRACTIONS and bool(equals <= _MOST_EQUALS * len(fractions))


def _numbers(symbols: Symbols, rows: Array | slice) -> FloatArray:
    """The values in these rows, without the missing ones."""
    labels = symbols.labels[rows]
    labels = labels if symbols.missing is None else labels[labels != symbols.missing]
    values = symbols.decode(labels)
    if not isinstance(values, np.ndarray):  # Arrow's own conversion would import pandas
        from fastfunc.runtime.arrow import values_of

        values = values_of(values, f"f{values.type.bit_width // 8}")
    try:
        return np.asarray(values, np.float64)
    except OverflowError:  # a list may hold an integer too large for a float
        return np.array([np.inf])
