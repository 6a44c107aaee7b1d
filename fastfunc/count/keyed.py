"""Several key columns as one sorted index of streams."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.count.sorting import dense_codes
from fastfunc.encode.arrow import arrow_symbols, null_mask
from fastfunc.runtime.arrays import Array, IntArray, frozen
from fastfunc.runtime.arrow import call, cast, contiguous, take, values_of
from fastfunc.runtime.hashing import SEED

# Arrow can neither take from views nor sort half floats.
_STAND_INS = {
    pa.string_view(): pa.large_string(),
    pa.binary_view(): pa.large_binary(),
    pa.float16(): pa.float32(),
}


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
        keys = [*(pick(key, earlier) for key in keys), pick(values, own)]
    return streams, keys


def pick(column: Any, positions: Array) -> Any:
    """`take` for a column of any plain type, as one array."""
    workable = cast(column, _stand_in(column.type))
    return cast(contiguous(take(workable, positions)), column.type)


def _stand_in(kind: Any) -> Any:
    return next((other for awkward, other in _STAND_INS.items() if kind == awkward), kind)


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
    values = comparable = pick(column, examples)
    if isinstance(comparable.type, pa.BaseExtensionType):
        comparable = comparable.storage
    if pa.types.is_dictionary(comparable.type):
        comparable = pick(comparable.dictionary, _positions(comparable.indices))
    order = values_of(call("sort_indices", cast(comparable, _stand_in(comparable.type))), np.int64)
    return _inverse(order)[codes], pick(values, order)


def _positions(indices: Any) -> IntArray:
    positions, nulls = values_of(cast(indices, pa.int64()), np.int64), null_mask(indices)
    return positions if nulls is None else np.where(nulls, -1, positions)
