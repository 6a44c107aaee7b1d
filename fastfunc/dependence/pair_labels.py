"""The columns of a table as small codes, and the rows that two columns have in common."""

import numpy as np

from fastfunc.encode.codes import dense_codes
from fastfunc.encode.symbols import ABSENT
from fastfunc.runtime.arrays import Array, IntArray
from fastfunc.runtime.jit import kernel, signed


@kernel
def code_columns(
    labels: IntArray, drops: bool, missing: int, seed: np.uint64, codes: Array, spans: IntArray
) -> None:
    """Number the labels of each column from 0, and write how many it has.

    Columns lie end to end in `labels`, and are the rows of `codes`. If `drops`, the label
    `missing` gets the code ABSENT.
    """
    rows = codes.shape[1]
    for column in range(len(spans)):
        own, distinct = dense_codes(labels[column * rows : (column + 1) * rows], seed)
        gap = len(distinct)
        for code in range(len(distinct)):
            if drops and distinct[code] == missing:
                gap = code
        for row in range(np.uint64(rows)):
            codes[column, row] = ABSENT if own[row] == gap else own[row] - (own[row] > gap)
        spans[column] = len(distinct) - (gap < len(distinct))


@kernel
def pair_labels(
    codes: Array,
    gapped: Array,
    first: IntArray,
    second: IntArray,
    scales: IntArray,
    weights: IntArray,
    labels: Array,
    kept_weights: IntArray,
) -> IntArray:
    """For each pair of columns, write first + scale · second for the rows that have both.

    `gapped` marks the columns with an ABSENT. `weights` is empty or has one entry per row.
    Returns the offsets of the pairs.
    """
    rows, ends = np.uint64(codes.shape[1]), np.zeros(len(first) + 1, np.int64)
    for pair in range(len(first)):
        x, y, scale = codes[first[pair]], codes[second[pair]], scales[pair]
        end = np.uint64(ends[pair])
        if len(weights) or gapped[first[pair]] or gapped[second[pair]]:
            for row in range(rows):
                labels[end] = x[row] + scale * y[row]
                if len(weights):
                    kept_weights[end] = weights[row]
                end += np.uint64(min(x[row], y[row]) != ABSENT)
        else:
            for row in range(rows):
                labels[end + row] = x[row] + scale * y[row]
            end += rows
        ends[pair + 1] = signed(end)
    return ends
