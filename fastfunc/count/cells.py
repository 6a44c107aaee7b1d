"""Totals of 64-bit labels, added up in batches that stay in the cache."""

from itertools import chain

import numpy as np

from fastfunc.count.pairs import by_owner
from fastfunc.count.weighted import total_by_label
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import IntArray, frozen
from fastfunc.runtime.hashing import PARTITION_SEED, SEED

_LEAST_BATCH = 3 << 19
_PIECE_CELLS = 1 << 16
_PIECES = 512
_TASKS_PER_WORKER = 32
_NOTHING = np.empty(0, np.int64)
Piece = tuple[IntArray, IntArray]


class CellTotals:
    """Holds 16 bytes a cell, in pieces cut by hash, and no index.

    A lookup per row in one large table would wait for memory each time. Here rows wait until they
    number a quarter of the cells, and each piece is then added up again with its share of them.
    """

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pieces: list[Piece] = [(_NOTHING, _NOTHING)]
        self._waiting: list[tuple[IntArray, IntArray | None]] = []
        self._size = self._rows = 0
        self._multiplier = PARTITION_SEED | np.uint64(1)

    def add(self, cells: IntArray, weights: IntArray | None) -> None:
        """The arrays are kept. Weights are positive, and the caller rules out overflow."""
        self._waiting.append((cells, weights))
        self._rows += len(cells) + 64  # an array has a cost of its own
        if self._rows >= max(_LEAST_BATCH, self._size // 4):
            self._add_up()

    def pieces(self) -> list[Piece]:
        """Every distinct cell and its total. There is at least one piece."""
        if self._waiting:
            self._add_up()
        return self._pieces

    def _add_up(self) -> None:
        waiting, self._waiting = self._waiting, []
        if len(self._pieces) == 1 and self._size + self._rows > _PIECE_CELLS:
            waiting += [piece for piece in self._pieces if len(piece[0])]
            self._pieces = [(_NOTHING, _NOTHING)] * _PIECES
        parts = [[cells for cells, _ in waiting]]
        if any(weights is not None for _, weights in waiting):
            parts.append([np.ones_like(c) if w is None else w for c, w in waiting])
        shift = np.uint64(65 - len(self._pieces).bit_length())
        owners = [
            (c.view(np.uint64) * self._multiplier >> shift).astype(np.int32) for c in parts[0]
        ]
        bounds, columns = by_owner(owners, len(self._pieces), *parts)
        del waiting, parts, owners

        def add_up(span: scheduler.Span) -> list[Piece]:
            return [
                _added(self._pieces[at], *(c[bounds[at] : bounds[at + 1]] for c in columns))
                for at in range(*span)
            ]

        spans = scheduler.split_evenly(len(self._pieces), self._workers, 1, _TASKS_PER_WORKER)
        sums = scheduler.stream(add_up, spans, self._workers if len(spans) > 1 else 1)
        # Copied on this thread: what a piece frees in another thread's heap would lie unused.
        for at, (cells, totals) in enumerate(chain.from_iterable(sums)):
            self._pieces[at] = cells.copy(), totals.copy()
        self._size, self._rows = sum(len(cells) for cells, _ in self._pieces), 0


def _added(piece: Piece, cells: IntArray, weights: IntArray | None = None) -> Piece:
    labels = np.concatenate([piece[0], cells])
    counts = np.concatenate([piece[1], np.ones_like(cells) if weights is None else weights])
    offsets = frozen(np.array([0, len(labels)]))
    _, _, distinct, totals = total_by_label(
        frozen(labels), frozen(counts), offsets, len(labels), SEED
    )
    return distinct, totals
