"""Several key columns as one sorted index of streams."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.count.sorting import dense_codes
from fastfunc.encode.arrow import arrow_symbols
from fastfunc.runtime.arrays import Array, IntArray, frozen
from fastfunc.runtime.arrow import call, cast, null_mask, take, values_of, workable
from fastfunc.runtime.hashing import SEED


def index_streams(columns: Sequence[Any], workers: int) -> tuple[Array, list[Any]]:
    """Number the distinct rows of one or more Arrow columns in sorted order, missing keys last.

    Returns each row's stream, and the columns with one row per stream, in their own types. To
    sort by window first, pass the windows' starts as the first column.

    >>> streams, keys = index_streams([pa.array(["b", None, "b"]), pa.array([2, 1, 1])], 1)
    >>> streams.tolist(), [key.to_pylist() for key in keys]
    ([1, 2, 0], [['b', 'b', None], [1, 2, 1]])
    """
    streams, first = _ranked(columns[0], workers)
    keys = [first]
    for column in columns[1:]:
        ranks, values = _ranked(column, workers)
        codes, joint = dense_codes(frozen(streams.astype(np.int64) * len(values) + ranks), SEED)
        order = np.argsort(joint)
        streams = _inverse(order)[codes]
        earlier, own = np.divmod(joint[order], len(values))
        keys = [*(take(key, earlier) for key in keys), take(values, own)]
    return streams, keys


def _inverse(order: IntArray) -> Array:
    inverse = np.empty(len(order), np.int32)
    inverse[order] = np.arange(len(order))
    return inverse


def _ranked(column: Any, workers: int) -> tuple[Array, Any]:
    """The rank of each row among the distinct values, and those values."""
    symbols = arrow_symbols(column, "a key", workers)
    codes, labels = dense_codes(symbols.labels, SEED)
    examples = np.empty(len(labels), np.int64)
    examples[codes] = np.arange(len(codes))
    if symbols.missing is not None:
        examples[labels == symbols.missing] = -1  # NaN too becomes null
    values = comparable = take(column, examples)
    if isinstance(comparable.type, pa.BaseExtensionType):
        comparable = comparable.storage
    if pa.types.is_dictionary(comparable.type):
        comparable = take(comparable.dictionary, _positions(comparable.indices))
    order = values_of(call("sort_indices", workable(comparable)), np.int64)
    return _inverse(order)[codes], take(values, order)


def _positions(indices: Any) -> IntArray:
    positions, nulls = values_of(cast(indices, pa.int64()), np.int64), null_mask(indices)
    return positions if nulls is None else np.where(nulls, -1, positions)
