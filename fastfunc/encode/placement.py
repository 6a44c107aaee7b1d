"""Which shard a row goes to. Every process must agree, so the hash has a fixed seed.

Cells that read the same as text hash alike, whatever their type. A hash never decides equality.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.encode.arrow import arrow_symbols
from fastfunc.encode.spelling import comparable
from fastfunc.encode.text import signature
from fastfunc.read.text.digits import digits_value
from fastfunc.runtime.arrays import Array, ByteArray, IntArray, frozen
from fastfunc.runtime.arrow import contiguous, is_text, null_mask, strings_of, values_of
from fastfunc.runtime.hashing import mix
from fastfunc.runtime.jit import Out, Uint64Array, kernel, signed

_SEED = np.uint64(0x243F6A8885A308D3)
_ZERO, _MINUS = ord("0"), ord("-")
_SMALLEST = -(1 << 63)  # which is also what the digits of 2^63 come to


def row_hashes(columns: Iterable[Any], rows: int) -> Array:
    """A uint64 for each row of some Arrow columns."""
    hashes = np.full(rows, _SEED)
    for column in columns:
        mix_into(hashes, frozen(_words(contiguous(column))))
    return hashes


def _words(column: Any) -> IntArray:
    """An int64 for each cell: a whole number itself, even as text; 0 for a null; else a hash."""
    if column.null_count == len(column):
        return np.zeros(len(column), np.int64)
    if not (is_text(column.type) or pa.types.is_integer(column.type)):  # spelling is slow
        symbols = arrow_symbols(column, "a column", 1)
        places, labels = symbols.distinct()
        return np.append(_words(comparable(symbols.decode(labels))), 0)[places]
    if (cells := comparable(column)).type == pa.int64():
        words = values_of(cells, np.int64)
    else:
        words = hash_strings(*strings_of(cells))
    return words if (nulls := null_mask(column)) is None else np.where(nulls, 0, words)


@kernel
def mix_into(hashes: Out[Uint64Array], words: IntArray) -> None:
    for row in range(np.uint64(len(hashes))):
        hashes[row] = mix(words[row], hashes[row])


def hash_strings(offsets: Array, data: ByteArray) -> IntArray:
    """A hash of each string. One that spells an int64 as `str` would hashes to that number."""
    hashes = np.empty(len(offsets) - 1, np.int64)
    _hash_each(frozen(offsets, np.int64), frozen(data), hashes)
    return hashes


@kernel
def _hash_each(offsets: IntArray, data: ByteArray, hashes: Out[IntArray]) -> None:
    for row in range(len(hashes)):
        start, stop = offsets[row], offsets[row + 1]
        negative = start < stop and data[start] == _MINUS
        at = start + negative
        size = digits_value(data, at, stop)
        fits = size >= 0 or (negative and size == _SMALLEST)
        if fits and (data[at] != _ZERO or stop - start == 1):
            hashes[row] = -size if negative else size
        else:
            first, second = signature(data, start, stop - start, _SEED)
            hashes[row] = signed(mix(first, mix(second, _SEED)))
