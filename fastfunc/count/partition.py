"""Cutting rows, by a hash of their key, into pieces that fit the cache."""

from collections.abc import Sequence

import numpy as np

from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, IntArray, frozen, offsets_of
from fastfunc.runtime.buffers import working_array
from fastfunc.runtime.hashing import BATCH, PARTITION_SEED, hash_into
from fastfunc.runtime.jit import kernel
from fastfunc.runtime.machine import prefetch

_ROWS_PER_TASK = 1 << 16
# Beyond this, the lines being written no longer stay in the cache.
_MOST_BITS = 11
_ZERO, _ONE, _AHEAD = np.uint64(0), np.uint64(1), np.uint64(8)


def partition(
    keys: Array, columns: Sequence[Array], piece_rows: int, workers: int
) -> tuple[IntArray, list[Array]]:
    """The offsets of the pieces, and each column with its rows in that order.

    Rows with equal keys land in one piece, in their original order.
    """
    bits = min(max((len(keys) // piece_rows).bit_length(), 1), _MOST_BITS)
    keys, columns = frozen(keys), [frozen(column) for column in columns]
    spans = [slice(*span) for span in scheduler.split_evenly(len(keys), workers, _ROWS_PER_TASK)]
    sizes = np.array(
        scheduler.run(lambda span: piece_sizes(keys[span], bits, PARTITION_SEED), spans, workers)
    )
    offsets = offsets_of(sizes.sum(axis=0))
    cursors = offsets[:-1] + np.cumsum(sizes, axis=0) - sizes
    moved = [working_array(column) for column in columns]

    def move(task: int) -> None:
        span = spans[task]
        for column, out in zip(columns, moved, strict=True):
            scatter(keys[span], column[span], bits, PARTITION_SEED, cursors[task].copy(), out)

    scheduler.run(move, range(len(spans)), workers)
    return offsets, moved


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
