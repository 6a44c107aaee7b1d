"""What an `Accumulator` holds: counts of pairs of labels, and what the labels mean."""

from collections.abc import Iterator
from copy import deepcopy
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.grouping import sort_keys
from fastfunc.count.pairs import PairTable, exact_sum, fingerprints_of
from fastfunc.count.sorting import dense_codes
from fastfunc.count.strategies import tally
from fastfunc.encode import whole
from fastfunc.encode.encoder import Vocabulary
from fastfunc.encode.keys import Keys
from fastfunc.encode.symbols import Symbols
from fastfunc.encode.values import Chunk
from fastfunc.errors import UsageError
from fastfunc.runtime.arrays import Array, IntArray, frozen
from fastfunc.runtime.hashing import SEED
from fastfunc.state import container

KEYED = "keyed"
# KEYED, or the shape of a result: () for one stream.
Layout = str | tuple[int, ...]
# Every 64-bit label may be a value, so rows with no key or no value have tables of their own.
_PARTS = {
    (True, True): "pairs",
    (True, False): "no_value",
    (False, True): "no_key",
    (False, False): "neither",
}
_KEY, _VALUE = 0, 1


class Contents(NamedTuple):
    """The arguments of `Counter.add`."""

    layout: Layout | None
    rows: int
    keys: Chunk
    values: Chunk
    weights: IntArray | None


class Counter:
    def __init__(self) -> None:
        self.layout: Layout | None = None
        self.samples = 0
        self._vocabularies = [Vocabulary(), Vocabulary()]
        self._tables = {part: PairTable() for part in _PARTS}

    def copy(self) -> "Counter":
        return deepcopy(self)

    def add(
        self, layout: Layout | None, rows: int, keys: Chunk, values: Chunk, weights: IntArray | None
    ) -> None:
        """Count rows, or raise with nothing changed."""
        if not any(self._tables.values()):
            if not rows and layout != ():
                self.layout = layout or self.layout
        elif rows and layout != self.layout:
            raise UsageError(
                f"these samples are {_describe(layout)}, but those before were "
                f"{_describe(self.layout)}"
            )
        if not rows:
            return
        samples = self.samples + (rows if weights is None else exact_sum(weights))
        if samples >= whole.LIMIT:
            self._refuse_overflow(Contents(layout, rows, keys, values, weights))
        self._count(rows, keys, values, weights)
        self.layout, self.samples = layout, samples

    def _count(self, rows: int, keys: Chunk, values: Chunk, weights: IntArray | None) -> None:
        vocabularies = [
            self._vocabularies[_KEY].admitting(keys.values, lambda: self._labels(_KEY), "by"),
            self._vocabularies[_VALUE].admitting(
                values.values, lambda: self._labels(_VALUE), "values"
            ),
        ]
        self._tables, self._vocabularies = self._relabelled(vocabularies), vocabularies
        labels = list(map(_row_labels, vocabularies, (keys, values)))
        for part, chosen in _parts(keys, values):
            columns = [labels[side] if part[side] else None for side in (_KEY, _VALUE)]
            if part == (False, False):
                columns[_KEY] = np.zeros(rows, np.int8)
            firsts, seconds, counts = (c if c is None else c[chosen] for c in (*columns, weights))
            self._tables[part].add(firsts, seconds, counts)

    def _labels(self, side: int) -> IntArray:
        """The keys or the values of all entries that have one, in the order of `_PARTS`."""
        tables = [table for part, table in self._tables.items() if part[side] and len(table)]
        columns = [table.seconds if side else table.firsts for table in tables]
        return _joined(columns)

    def _relabelled(self, vocabularies: list[Vocabulary]) -> dict[tuple[bool, bool], PairTable]:
        """The tables in terms of wider vocabularies. Types widen only a few times, ever."""
        changes = list(zip(self._vocabularies, vocabularies, strict=True))
        if all(new.labels_like(old) for old, new in changes):
            return self._tables
        tables = {part: PairTable() for part in _PARTS}
        for part, table in self._tables.items():
            firsts, seconds = (
                new.encode(old.decode(labels)) if has and not new.labels_like(old) else labels
                for (old, new), labels, has in zip(
                    changes, (table.firsts, table.seconds), part, strict=True
                )
            )
            tables[part].add(firsts, seconds, table.counts)
        return tables

    def _refuse_overflow(self, new: Contents) -> None:
        """All streams together have reached 2^63, but only a single one may not."""
        halves = []
        for shift, mask in ((32, -1), (0, 0xFFFFFFFF)):
            trial = Counter()
            for layout, rows, keys, _, weights in (self.contents(), new):
                counts = np.ones(rows, np.int64) if weights is None else weights
                trial.add(layout, rows, keys, Chunk(None, None, None), counts >> shift & mask)
            halves.append(trial.fingerprints(1).sizes)
        if (too_large := halves[0] + (halves[1] >> 32) >= 1 << 31).any():
            raise whole.total_too_large("weights", int(too_large.argmax()))

    def contents(self) -> Contents:
        """A copy of the counts, as one chunk."""
        sizes = list(map(len, self._tables.values()))
        chunks = []
        for side, vocabulary in enumerate(self._vocabularies):
            labels, rows = self._labels(side), None
            if vocabulary.dtype is None:
                rows, labels = dense_codes(frozen(labels), SEED)
            present = np.repeat([part[side] for part in _PARTS], sizes)
            values = vocabulary.decode(labels) if len(labels) else None
            chunks.append(Chunk(values, rows, None if present.all() else present))
        counts = np.concatenate([table.counts for table in self._tables.values()])
        return Contents(self.layout, len(counts), chunks[_KEY], chunks[_VALUE], counts)

    def fingerprints(self, workers: int) -> Fingerprints:
        counts = _joined([table.counts for table in self._tables.values() if len(table)])
        if self.layout in (None, ()):
            return tally(counts, np.array([0, len(counts)]), workers).labelled(())
        if isinstance(self.layout, tuple):
            rows = fingerprints_of([self._labels(_KEY)], [counts], prod(self.layout), workers)
            return rows.labelled(self.layout)
        owners, labels = dense_codes(frozen(self._labels(_KEY)), SEED)
        vocabulary = self._vocabularies[_KEY]
        symbols = Symbols(labels, lambda found: vocabulary.decode(found).as_keys())
        order, keys = sort_keys(symbols, labels)
        if keyless := len(counts) - len(owners):
            owners = np.append(owners, np.full(keyless, len(labels), np.int32))
            order, keys = np.append(order, len(labels)), Keys(keys.present, True)
        counted = fingerprints_of([owners], [counts], len(order), workers)
        return counted.take(order).labelled(None, keys)

    def stored(self) -> tuple[container.Header, container.Arrays]:
        header: container.Header = {"kind": "accumulator", "layout": self.layout}
        arrays: dict[str, Array] = {}
        for name, vocabulary in zip(("keys", "values"), self._vocabularies, strict=True):
            header[name], own = vocabulary.stored(name)
            arrays |= own
        for part, table in self._tables.items():
            columns = {"keys": table.firsts, "values": table.seconds, "counts": table.counts}
            arrays |= {f"{_PARTS[part]}.{name}": column for name, column in columns.items()}
        return header, arrays

    @classmethod
    def restored(cls, header: container.Header, arrays: container.Arrays) -> "Counter":
        counter, layout = cls(), header["layout"]
        for part, table in counter._tables.items():
            keys, values, counts = (
                arrays[f"{_PARTS[part]}.{name}"] for name in ("keys", "values", "counts")
            )
            container.require(len(keys) == len(values) == len(counts), "the length of an array")
            container.require_within(counts, 0, whole.LIMIT, "a count")
            table.add(keys, values, counts)
            container.require(len(table) == len(counts), "the list of pairs")
            counter.samples += exact_sum(table.counts)
        counter._vocabularies = [
            Vocabulary.restored(name, header[name], arrays, counter._labels(side))
            for side, name in enumerate(("keys", "values"))
        ]
        counter.layout = layout if layout in (None, KEYED) else tuple(map(int, layout))
        if isinstance(counter.layout, tuple) and counter.layout:
            rows = counter._labels(_KEY)
            whole_table = len(rows) == sum(map(len, counter._tables.values()))
            container.require(whole_table and min(counter.layout) >= 0, "the layout")
            container.require_within(rows, 0, min(prod(counter.layout), 1 << 31), "a row")
        if counter.samples >= whole.LIMIT:
            cls()._refuse_overflow(counter.contents())
        return counter


def _joined(columns: list[IntArray]) -> IntArray:
    return columns[0] if len(columns) == 1 else np.concatenate([np.empty(0, np.int64), *columns])


def _describe(layout: Layout | None) -> str:
    if layout == KEYED:
        return "grouped with by="
    return f"a batch of shape {layout}" if layout else "one stream, without by="


def _row_labels(vocabulary: Vocabulary, chunk: Chunk) -> Array | None:
    """A label for every row, with anything where it is absent."""
    if chunk.values is None:
        return None
    labels = vocabulary.encode(chunk.values)
    if chunk.rows is not None:
        labels = labels[chunk.rows]
    if chunk.present is None:
        return labels
    spread = np.zeros(len(chunk.present), labels.dtype)
    spread[chunk.present] = labels
    return spread


def _parts(*chunks: Chunk) -> Iterator[tuple[tuple[bool, bool], Array | slice]]:
    """The rows that belong in each table."""
    sides = [
        [(chunk.values is not None, None)]
        if chunk.values is None or chunk.present is None
        else [(True, chunk.present), (False, ~chunk.present)]
        for chunk in chunks
    ]
    for (has_key, first), (has_value, second) in product(*sides):
        masks = [mask for mask in (first, second) if mask is not None]
        yield (has_key, has_value), np.logical_and.reduce(masks) if masks else slice(None)
