"""Counting two samples of a stream into cells that hold each symbol's two counts."""

import numpy as np

from fastfunc.runtime.arrays import IntArray
from fastfunc.runtime.jit import kernel, loop


@loop
def _add_sample(
    labels: IntArray,
    weights: IntArray,
    start: int,
    stop: int,
    cell_of: IntArray,
    first: int,
    end: int,
    counts: IntArray,
) -> int:
    """Cells from `first` to `end` belong to this stream. Returns the new `end`."""
    for position in range(np.uint64(start), np.uint64(stop)):
        label, weight = np.uint64(labels[position]), weights[position] if len(weights) else 1
        if weight:
            # An entry is a cell plus one, so that those of earlier streams need no clearing.
            is_new = cell_of[label] <= first
            end += is_new
            cell_of[label] = end if is_new else cell_of[label]
            counts[np.uint64(cell_of[label] - 1)] += weight
    return end


@kernel
def count_side_by_side(
    x: tuple[IntArray, ...], y: tuple[IntArray, ...], cell_of: IntArray, cells: IntArray
) -> IntArray:
    """Fill cells[0] and cells[1] with the counts of x and y, and return the streams' offsets.

    Either side is (labels, weights or nothing, each stream's start, each stream's stop).
    `cell_of` has an entry for every label. It and `cells` start as zeros.
    """
    ends = np.zeros(len(x[2]) + 1, np.int64)
    for s in range(len(x[2])):
        end = _add_sample(x[0], x[1], x[2][s], x[3][s], cell_of, ends[s], ends[s], cells[0])
        ends[s + 1] = _add_sample(y[0], y[1], y[2][s], y[3][s], cell_of, ends[s], end, cells[1])
    return ends
