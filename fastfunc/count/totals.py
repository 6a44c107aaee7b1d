"""Running totals of a log: a count for each pane, combination of keys, and symbol."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastfunc.count.cells import CellTotals
from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.keyed import index_streams
from fastfunc.count.pairs import PairTable, exact_sum, fingerprints_of
from fastfunc.count.windows import EARLIEST, LATEST, Windows, pane_fingerprints
from fastfunc.encode.spelling import MISSING, FieldCodes
from fastfunc.errors import DataError
from fastfunc.runtime.arrays import Array, IntArray, Strings
from fastfunc.runtime.arrow import from_strings, strings_of, take, text_typed


class Coded(NamedTuple):
    """The samples among some rows."""

    cells: IntArray  # the group in the high half, the symbol in the low
    weights: IntArray | None


class Column(NamedTuple):
    codes: Array  # into `entries`, or `MISSING`
    entries: Strings
    type: str | None


class Snapshot(NamedTuple):
    """Totals as plain arrays, a row for each count. The columns are the value, then the keys."""

    panes: IntArray | None
    columns: list[Column]
    counts: IntArray


class Streams(NamedTuple):
    """The streams that have a sample, sorted by window and key."""

    keys: list[Any]  # an Arrow array for each key
    starts: IntArray | None
    fingerprints: Fingerprints


class Totals:
    """`encode` may run on many threads, in any order; the rest on one."""

    def __init__(self, keys: int, windows: Windows | None, workers: int = 1) -> None:
        self.windows, self.samples = windows, 0
        self._value, self._keys = FieldCodes(), [FieldCodes() for _ in range(keys)]
        # A group stands for keys and a pane. It is the first key's code plus one, and then the
        # number of its pair with each next key and with the pane.
        links = max(keys - 1, 0) + (windows is not None)
        self._links, self._lock = [PairTable(growth=2) for _ in range(links)], threading.Lock()
        self._cells = CellTotals(workers)

    def encode(
        self, columns: Sequence[Any], times: IntArray | None, weights: IntArray | None
    ) -> Coded:
        """Code Arrow arrays: the value, then the keys. Rows that add no sample are left out."""
        fields = zip((self._value, *self._keys), columns, strict=True)
        symbols, *keys = (field.encode(column) for field, column in fields)
        panes = None if self.windows is None or times is None else self.windows.panes(times)
        cells = self._joined(symbols, keys, panes)
        kept = symbols != MISSING if weights is None else (symbols != MISSING) & (weights > 0)
        if kept.all():
            return Coded(cells, weights)
        return Coded(cells[kept], None if weights is None else weights[kept])

    def _joined(self, symbols: Array, keys: list[Array], panes: IntArray | None) -> IntArray:
        groups = np.add(keys[0], 1, dtype=np.int64) if keys else np.zeros(len(symbols), np.int64)
        later = keys[1:] if panes is None else [*keys[1:], panes]
        with self._lock:
            for link, codes in zip(self._links, later, strict=True):
                groups = link.number(groups, codes)
        groups <<= 32
        groups |= symbols
        return groups

    def _split(self, groups: Array) -> tuple[list[Array], IntArray | None]:
        """The key codes and the pane of each group."""
        codes: list[Array] = []
        for link in reversed(self._links):
            codes.insert(0, link.seconds[groups])
            groups = link.firsts[groups]
        panes = None if self.windows is None else codes.pop()
        return [groups - 1, *codes][: len(self._keys)], panes

    def add(self, coded: Coded) -> None:
        samples = len(coded.cells) if coded.weights is None else exact_sum(coded.weights)
        if self.samples + samples >= 1 << 63:
            raise DataError("the weights add up to 2^63 or more; the limit is 2^63 − 1")
        self._cells.add(*coded)
        self.samples += samples

    def _entries(self) -> tuple[Array, Array, IntArray]:
        """The group, the symbol and the total of each cell."""
        cells, counts = zip(*self._cells.pieces(), strict=True)
        groups = np.concatenate([(piece >> 32).astype(np.int32) for piece in cells])
        symbols = np.concatenate([piece.astype(np.int32) for piece in cells])
        return groups, symbols, np.concatenate(counts)

    def streams(self, workers: int, first: int = EARLIEST, stop: int = LATEST) -> Streams:
        """Every stream, or those of the windows from `first` to before `stop`."""
        if self.windows is None:
            return self._whole_streams(workers)
        groups, symbols, counts = self._entries()
        used, groups = _renumbered(groups)
        codes, panes = self._split(used)
        assert panes is not None
        ranks, keys = self._ranked(codes, len(used), workers)
        starts, owners, counted = pane_fingerprints(
            self.windows, panes, ranks, groups, symbols, counts, workers, first, stop
        )
        return Streams([take(key, owners) for key in keys], starts, counted)

    def _whole_streams(self, workers: int) -> Streams:
        """Counted by group, and only then sorted: there are far fewer groups than cells."""
        cells, counts = zip(*self._cells.pieces(), strict=True)
        groups = [(piece >> 32).astype(np.int32) for piece in cells]
        streams = max(int(part.max(initial=-1)) for part in groups) + 1
        counted = fingerprints_of(groups, counts, streams, workers)
        used = np.flatnonzero(np.diff(counted.offsets))
        ranks, keys = self._ranked(self._split(used)[0], len(used), workers)
        return Streams(keys, None, counted.take(used[np.argsort(ranks)]))

    def _ranked(self, codes: list[Array], groups: int, workers: int) -> tuple[Array, list[Any]]:
        if not self._keys:
            return np.zeros(groups, np.int32), []
        return index_streams(list(map(FieldCodes.decode, self._keys, codes)), workers)

    def snapshot(self, first: int = EARLIEST) -> Snapshot:
        """The counts that windows from `first` on need, with only the strings that they use."""
        groups, symbols, counts = self._entries()
        keys, panes = self._split(groups)
        codes = [symbols, *keys]
        if self.windows is not None and panes is not None and first != EARLIEST:
            kept = self.windows.covering(panes)[1] >= first
            panes, counts, codes = panes[kept], counts[kept], [column[kept] for column in codes]
        return Snapshot(panes, list(map(_compacted, (self._value, *self._keys), codes)), counts)

    def decoded(self) -> tuple[list[Any], IntArray]:
        """The value and the keys as Arrow arrays, strings if they are UTF-8; and the counts."""
        groups, symbols, counts = self._entries()
        codes = [symbols, *self._split(groups)[0]]
        columns = map(FieldCodes.decode, (self._value, *self._keys), codes)
        return list(map(text_typed, columns)), counts

    def absorb(self, snapshot: Snapshot) -> None:
        symbols, *keys = (
            np.append(field.encode_strings(column.entries, column.type), MISSING)[column.codes]
            for field, column in zip((self._value, *self._keys), snapshot.columns, strict=True)
        )
        self.add(Coded(self._joined(symbols, keys, snapshot.panes), snapshot.counts))

    def since(self, first: int) -> "Totals":
        """New totals that hold nothing of the windows before `first`, not even their strings."""
        totals = Totals(len(self._keys), self.windows)
        totals.absorb(self.snapshot(first))
        return totals


def _renumbered(codes: Array) -> tuple[IntArray, Array]:
    """The codes in use, and each code's place among them. `MISSING` stays as it is."""
    marks = np.zeros(int(codes.max(initial=-1)) + 2, bool)
    marks[codes] = True
    used = np.flatnonzero(marks[:MISSING])
    places = np.full(len(marks), MISSING, np.int32)
    places[used] = np.arange(len(used))
    return used, places[codes]


def _compacted(field: FieldCodes, codes: Array) -> Column:
    used, places = _renumbered(codes)
    return Column(places, strings_of(take(from_strings(field.entries), used)), field.type)
