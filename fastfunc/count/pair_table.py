"""A growing table of pairs of integers, each with a count.

Pairs lie in order of arrival, and a hash index points at them. A slot of the index holds an
entry's number plus one, under as many bits of its hash as fit, which spare most comparisons.
"""

import numpy as np

from fastfunc.runtime.arrays import Array, IntArray
from fastfunc.runtime.hashing import bits_for, mix
from fastfunc.runtime.jit import kernel, loop, signed
from fastfunc.runtime.machine import prefetch

_BATCH = 128
_ONE, _HALF, _LOW = np.uint64(1), np.uint64(32), np.uint64(0xFFFFFFFF)
_AHEAD = np.uint64(16)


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
    numbers: IntArray,
    index: Array,
    pairs: IntArray,
    counts: IntArray,
    size: int,
    seed: np.uint64,
) -> tuple[int, int]:
    """Add rows until a new pair does not fit. Returns the rows done and the new `size`.

    Empty `weights` mean one each. `numbers`, unless empty, gets the entry of each row.
    """
    slots, mask = np.uint64(len(index)), _entry_mask(len(counts))
    hashes = np.empty(_BATCH, np.uint64)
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
                    return signed(row), size
                entry = np.uint64(size)
                pairs[entry, 0], pairs[entry, 1], counts[entry] = first, second, 0
                index[slot] = tag | entry + _ONE
                size += 1
            counts[entry] += weights[row] if len(weights) else 1
            if len(numbers):
                numbers[row] = entry
    return len(firsts), size


@kernel
def index_pairs(pairs: IntArray, size: int, seed: np.uint64, index: Array) -> None:
    """Enter the first `size` pairs in an empty index."""
    slots, mask = np.uint64(len(index)), _entry_mask(len(pairs))
    hashes = np.empty(_BATCH, np.uint64)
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


@kernel
def count_owners(owners: Array, sizes: IntArray) -> None:
    for row in range(np.uint64(len(owners))):
        sizes[np.uint32(owners[row])] += 1


@kernel
def place_by_owner(owners: Array, values: IntArray, cursors: IntArray, out: IntArray) -> None:
    """Write each value at its owner's cursor, which then moves on."""
    rows = np.uint64(len(owners))
    for row in range(rows):
        if row + _AHEAD < rows:
            prefetch(out, cursors[np.uint32(owners[row + _AHEAD])])
        owner = np.uint32(owners[row])
        out[np.uint64(cursors[owner])] = values[row]
        cursors[owner] += 1
