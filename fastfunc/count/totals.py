"""Running totals: rows that come batch by batch, reduced to one for each distinct row."""

import threading
from functools import partial
from typing import Generic, TypeVar

from fastfunc.count.grouping import RowIndex
from fastfunc.count.pair_table import PairTable
from fastfunc.count.query import Query
from fastfunc.count.rows import Rows
from fastfunc.encode.encoder import Encoder, Incoming
from fastfunc.encode.spelling import TextEncoder
from fastfunc.encode.whole import check_total
from fastfunc.read.blocks import Batch
from fastfunc.runtime.arrays import Array

Rule = TypeVar("Rule", bound=Encoder)


class Totals(Generic[Rule]):
    """Memory follows the distinct rows. Threads may add at the same time."""

    def __init__(self, query: Query, rule: type[Rule], growth: float = 4) -> None:
        self.query, self.samples, self._growth = query, 0, growth
        self.encoders = [rule() for _ in range(1 + len(query.keys))]
        self._lock = threading.Lock()
        self._clear()

    def __len__(self) -> int:
        return len(self._table)

    def _clear(self) -> None:
        self._index = RowIndex(len(self.query.keys) + (self.query.windows is not None))
        self._table = PairTable(self._growth)

    def add(self, rows: Rows, overflow_ruled_out: bool = False) -> None:
        """Count rows, or raise with nothing changed."""
        chunks = list(map(Encoder.chunk, self.encoders, (rows.symbols, *rows.keys)))
        with self._lock:
            samples = self.samples + rows.samples
            if not overflow_ruled_out:
                check_total(samples)
            self._admit(chunks)
            labels = [own.encode(chunk) for own, chunk in zip(self.encoders, chunks, strict=True)]
            self._add(labels if rows.panes is None else [*labels, rows.panes], rows.weights)
            self.samples = samples

    def add_batch(self: "Totals[TextEncoder]", batch: Batch) -> None:
        self.add(self.query.rows(batch, self.encoders))

    def rows(self) -> Rows:
        """All that has been counted. Its weights change with the next `add`."""
        columns = self._columns()
        symbols, *keys = map(Encoder.symbols, self.encoders, columns)
        panes = None if self.query.windows is None else columns[-1]
        return Rows(symbols, keys, panes, self._table.counts, is_reduced=True)

    def _admit(self, chunks: list[Incoming]) -> None:
        old = self.encoders
        wider = [
            old[place].admitting(chunks[place], partial(self._labels, place), str(name))
            for place, name in enumerate((self.query.value, *self.query.keys))
        ]
        # Types widen only a few times, ever.
        if len(self) and not all(map(Encoder.labels_like, wider, old)):
            held, totals = self._columns(), self._table.counts
            held[: len(old)] = map(Encoder.relabel, wider, old, held)
            self._clear()
            self._add(held, totals)
        self.encoders = wider

    def _add(self, columns: list[Array], weights: Array | None) -> None:
        symbols, *grouping = columns
        self._table.add(self._index.join(grouping, len(symbols)), symbols, weights)

    def _columns(self) -> list[Array]:
        """The labels of the value, then of each key, then the panes."""
        return [self._table.seconds, *self._index.split(self._table.firsts)]

    def _labels(self, place: int) -> Array:
        return self._columns()[place]
