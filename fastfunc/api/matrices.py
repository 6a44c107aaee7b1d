"""Mutual information between the columns of a table."""

from typing import Any

import numpy as np

from fastfunc.count.columns import Coded, encode
from fastfunc.count.sparse import SparseCoded
from fastfunc.dependence.all_pairs import columns_to_pair, estimate_table, square
from fastfunc.dependence.bounds import check_normalize, in_unit
from fastfunc.dependence.cautions import warn_of
from fastfunc.dependence.coincidence import information_method
from fastfunc.dependence.pairs import column_supports, estimate_pairs
from fastfunc.dependence.terms import support_per_variable
from fastfunc.encode.containers import is_frame, is_sparse, native
from fastfunc.encode.tables import Columns, columns_of
from fastfunc.errors import warn
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.method import Method
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.released import public


@public
def mutual_information_matrix(
    table: Any,
    *,
    method: str | Method = "jvhw",
    normalize: str | None = None,
    base: float | None = None,
    support: Any = None,
    clip: bool = True,
    weights: Any = None,
    missing: str = "drop",
    workers: int | None = None,
) -> FloatArray:
    """Estimate the mutual information of every pair of columns.

    Args:
        table: A dataframe, a mapping from name to column, or a matrix whose rows are observations.
            It may have up to 10,000 columns.
        support: The number of possible symbols: one number for all the columns, one for each, or
            a mapping from column name to number.
        weights: For each row, the whole number of times that it was seen.
        missing: With "drop", each pair uses the rows that have both of its columns.
        method, normalize, base, clip, workers: As in `mutual_information`.

    Returns:
        A symmetric d × d array, with each column's entropy on the diagonal; `jvhw` gives it under
        "coincidence". With normalize="target" it is not symmetric: entry [i, j] is the share of
        column j's entropy that column i explains.

    >>> rows = [[0, "a", 0], [0, "a", 1], [1, "b", 0], [1, "b", 1]]
    >>> mutual_information_matrix(rows, method="mle", base=2)
    array([[1., 1., 0.],
           [1., 1., 0.],
           [0., 0., 1.]])
    """
    check_normalize(normalize)
    estimation = Estimation(information_method(method), base, support, workers, clip=clip)
    _, found = estimate_table(columns_to_pair(table), weights, missing, estimation, normalize)
    matrix = square(found.information, found.backward, found.diagonal)
    for row in matrix:  # so that no second matrix is needed
        row[:] = in_unit(estimation, row, normalize)
    return matrix


@public
def mutual_information_scores(
    X: Any,
    y: Any,
    *,
    method: str | Method = "jvhw",
    normalize: str | None = None,
    base: float | None = None,
    support: Any = None,
    clip: bool = True,
    weights: Any = None,
    missing: str = "drop",
    workers: int | None = None,
) -> FloatArray:
    """Estimate the mutual information of each column of `X` with `y`.

    It fits the `score_func` of scikit-learn's `SelectKBest`. If `y` has few values and some
    columns have many, use method="coincidence": every other method overrates those columns.

    Args:
        X: A table, or a SciPy sparse matrix, whose zeros are symbols but cost nothing. Every value
            is a symbol, so bin continuous features first.
        y: A column with an entry for each row.
        support: One number for everything, or a pair: the support of `X`, and that of `y`.
        normalize: As in `mutual_information`. The "target" is `y`.
        method, base, clip, weights, missing, workers: As in `mutual_information_matrix`.

    Returns:
        An array with a score for each column.

    >>> X = [[0, 0], [0, 1], [1, 0], [1, 1]]
    >>> mutual_information_scores(X, ["a", "a", "b", "b"], method="mle", base=2)
    array([1., 0.])
    """
    check_normalize(normalize)
    estimation = Estimation(information_method(method), base, support, workers, clip=clip)
    of_features, of_target = support_per_variable(support, ["X", "y"])
    if is_sparse(X) and X.ndim != 2:
        raise ValueError(f"a sparse X must have two dimensions, not {X.ndim}")
    features = Columns(range(X.shape[1]), [], X.shape[0]) if is_sparse(X) else columns_of(X, "X")
    target, width = _target(y, features.rows), len(features.names)
    supports = column_supports(of_features, features), column_supports(of_target, target)
    # With the target first, its pairs are the first pairs.
    sizes = None if support is None else np.append(supports[1], supports[0])
    coded: Coded | SparseCoded
    if is_sparse(X):
        coded = SparseCoded(encode([target], weights, missing, 1), X, features, missing)
    else:
        coded = encode([target, features], weights, missing, estimation.workers)

    def subject(column: int) -> str:
        return features.subject(column - 1) if column else "y"

    found = estimate_pairs(coded, width, sizes, subject, estimation, normalize)
    thin = found.thin_columns | np.append(False, found.thin_pairs)
    if coded.mistake:
        warn(coded.mistake)
    warn_of(map(subject, np.flatnonzero(thin).tolist()), int(thin.sum()), estimation.method)
    return in_unit(estimation, found.backward, normalize)


class _Target(Columns):
    def subject(self, column: int) -> str:
        return "y"


def _target(y: Any, rows: int) -> Columns:
    if is_frame(y) or getattr(y, "ndim", 1) == 2:
        data = list(columns_of(y, "y").data)
        if len(data) != 1:
            raise ValueError(f"y must be one column, but it has {len(data)}")
    else:
        data = [native(y, "y")]
    if len(data[0]) != rows:
        raise ValueError(f"y must have an entry for each of X's {rows} rows; it has {len(data[0])}")
    return _Target(["y"], data, rows)
