"""A growing table of pairs of integers, each with a count.

Pairs lie in order of arrival, and a hash index points at them. A slot's low bits hold the
pair's position plus one. Its other bits come from the hash, and spare most comparisons.
"""

import numpy as np

from fastfunc.errors import DataError
from fastfunc.runtime.arrays import Array, IntArray, extended, frozen
from fastfunc.runtime.hashing import SEED, bits_for, mix
from fastfunc.runtime.jit import IntMatrix, Out, Uint32Array, Uint64Array, kernel, loop, signed
from fastfunc.runtime.machine import prefetch

_BATCH = 128
_ONE, _HALF, _LOW = np.uint64(1), np.uint64(32), np.uint64(0xFFFFFFFF)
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
        firsts: Array,
        seconds: Array,
        weights: Array | None = None,
        numbers: IntArray = _NOTHING,
    ) -> None:
        """Count rows. The caller rules out overflow."""
        done, hashes, size = 0, np.empty(_BATCH, np.uint64), np.array([self._size])
        while done < len(firsts):
            if self._index is None:
                self._make_room()
            part = slice(done, done + _ROWS_AT_ONCE)
            columns = firsts[part], seconds[part], _NOTHING if weights is None else weights[part]
            table = self._index, self._pairs, self._counts, size
            wide = (frozen(column, np.int64) for column in columns)
            added = add_pairs(*wide, numbers[part], *table, SEED, hashes)
            done, self._size = done + added, int(size[0])
            if added < len(columns[0]):
                self._index = None  # free it before growing, to lower the peak memory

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
        index_pairs(self._pairs, size, SEED, np.empty(_BATCH, np.uint64), index)
        self._index = index


@loop
def _hash(first: int, second: int, seed: np.uint64) -> np.uint64:
    return mix(np.uint64(second) ^ mix(first, seed), seed)


@loop
def _home(hashed: np.uint64, slots: np.uint64) -> np.uint64:
    return (hashed >> _HALF) * slots >> _HALF


@loop
def _next(slot: np.uint64, slots: np.uint64) -> np.uint64:
    return slot + _ONE if slot + _ONE < slots else np.uint64(0)


@loop
def _entry_mask(capacity: int) -> np.uint64:
    return np.uint64((1 << bits_for(capacity + 1)) - 1)


@kernel
def add_pairs(
    firsts: IntArray,
    seconds: IntArray,
    weights: IntArray,
    numbers: Out[IntArray],
    index: Out[Uint32Array],
    pairs: Out[IntMatrix],
    counts: Out[IntArray],
    used: Out[IntArray],
    seed: np.uint64,
    hashes: Out[Uint64Array],
) -> int:
    """Add rows until a new pair does not fit, and return how many. used[0] is the number of pairs.

    Empty `weights` mean one each. `numbers`, unless empty, gets the entry of each row.
    """
    slots, mask = np.uint64(len(index)), _entry_mask(len(counts))
    size = used[0]
    for base in range(0, len(firsts), _BATCH):
        rows = np.uint64(min(_BATCH, len(firsts) - base))
        # Three passes, so that the cache misses of a whole batch overlap.
        for i in range(rows):
            hashes[i] = _hash(firsts[np.uint64(base) + i], seconds[np.uint64(base) + i], seed)
            prefetch(index, _home(hashes[i], slots))
        for i in range(rows):
            held = np.uint64(index[_home(hashes[i], slots)])
            likely = signed(held & mask) * ((held ^ hashes[i]) & _LOW <= mask) - 1
            prefetch(pairs, 2 * likely)
            prefetch(counts, likely)
        for i in range(rows):
            row = np.uint64(base) + i
            first, second = firsts[row], seconds[row]
            slot, tag = _home(hashes[i], slots), hashes[i] & _LOW & ~mask
            while index[slot]:
                entry = (np.uint64(index[slot]) ^ tag) - _ONE
                if entry < mask and pairs[entry, 0] == first and pairs[entry, 1] == second:
                    break
                slot = _next(slot, slots)
            else:
                if size == len(counts):
                    used[0] = size
                    return signed(row)
                entry = np.uint64(size)
                pairs[entry, 0], pairs[entry, 1], counts[entry] = first, second, 0
                index[slot] = tag | entry + _ONE
                size += 1
            counts[entry] += weights[row] if len(weights) else 1
            if len(numbers):
                numbers[row] = entry
    used[0] = size
    return len(firsts)


@kernel
def index_pairs(
    pairs: IntMatrix, size: int, seed: np.uint64, hashes: Out[Uint64Array], index: Out[Uint32Array]
) -> None:
    """Enter the first `size` pairs in an empty index."""
    slots, mask = np.uint64(len(index)), _entry_mask(len(pairs))
    for base in range(0, size, _BATCH):
        rows = np.uint64(min(_BATCH, size - base))
        for i in range(rows):
            hashes[i] = _hash(pairs[np.uint64(base) + i, 0], pairs[np.uint64(base) + i, 1], seed)
            prefetch(index, _home(hashes[i], slots))
        for i in range(rows):
            slot = _home(hashes[i], slots)
            while index[slot]:
                slot = _next(slot, slots)
            index[slot] = hashes[i] & _LOW & ~mask | np.uint64(base) + i + _ONE
