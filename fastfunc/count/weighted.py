"""The total weight of each distinct label."""

import numpy as np

from fastfunc.count.tally import longest_run
from fastfunc.runtime.arrays import Array, ArrayOf, IntArray
from fastfunc.runtime.buffers import aligned_array
from fastfunc.runtime.hashing import BATCH, SEED, bits_for, hash_into
from fastfunc.runtime.jit import IntMatrix, Label, Out, Uint64Array, kernel, loop, signed
from fastfunc.runtime.machine import bits_above, clear, prefetch, trailing_zeros

_LABEL, _TOTAL = 0, 1
_CACHED_BITS = 15
_ONE, _AHEAD, _WORD = np.uint64(1), np.uint64(24), np.uint64(64)


def label_totals(
    labels: Array, weights: IntArray | None, offsets: IntArray, room: int
) -> tuple[IntArray, IntArray, IntArray]:
    """`total_by_label`, with a table for `room` symbols that grows until every stream fits."""
    while True:
        fits, ends, distinct, totals = total_by_label(labels, weights, offsets, room, SEED)
        if fits:
            return ends, distinct, totals
        room *= 8


@loop
def _table_bits(symbols: int) -> int:
    return max(min(bits_for(8 * symbols), _CACHED_BITS), bits_for(2 * symbols))


@loop
def _add_up(
    labels: Array,
    weights: IntArray | None,
    start: int,
    stop: int,
    bits: int,
    seed: np.uint64,
    table: IntArray,
    slots: Array,
    listed: IntArray,
    room: int,
) -> int:
    """Total one stream in `table`. Returns how many slots it `listed`, or −1 if over `room`."""
    mask, symbols, first = np.uint64((1 << bits) - 1), np.uint64(0), np.uint64(start)
    while first < np.uint64(stop):
        rows = min(BATCH, np.uint64(stop) - first, mask - symbols)  # one slot stays free
        hash_into(slots, labels, first, rows, bits, seed)
        for row in range(rows):
            prefetch(table, 2 * signed(slots[row + _AHEAD]))
            prefetch(labels, first + row + BATCH)
            label, slot = signed(labels[first + row]), np.uint64(slots[row])
            weight = 1 if weights is None else weights[first + row]
            # One test for "free or equal": a branch on whether a label is new is unpredictable.
            while min(np.uint64(table[slot, _TOTAL]), np.uint64(table[slot, _LABEL] ^ label)) != 0:
                slot = (slot + _ONE) & mask
            total = table[slot, _TOTAL]
            table[slot, _LABEL], table[slot, _TOTAL] = label, total + weight
            slots[row] = (slot + _ONE) * np.uint64((total == 0) & (weight != 0))
        # List the new slots afterwards: in the loop above, each store would delay the next look-up.
        for block in range(np.uint64(0), rows, _WORD):
            new = bits_above(slots, block, 0)
            if rows - block < _WORD:
                new &= (_ONE << (rows - block)) - _ONE
            while new:
                listed[symbols] = slots[block + trailing_zeros(new)] - _ONE
                symbols += _ONE
                new &= new - _ONE
        if symbols > np.uint64(room):
            return -1
        first += rows
    return signed(symbols)


def total_by_label(
    labels: Array, weights: IntArray | None, offsets: IntArray, most_symbols: int, seed: np.uint64
) -> tuple[bool, IntArray, IntArray, IntArray]:
    """Each stream's labels of positive weight, as (fits, offsets, labels, their totals).

    If a stream has more than `most_symbols`, `fits` is False and the rest means nothing.
    """
    streams, room = len(offsets) - 1, min(longest_run(offsets), most_symbols)
    table = aligned_array(2 << _table_bits(room), np.int64).reshape(-1, 2)
    slots = aligned_array(BATCH + _WORD, np.uint64)
    listed = np.empty(room + signed(BATCH), np.int64)
    ends = np.zeros(streams + 1, np.int64)
    distinct = np.empty(min(offsets[-1] - offsets[0], streams * room), np.int64)
    totals = np.empty(len(distinct), np.int64)
    scratch, out = (table, slots, listed), (ends, distinct, totals)
    fits = _total_each(labels, weights, offsets, room, seed, scratch, out)
    return fits, ends, distinct[: ends[-1]], totals[: ends[-1]]


@kernel
def _total_each(
    labels: ArrayOf[Label],
    weights: IntArray | None,
    offsets: IntArray,
    room: int,
    seed: np.uint64,
    scratch: Out[tuple[IntMatrix, Uint64Array, IntArray]],
    out: Out[tuple[IntArray, IntArray, IntArray]],
) -> bool:
    (table, slots, listed), (ends, distinct, totals) = scratch, out
    clear(table)
    clear(slots)
    written = 0
    for stream in range(len(offsets) - 1):
        start, stop = offsets[stream], offsets[stream + 1]
        bits = _table_bits(min(stop - start, room))
        symbols = _add_up(labels, weights, start, stop, bits, seed, table, slots, listed, room)
        if symbols < 0:
            return False
        for symbol in range(symbols):
            slot = np.uint64(listed[symbol])
            distinct[written], totals[written] = table[slot, _LABEL], table[slot, _TOTAL]
            table[slot, _TOTAL] = 0
            written += 1
        ends[stream + 1] = written
    return True
