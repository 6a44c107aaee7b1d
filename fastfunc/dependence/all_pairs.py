"""Every pair of a table's columns: the limit on their number, and their estimates as a matrix."""

from typing import Any

import numpy as np

from fastfunc.count.columns import Coded, encode
from fastfunc.dependence.pairs import Estimates, column_supports, estimate_pairs, pair_starts
from fastfunc.encode.tables import Columns, columns_of
from fastfunc.errors import DataError, warn
from fastfunc.estimate.estimation import Estimation
from fastfunc.runtime.arrays import FloatArray

# Every pair is held in memory, and these make 50 million.
MOST_COLUMNS = 10_000


def columns_to_pair(table: Any) -> Columns:
    """The table's columns. Its width is checked first, as a very wide one is slow to split."""
    if len(shape := getattr(table, "shape", [])) == 2:
        _check_width(shape[1])
    return columns_of(table, "table")


def _check_width(width: int) -> None:
    if width > MOST_COLUMNS:
        raise DataError(
            f"the table has {width:,} columns, and the limit for comparing every pair is "
            f"{MOST_COLUMNS:,}: choose some. A column is a variable, and a row an observation"
        )


def estimate_table(
    columns: Columns,
    weights: Any,
    missing: str,
    estimation: Estimation,
    normalize: str | None = None,
) -> tuple[Coded, Estimates]:
    _check_width(width := len(columns.names))
    supports = column_supports(estimation.support, columns)
    coded = encode([columns], weights, missing, estimation.workers)
    if coded.mistake:
        warn(coded.mistake)
    pairs = width * (width - 1) // 2
    estimates = estimate_pairs(coded, pairs, supports, columns.subject, estimation, normalize)
    estimates.warn(columns.subject, estimation.method)
    return coded, estimates


def square(above: FloatArray, below: FloatArray, diagonal: FloatArray) -> FloatArray:
    matrix, starts = np.diag(diagonal), pair_starts(len(diagonal))
    for column in range(len(diagonal)):
        pairs = slice(starts[column], starts[column + 1])
        matrix[column, column + 1 :], matrix[column + 1 :, column] = above[pairs], below[pairs]
    return matrix
