"""Bringing rows with equal keys together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastfunc.count.pair_table import PairTable
from fastfunc.count.partition import partition
from fastfunc.encode.codes import dense_codes
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, IntArray, frozen, offsets_of
from fastfunc.runtime.hashing import SEED
from fastfunc.runtime.jit import kernel

_PIECE_ROWS = 1 << 16
_GLANCE_ROWS = 1 << 10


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
        sizes = code_sizes(codes, len(labels))
        for column in moved:
            sort_by_code(codes, sizes, column[rows])
        return labels, sizes

    def group_span(span: scheduler.Span) -> list[tuple[Array, IntArray]]:
        return [group_piece(piece) for piece in range(*span)]

    spans = scheduler.split_by_cost(bounds, workers, _PIECE_ROWS)
    pieces = [piece for part in scheduler.run(group_span, spans, workers) for piece in part]
    labels, sizes = map(np.concatenate, zip(*pieces, strict=True))
    return Groups(labels, offsets_of(sizes), [frozen(column) for column in moved])


def _is_sorted(keys: Array) -> bool:
    return not (keys[1:] < keys[:-1]).any()


class RowIndex:
    """One label for the labels of several columns, equal exactly when all of those are.

    It is the first column's own label, and then the number of its pair with each next one.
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
        cursors[code] += np.uint64(1)
