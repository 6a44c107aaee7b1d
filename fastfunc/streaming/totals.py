"""Running totals of a log: a count for each pane, combination of keys, and symbol."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastfunc.arrays import Array, BoolArray, IntArray
from fastfunc.columnar import take, text_typed
from fastfunc.errors import DataError
from fastfunc.fingerprints import Fingerprints
from fastfunc.inputs.arrow import from_strings, strings_of
from fastfunc.inputs.text import Strings
from fastfunc.streaming.fields import MISSING, FieldCodes
from fastfunc.streaming.indexing import index_streams, pick
from fastfunc.streaming.pairs import PairTable, exact_sum, fingerprints_of
from fastfunc.streaming.windows import EARLIEST, LATEST, Windows, window_fingerprints

# Fewer copies than an Accumulator makes. Pages that are not yet written cost nothing.
_GROWTH = 3


class Coded(NamedTuple):
    """The samples among some rows."""

    panes: IntArray | None
    cells: IntArray  # the group in the high half, the symbol in the low
    weights: IntArray | None

    def part(self, rows: Any) -> "Coded":
        panes, weights = (None if c is None else c[rows] for c in (self.panes, self.weights))
        return Coded(panes, self.cells[rows], weights)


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

    def __init__(self, keys: int, windows: Windows | None) -> None:
        self.windows, self.samples = windows, 0
        self._value, self._keys = FieldCodes(), [FieldCodes() for _ in range(keys)]
        # A group is the first key's code plus one, and then its number paired with each next key.
        self._links, self._lock = [PairTable(_GROWTH) for _ in self._keys[1:]], threading.Lock()
        self._table = PairTable(_GROWTH)

    def encode(
        self, columns: Sequence[Any], times: IntArray | None, weights: IntArray | None
    ) -> Coded:
        """Code Arrow arrays: the value, then the keys. Rows that add no sample are left out."""
        fields = zip((self._value, *self._keys), columns, strict=True)
        symbols, *keys = (field.encode(column) for field, column in fields)
        panes = None if self.windows is None or times is None else self.windows.panes(times)
        coded = Coded(panes, self._cells(symbols, keys), weights)
        kept = symbols != MISSING if weights is None else (symbols != MISSING) & (weights > 0)
        return coded if kept.all() else coded.part(kept)

    def _cells(self, symbols: Array, keys: list[Array]) -> IntArray:
        if not keys:
            return symbols.astype(np.int64)
        groups = np.add(keys[0], 1, dtype=np.int64)
        with self._lock:
            for link, codes in zip(self._links, keys[1:], strict=True):
                groups = link.number(groups, codes)
        groups <<= 32
        groups |= symbols
        return groups

    def add(self, coded: Coded) -> None:
        samples = len(coded.cells) if coded.weights is None else exact_sum(coded.weights)
        if self.samples + samples >= 1 << 63:
            raise DataError("the weights add up to 2^63 or more; the limit is 2^63 − 1")
        self._table.add(coded.panes, coded.cells, coded.weights)
        self.samples += samples

    def _key_codes(self, groups: Array) -> list[Array]:
        codes = []
        for link in reversed(self._links):
            codes.append(link.seconds[groups])
            groups = link.firsts[groups]
        return [groups - 1, *reversed(codes)][: len(self._keys)]

    def streams(self, workers: int, first: int = EARLIEST, stop: int = LATEST) -> Streams:
        """Every stream, or those of the windows from `first` to before `stop`."""
        table = self._table
        groups = table.seconds >> 32
        ranks, keys = self._rank_groups(_used(groups), workers)
        owners = ranks[groups]
        del groups
        if self.windows is None:
            streams = int(ranks.max(initial=-1)) + 1
            return Streams(keys, None, fingerprints_of(owners, table.counts, streams, workers))
        symbols = table.seconds & 0xFFFFFFFF
        starts, owners, fingerprints = window_fingerprints(
            self.windows, table.firsts, owners, symbols, table.counts, workers, first, stop
        )
        return Streams([pick(key, owners) for key in keys], starts, fingerprints)

    def _rank_groups(self, used: BoolArray, workers: int) -> tuple[Array, list[Any]]:
        ranks = np.zeros(len(used), np.int32)
        if not self._keys:
            return ranks, []
        fields = zip(self._keys, self._key_codes(np.flatnonzero(used)), strict=True)
        ranks[used], keys = index_streams([field.decode(c) for field, c in fields], workers)
        return ranks, keys

    def snapshot(self, first: int = EARLIEST) -> Snapshot:
        """The counts that windows from `first` on need, with only the strings that they use."""
        panes, cells, counts = self._table.firsts, self._table.seconds, self._table.counts
        if self.windows is not None and first != EARLIEST:
            kept = self.windows.covering(panes)[1] >= first
            panes, cells, counts = panes[kept], cells[kept], counts[kept]
        codes = [cells & 0xFFFFFFFF, *self._key_codes(cells >> 32)]
        columns = list(map(_compacted, (self._value, *self._keys), codes))
        return Snapshot(None if self.windows is None else panes, columns, counts)

    def decoded(self) -> list[Any]:
        """The value and the keys of each count, as Arrow arrays: strings, if they are UTF-8."""
        cells = self._table.seconds
        codes = [cells & 0xFFFFFFFF, *self._key_codes(cells >> 32)]
        columns = map(FieldCodes.decode, (self._value, *self._keys), codes)
        return list(map(text_typed, columns))

    def absorb(self, snapshot: Snapshot) -> None:
        symbols, *keys = (
            np.append(field.encode_strings(column.entries, column.type), MISSING)[column.codes]
            for field, column in zip((self._value, *self._keys), snapshot.columns, strict=True)
        )
        self.add(Coded(snapshot.panes, self._cells(symbols, keys), snapshot.counts))

    def since(self, first: int) -> "Totals":
        """New totals that hold nothing of the windows before `first`, not even their strings."""
        totals = Totals(len(self._keys), self.windows)
        totals.absorb(self.snapshot(first))
        return totals


def _used(codes: Array) -> BoolArray:
    used = np.zeros(int(codes.max(initial=-1)) + 1, bool)
    used[codes] = True
    return used


def _compacted(field: FieldCodes, codes: Array) -> Column:
    used = np.flatnonzero(_used(codes[codes != MISSING]))
    renumbered = np.full(len(field) + 1, MISSING, np.int32)
    renumbered[used] = np.arange(len(used))
    entries = strings_of(take(from_strings(field.entries), used))
    return Column(renumbered[codes], entries, field.type)
