"""Moving rows so that equal keys lie together. Rows with equal keys keep their order."""

import numpy as np

from fastfunc.runtime.arrays import Array, IntArray
from fastfunc.runtime.hashing import BATCH, hash_into
from fastfunc.runtime.jit import kernel
from fastfunc.runtime.machine import prefetch

_ZERO, _ONE = np.uint64(0), np.uint64(1)
_AHEAD = np.uint64(8)


@kernel
def piece_sizes(keys: Array, bits: int, seed: np.uint64) -> IntArray:
    """How many keys fall in each of 2^bits pieces."""
    sizes, pieces = np.zeros(1 << bits, np.int64), np.empty(BATCH, np.uint32)
    for start in range(_ZERO, np.uint64(len(keys)), BATCH):
        rows = min(BATCH, np.uint64(len(keys)) - start)
        hash_into(pieces, keys, start, rows, bits, seed)
        for row in range(rows):
            sizes[pieces[row]] += 1
    return sizes


@kernel
def scatter(
    keys: Array, column: Array, bits: int, seed: np.uint64, cursors: IntArray, out: Array
) -> None:
    """Write each row of `column` at its key's piece's cursor, which then moves on."""
    pieces = np.empty(BATCH, np.uint32)
    for start in range(_ZERO, np.uint64(len(keys)), BATCH):
        rows = min(BATCH, np.uint64(len(keys)) - start)
        hash_into(pieces, keys, start, rows, bits, seed)
        for row in range(rows):
            piece = pieces[row]
            cursor = np.uint64(cursors[piece])
            out[cursor] = column[start + row]
            cursors[piece] = cursor + _ONE
            # The hardware cannot follow this many write streams by itself.
            prefetch(out, cursor + _AHEAD)


@kernel
def code_sizes(codes: Array, groups: int) -> IntArray:
    sizes = np.zeros(groups, np.int64)
    for row in range(np.uint64(len(codes))):
        sizes[np.uint32(codes[row])] += 1
    return sizes


@kernel
def sort_by_code(codes: Array, sizes: IntArray, column: Array) -> None:
    """Reorder `column` in place, by a stable counting sort."""
    cursors, source, start = np.empty(len(sizes), np.uint64), column.copy(), 0
    for group in range(len(sizes)):
        cursors[group] = start
        start += sizes[group]
    for row in range(np.uint64(len(codes))):
        code = np.uint32(codes[row])
        column[cursors[code]] = source[row]
        cursors[code] += _ONE


@kernel
def gather_runs(values: IntArray, offsets: IntArray, runs: IntArray, out: IntArray) -> None:
    """Lay the chosen runs of `values` end to end in `out`."""
    written = _ZERO
    for run in runs:
        for position in range(np.uint64(offsets[run]), np.uint64(offsets[run + 1])):
            out[written] = values[position]
            written += _ONE
