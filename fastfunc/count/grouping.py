"""Bringing equal keys together: by their hash into pieces that fit the cache, then by sorting."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from fastfunc.count.pair_table import PairTable
from fastfunc.encode.codes import dense_codes
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, ArrayOf, IntArray, frozen, offsets_of
from fastfunc.runtime.buffers import aligned_array, working_array
from fastfunc.runtime.hashing import BATCH, PARTITION_SEED, SEED, hash_into
from fastfunc.runtime.jit import Int32Array, Label, Out, Uint32Array, Uint64Array, kernel
from fastfunc.runtime.machine import clear, prefetch

_PIECE_ROWS = 1 << 16
_GLANCE_ROWS = 1 << 10
_ROWS_PER_TASK = 1 << 16
# With more pieces, the cache cannot hold the line that is being written in each.
_MOST_BITS = 11
_ZERO, _ONE, _AHEAD = np.uint64(0), np.uint64(1), np.uint64(8)
_Key = TypeVar("_Key", np.int8, np.int16, np.int32, np.int64)


@dataclass(frozen=True)
class Groups:
    """Rows with equal keys lie together, in their original order. The groups are in no order."""

    labels: Array  # of each group's key
    offsets: IntArray
    columns: list[Array]


def group_rows(keys: Array, columns: Sequence[Array], workers: int) -> Groups:
    """Group integer columns by integer keys. The inputs are not changed."""
    if _is_sorted(keys[:: len(keys) // _GLANCE_ROWS + 1]) and _is_sorted(keys):
        starts = np.flatnonzero(np.append(len(keys) > 0, keys[1:] != keys[:-1]))
        return Groups(keys[starts], np.append(starts, len(keys)), list(columns))
    if len(keys) <= _PIECE_ROWS:
        bounds, moved = np.array([0, len(keys)]), [column.copy() for column in columns]
    else:
        bounds, (keys, *moved) = partition(keys, [keys, *columns], _PIECE_ROWS, workers)
    keys = frozen(keys)

    def group_piece(piece: int) -> tuple[Array, IntArray]:
        rows = slice(bounds[piece], bounds[piece + 1])
        codes, labels = dense_codes(keys[rows], SEED)
        if len(labels) == 1:
            return labels, np.array([len(codes)])
        sizes, places = np.empty(len(labels), np.int64), np.empty(len(codes), np.int64)
        _place_rows(codes, sizes, np.empty(len(labels) + 1, np.int64), places)
        for column in moved:
            permute(column[rows], places, np.empty(len(places), column.dtype))
        return labels, sizes

    def group_span(span: scheduler.Span) -> list[tuple[Array, IntArray]]:
        return [group_piece(piece) for piece in range(*span)]

    spans = scheduler.split_by_cost(bounds, workers, _PIECE_ROWS)
    pieces = [piece for part in scheduler.run(group_span, spans, workers) for piece in part]
    labels, sizes = map(np.concatenate, zip(*pieces, strict=True))
    return Groups(labels, offsets_of(sizes), moved)


def _is_sorted(keys: Array) -> bool:
    return not (keys[1:] < keys[:-1]).any()


class RowIndex:
    """Joins the labels of several columns into one, which is equal exactly when all of them are.

    The first two columns are numbered as pairs, then those numbers with the third, and so on.
    """

    def __init__(self, columns: int) -> None:
        self._columns, self._links = columns, [PairTable(growth=2) for _ in range(columns - 1)]

    def join(self, columns: Sequence[Array], rows: int) -> Array:
        joint = columns[0] if columns else np.zeros(rows, np.int8)
        for link, column in zip(self._links, columns[1:], strict=True):
            joint = link.number(joint, column)
        return joint

    def split(self, joint: Array) -> list[Array]:
        later: list[Array] = []
        for link in reversed(self._links):
            later.insert(0, link.seconds[joint])
            joint = link.firsts[joint]
        return [joint, *later][: self._columns]


@kernel
def _place_rows(
    codes: Int32Array, sizes: Out[IntArray], starts: Out[IntArray], places: Out[IntArray]
) -> None:
    """How often each code occurs, and where a stable sort by code would put each row."""
    clear(sizes)
    starts[0] = 0
    for row in range(np.uint64(len(codes))):
        code = np.uint32(codes[row])
        size = sizes[code]
        places[row], sizes[code] = size, size + 1
    for group in range(len(sizes)):
        starts[group + 1] = starts[group] + sizes[group]
    for row in range(np.uint64(len(codes))):
        places[row] += starts[np.uint32(codes[row])]


@kernel
def permute(column: Out[ArrayOf[Label]], places: IntArray, source: Out[ArrayOf[Label]]) -> None:
    """Move each row to its place, by way of the scratch `source`."""
    for row in range(np.uint64(len(places))):
        source[row] = column[row]
    for row in range(np.uint64(len(places))):
        column[np.uint64(places[row])] = source[row]


def partition(
    keys: Array, columns: Sequence[Array], piece_rows: int, workers: int
) -> tuple[IntArray, list[Array]]:
    """The offsets of the pieces, and each column with its rows in that order.

    Rows with equal keys land in one piece, in their original order.
    """
    bits = min(max((len(keys) // piece_rows).bit_length(), 1), _MOST_BITS)
    keys, columns = frozen(keys), [frozen(column) for column in columns]
    spans = [slice(*span) for span in scheduler.split_evenly(len(keys), workers, _ROWS_PER_TASK)]

    def measure(span: slice) -> IntArray:
        sizes = np.empty(1 << bits, np.int64)
        piece_sizes(keys[span], bits, PARTITION_SEED, aligned_array(BATCH, np.uint32), sizes)
        return sizes

    sizes = np.array(scheduler.run(measure, spans, workers))
    offsets = offsets_of(sizes.sum(axis=0))
    cursors = offsets[:-1] + np.cumsum(sizes, axis=0) - sizes
    moved = [working_array(len(column), column.dtype) for column in columns]

    def move(task: int) -> None:
        span, starts = spans[task], cursors[task]
        batch = aligned_array(BATCH, np.uint32), aligned_array(BATCH, np.uint64)
        for column, out in zip(columns, moved, strict=True):
            scatter(keys[span], column[span], bits, PARTITION_SEED, batch, starts.copy(), out)

    scheduler.run(move, range(len(spans)), workers)
    return offsets, moved


@kernel
def piece_sizes(
    keys: ArrayOf[Label], bits: int, seed: np.uint64, pieces: Out[Uint32Array], sizes: Out[IntArray]
) -> None:
    """How many keys fall in each of 2^bits pieces. `pieces` has room for a batch."""
    clear(sizes)
    for start in range(_ZERO, np.uint64(len(keys)), BATCH):
        rows = min(BATCH, np.uint64(len(keys)) - start)
        hash_into(pieces, keys, start, rows, bits, seed)
        for row in range(rows):
            prefetch(keys, start + row + BATCH)
            sizes[pieces[row]] += 1


@kernel
def scatter(
    keys: ArrayOf[_Key],
    column: ArrayOf[Label],
    bits: int,
    seed: np.uint64,
    batch: Out[tuple[Uint32Array, Uint64Array]],
    cursors: Out[IntArray],
    out: Out[ArrayOf[Label]],
) -> None:
    """Copy each row of `column` to `out`, at the cursor of its key's piece, and advance that."""
    pieces, places = batch
    for start in range(_ZERO, np.uint64(len(keys)), BATCH):
        rows = min(BATCH, np.uint64(len(keys)) - start)
        hash_into(pieces, keys, start, rows, bits, seed)
        # Find the places, then store: in one loop, each store would delay the next cursor.
        for row in range(rows):
            piece = pieces[row]
            cursor = np.uint64(cursors[piece])
            places[row], cursors[piece] = cursor, cursor + _ONE
            prefetch(keys, start + row + BATCH)
            prefetch(column, start + row + BATCH)
        for row in range(rows):
            place = places[row]
            out[place] = column[start + row]
            # The hardware cannot follow this many write streams by itself.
            prefetch(out, place + _AHEAD)
