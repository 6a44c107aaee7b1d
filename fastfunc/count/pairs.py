"""Exact counts of pairs of integers, and the fingerprints of such counts."""

from collections.abc import Sequence

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.pair_table import add_pairs, count_owners, index_pairs, place_by_owner
from fastfunc.count.strategies import tally
from fastfunc.errors import DataError
from fastfunc.runtime.arrays import Array, IntArray, extended, frozen, offsets_of
from fastfunc.runtime.hashing import SEED

MOST_PAIRS = (1 << 31) - 1
_FIRST_CAPACITY = 1 << 8
_ROWS_AT_ONCE = 1 << 16  # so that widening a narrow column takes no memory to speak of
_NOTHING = np.empty(0, np.int64)


class PairTable:
    """Counts pairs, and numbers them by first appearance. For one thread at a time.

    A pair takes 24 bytes and 8 of index. With the default `growth`, that is 45 bytes just after
    the table has grown, and 47 while it is being copied.
    """

    def __init__(self, growth: float = 1.4) -> None:
        self._growth, self._size = growth, 0
        self._seed = SEED  # kept with the index, which may be sent to another process
        self._pairs, self._counts = np.empty((0, 2), np.int64), np.empty(0, np.int64)
        self._index: Array | None = None

    def __len__(self) -> int:
        return self._size

    @property
    def firsts(self) -> IntArray:
        return self._pairs[: self._size, 0]

    @property
    def seconds(self) -> IntArray:
        return self._pairs[: self._size, 1]

    @property
    def counts(self) -> IntArray:
        return self._counts[: self._size]

    def add(
        self,
        firsts: Array | None,
        seconds: Array | None,
        weights: Array | None = None,
        numbers: IntArray = _NOTHING,
    ) -> None:
        """Count rows. One column may be None, for zeros. The caller rules out overflow."""
        rows = next(len(column) for column in (firsts, seconds) if column is not None)
        done = 0
        while done < rows:
            if self._index is None:
                self._make_room()
            part, length = slice(done, done + _ROWS_AT_ONCE), min(rows - done, _ROWS_AT_ONCE)
            columns = [
                np.zeros(length, np.int64) if c is None else c[part] for c in (firsts, seconds)
            ]
            columns.append(_NOTHING if weights is None else weights[part])
            added, self._size = add_pairs(
                *(frozen(column, np.int64) for column in columns),
                numbers[part],
                *(self._index, self._pairs, self._counts, self._size, self._seed),
            )
            done += added
            if added < length:
                self._index = None  # freed first: it would count toward the peak

    def number(self, firsts: Array, seconds: Array) -> IntArray:
        """The position of each row's pair, which is added if it is new."""
        numbers = np.empty(len(firsts), np.int64)
        self.add(firsts, seconds, numbers=numbers)
        return numbers

    def _make_room(self) -> None:
        size = self._size
        if size == MOST_PAIRS:
            raise DataError(f"there are more than {MOST_PAIRS:,} distinct pairs of key and symbol")
        capacity = min(max(int(size * self._growth), _FIRST_CAPACITY), MOST_PAIRS)
        self._pairs = extended(self._pairs[:size], capacity)
        self._counts = extended(self._counts[:size], capacity)
        index = np.zeros(2 * capacity, np.uint32)
        index_pairs(self._pairs, size, self._seed, index)
        self._index = index


def exact_sum(counts: Array) -> int:
    """The sum of whole numbers below 2^63, which may itself pass that."""
    if int(counts.max(initial=0)) * len(counts) < 1 << 63:
        return int(counts.sum())
    return (int((counts >> 32).sum()) << 32) + int((counts & 0xFFFFFFFF).sum(dtype=np.uint64))


def by_owner(
    owners: Sequence[Array], streams: int, *columns: Sequence[Array]
) -> tuple[IntArray, list[IntArray]]:
    """Offsets, and the columns with their rows in order of owner, a number below `streams`.

    Owners and columns come in matching parts, so that nothing has to be joined first.
    """
    parts = [np.require(part, np.int32, ["C", "W"]) for part in owners]
    sizes = np.zeros(streams, np.int64)
    for part in parts:
        count_owners(part, sizes)
    offsets = offsets_of(sizes)
    placed = [np.empty(offsets[-1], np.int64) for _ in columns]
    for column, out in zip(columns, placed, strict=True):
        cursors = offsets[:-1].copy()
        for part, values in zip(parts, column, strict=True):
            place_by_owner(part, frozen(values, np.int64), cursors, out)
    return offsets, list(placed)


def fingerprints_of(
    owners: Sequence[Array], counts: Sequence[IntArray], streams: int, workers: int
) -> Fingerprints:
    """Fingerprints from a count for each distinct pair of stream and symbol, in parts."""
    offsets, (placed,) = by_owner(owners, streams, counts)
    return tally(placed, offsets, workers)
