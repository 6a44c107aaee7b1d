"""Running totals: rows that come batch by batch, reduced to one for each distinct row."""

import threading
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from fastfunc.count.grouping import RowIndex
from fastfunc.count.pair_table import PairTable
from fastfunc.count.rows import Rows
from fastfunc.encode.encoder import Encoder, Incoming
from fastfunc.encode.whole import check_total
from fastfunc.runtime.arrays import Array

Rule = TypeVar("Rule", bound=Encoder)
# The most rows that wait, and how many of them show whether waiting pays.
MOST_WAITING, GLANCE = 1 << 24, 1 << 18


class Totals(Generic[Rule]):
    """Memory follows the distinct rows. Threads may add at the same time.

    With `buffers_rows`, rows that are mostly distinct wait in a buffer, and `rows` may give them as
    they came: a table that has outgrown the processor's cache is slower than one count of all.
    """

    def __init__(
        self,
        names: Sequence[Hashable],
        has_panes: bool,
        rule: type[Rule],
        growth: float = 4,
        buffers_rows: bool = False,
    ) -> None:
        """`names` are the value's and the keys', for messages. `rule` is their kind of encoder."""
        self._names, self._has_panes, self.samples, self._growth = names, has_panes, 0, growth
        self.encoders = [rule() for _ in names]
        self._lock = threading.Lock()
        self._clear()
        # The buffer's groups and symbols: empty until rows come, and None if rows may not wait.
        self._waiting: list[Array] | None = [] if buffers_rows else None
        self._waited = 0

    def __len__(self) -> int:
        return len(self._table) + self._waited

    @property
    def is_buffering(self) -> bool:
        return self._waiting is not None

    def _clear(self) -> None:
        self._index = RowIndex(len(self._names) - 1 + self._has_panes)
        self._table = PairTable(self._growth)

    def add(self, rows: Rows, overflow_ruled_out: bool = False) -> None:
        """Count rows, or raise with nothing changed."""
        fields = zip(self.encoders, (rows.symbols, *rows.keys), strict=True)
        chunks = [encoder.chunk(symbols) for encoder, symbols in fields]
        with self._lock:
            samples = self.samples + rows.samples
            if not overflow_ruled_out:
                check_total(samples)
            self._admit(chunks)
            labels = [
                coder.encode(chunk) for coder, chunk in zip(self.encoders, chunks, strict=True)
            ]
            self._add(labels if rows.panes is None else [*labels, rows.panes], rows.weights)
            self.samples = samples

    def rows(self) -> Rows:
        """All that has been counted. Its weights change with the next `add`."""
        columns = self._columns()
        fields = zip(self.encoders, columns, strict=False)
        symbols, *keys = (encoder.symbols(labels) for encoder, labels in fields)
        panes = columns[-1] if self._has_panes else None
        if self._waiting:
            return Rows(symbols, keys, panes)
        return Rows(symbols, keys, panes, self._table.counts, is_reduced=True)

    def _admit(self, chunks: list[Incoming]) -> None:
        old = self.encoders
        wider = [
            old[place].admitting(chunks[place], partial(self._labels, place), str(name))
            for place, name in enumerate(self._names)
        ]
        # Types widen only a few times, ever.
        if len(self) and not all(map(Encoder.labels_like, wider, old)):
            self._stop_waiting()
            held, totals = self._columns(), self._table.counts
            held[: len(old)] = map(Encoder.relabel, wider, old, held)
            self._clear()
            self._add(held, totals)
        self.encoders = wider

    def _add(self, columns: list[Array], weights: Array | None) -> None:
        symbols, *grouping = columns
        pair = self._index.join(grouping, len(symbols)), symbols
        if len(symbols) and not (weights is None and self._wait(pair)):
            self._stop_waiting()
            self._table.add(*pair, weights)

    def _wait(self, pair: tuple[Array, Array]) -> bool:
        """Put rows in the buffer, if it is in use and they fit."""
        rows = slice(self._waited, self._waited + len(pair[0]))
        if self._waiting is None or rows.stop > MOST_WAITING:
            return False
        pair_types = [column.dtype for column in pair]
        self._waiting = self._waiting or [np.empty(MOST_WAITING, dtype) for dtype in pair_types]
        if not all(map(np.can_cast, pair_types, (buffer.dtype for buffer in self._waiting))):
            return False
        for buffer, column in zip(self._waiting, pair, strict=True):
            buffer[rows] = column
        self._waited = rows.stop
        if rows.start < GLANCE <= rows.stop:
            (glance := PairTable(growth=8)).add(*(buffer[:GLANCE] for buffer in self._waiting))
            if 2 * len(glance) < GLANCE:
                self._stop_waiting()
        return True

    def _stop_waiting(self) -> None:
        if self._waiting:
            self._table.add(*(buffer[: self._waited] for buffer in self._waiting))
        self._waiting, self._waited = None, 0

    def _columns(self) -> list[Array]:
        """The labels of the value, then of each key, then the panes."""
        held = self._table.firsts, self._table.seconds
        groups, symbols = (
            [buffer[: self._waited] for buffer in self._waiting] if self._waiting else held
        )
        return [symbols, *self._index.split(groups)]

    def _labels(self, place: int) -> Array:
        return self._columns()[place]
