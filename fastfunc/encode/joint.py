"""Joint labels that are equal exactly when all their parts are, by arithmetic on the parts.

They last for one call. `RowIndex` in `count/grouping.py` keeps its labels from batch to batch, and
can give the parts back, at the price of a hash table.
"""

from dataclasses import dataclass

import numpy as np

from fastfunc.encode.codes import numbered
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, IntArray, frozen
from fastfunc.runtime.jit import Int32Array, Out, kernel, loop

_LABELS = 1 << 63
_ROWS_PER_TASK = 1 << 16


@dataclass(frozen=True)
class Bounded:
    """Labels from `low` up to, but not including, `low + span`."""

    labels: Array
    low: int
    span: int

    def __getitem__(self, rows: slice) -> "Bounded":
        return Bounded(self.labels[rows], self.low, self.span)


def bounded(labels: Array) -> Bounded:
    if not len(labels):
        return Bounded(labels, 0, 1)
    low = int(labels.min())
    return Bounded(labels, low, int(labels.max()) - low + 1)


def packed(labels: Array) -> Bounded:
    """Renumbered from 0, with no gaps."""
    codes, distinct = numbered(labels)
    return Bounded(codes, 0, max(len(distinct), 1))


def joint(first: Bounded, second: Bounded, workers: int) -> Bounded:
    """The two labels of each row as the digits of one number.

    Where that would pass 63 bits, the parts are first renumbered, which leaves each at most 30.
    Otherwise the numbers sort as the pairs do.
    """
    if first.span * second.span >= _LABELS and first.span >= second.span:
        first = packed(first.labels)
    if first.span * second.span >= _LABELS:
        second = packed(second.labels)
    if first.span * second.span >= _LABELS:
        first = packed(first.labels)
    labels = np.empty(len(first.labels), np.int64)

    def combine(span: scheduler.Span) -> None:
        for start in range(*span, _ROWS_PER_TASK):
            rows = slice(start, min(start + _ROWS_PER_TASK, span[1]))
            parts = (_widened(part.labels[rows]) for part in (first, second))
            _join(*parts, first.low, second.low, second.span, labels[rows])

    spans = scheduler.split_evenly(len(labels), workers, 4 * _ROWS_PER_TASK)
    scheduler.run(combine, spans, workers)
    return Bounded(labels, 0, first.span * second.span)


def _widened(labels: Array) -> Array:
    return frozen(labels, np.int32 if labels.dtype == np.int32 else np.int64)


@loop
def join_into(
    first: Array, second: Array, first_low: int, second_low: int, span: int, out: Array
) -> None:
    """`joint` for a kernel, which knows that the numbers fit `out`. `span` is that of `second`."""
    for row in range(np.uint64(len(out))):
        out[row] = (first[row] - first_low) * span + (second[row] - second_low)


@kernel
def _join(
    first: Int32Array | IntArray,
    second: Int32Array | IntArray,
    first_low: int,
    second_low: int,
    span: int,
    out: Out[IntArray],
) -> None:
    join_into(first, second, first_low, second_low, span, out)


def blocks(symbols: Bounded, length: int, workers: int) -> Bounded:
    """A label for the `length` symbols that start at each position, by repeated doubling.

    `length` is from 1 to the number of symbols.
    """
    result, reached = symbols, 1
    for bit in f"{length:b}"[1:]:
        if result.span**2 >= _LABELS:
            result = packed(result.labels)  # once, rather than once for each half
        result, reached = joint(result[:-reached], result[reached:], workers), 2 * reached
        if bit == "1":
            result, reached = joint(result[:-1], symbols[reached:], workers), reached + 1
    return result
