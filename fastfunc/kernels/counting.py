"""Samples to fingerprints, for streams whose symbols fit a table in the cache.

The table is never cleared. A cell holds `base` plus its count, and `base` rises past every cell
after each stream. Only symbols seen twice are listed, and f_1 follows from n.
"""

import numpy as np

from fastfunc.arrays import Array, IntArray
from fastfunc.kernels.hashing import bits_for, mix
from fastfunc.kernels.jit import kernel, loop, signed
from fastfunc.kernels.tally import append_fingerprint, longest_run, most_entries, new_histogram

# One call may count no more samples than a cell can hold.
MOST_SAMPLES = (1 << 32) - 2
# A collision costs a mispredicted branch, so tables are sparse as long as they stay in the cache.
_SLOTS_PER_SAMPLE, _CACHED_BITS = 16, 16
_DIRECT_SLOTS, _DIRECT_FROM = 1 << 18, 64
_ONE, _TWO = np.uint64(1), np.uint64(2)


@loop
def _table_bits(symbols: int) -> int:
    return max(min(bits_for(_SLOTS_PER_SAMPLE * symbols), _CACHED_BITS), bits_for(2 * symbols))


@loop
def _narrow_range(labels: Array, start: int, stop: int, slots: int) -> tuple[bool, int]:
    """Whether the labels span fewer than `slots` values, and if so the lowest."""
    low = high = labels[start]
    # A glance at the first few spares wide labels the full pass.
    for end in (start + 4, stop):
        for position in range(np.uint64(start), np.uint64(end)):
            low, high = min(low, labels[position]), max(high, labels[position])
        if np.uint64(signed(high)) - np.uint64(signed(low)) >= np.uint64(slots):
            return False, 0
    return True, signed(low)


@loop
def _count_directly(
    labels: Array, start: int, stop: int, low: int, cells: Array, base: np.uint64, listed: IntArray
) -> int:
    repeated = np.uint64(0)
    for position in range(np.uint64(start), np.uint64(stop)):
        slot = np.uint64(labels[position] - low)
        cell = max(np.uint64(cells[slot]), base) + _ONE
        cells[slot] = cell
        listed[repeated] = slot
        repeated += np.uint64(cell == base + _TWO)
    return signed(repeated)


@loop
def _count_by_hash(
    labels: Array,
    start: int,
    stop: int,
    bits: int,
    seed: np.uint64,
    owners: Array,
    cells: Array,
    base: np.uint64,
    listed: IntArray,
) -> int:
    """Returns how many slots it listed, or −1 if the table filled up."""
    shift, mask = np.uint64(64 - bits), np.uint64((1 << bits) - 1)
    repeated = np.uint64(0)
    for position in range(np.uint64(start), np.uint64(stop)):
        label = labels[position]
        home = slot = mix(label, seed) >> shift
        cell = max(np.uint64(cells[slot]), base)
        # One test, not two: whether a label is new is a coin toss that no branch predicts.
        while min(cell - base, np.uint64(owners[slot] ^ label)) != 0:
            slot = (slot + _ONE) & mask
            if slot == home:
                return -1
            cell = max(np.uint64(cells[slot]), base)
        owners[slot], cells[slot] = label, cell + _ONE
        listed[repeated] = slot
        repeated += np.uint64(cell == base + _ONE)
    return signed(repeated)


@kernel
def count_streams(
    labels: Array, offsets: IntArray, most_symbols: int, seed: np.uint64
) -> tuple[IntArray, IntArray, IntArray]:
    """The fingerprints of labels[offsets[s]:offsets[s + 1]], as offsets, counts, multiplicities.

    `most_symbols` bounds the distinct labels of any stream, and so the size of the table.
    """
    streams, samples, longest = len(offsets) - 1, offsets[-1] - offsets[0], longest_run(offsets)
    slots = 1 << _table_bits(min(longest, most_symbols))
    owners = np.zeros(slots, labels.dtype)
    direct_slots = min(_DIRECT_SLOTS, samples) if longest >= _DIRECT_FROM else 0
    cells = np.zeros(max(slots, direct_slots), np.uint32)
    listed = np.empty(min(longest // 2, len(cells)) + 1, np.int64)
    histogram = new_histogram(len(listed))
    ends = np.zeros(streams + 1, np.int64)
    # The bound is concave, so streams of the mean length are the worst case.
    counts = np.empty(streams * (most_entries(samples / max(streams, 1)) + 1), np.int64)
    multiplicities = np.empty(len(counts), np.int64)
    written, bits, sized_for = 0, 0, -1
    for stream in range(streams):
        start, stop = offsets[stream], offsets[stream + 1]
        n, base = stop - start, np.uint64(start - offsets[0])
        narrow, low = False, 0
        if n >= _DIRECT_FROM:
            narrow, low = _narrow_range(labels, start, stop, len(cells))
        if narrow:
            repeated = _count_directly(labels, start, stop, low, cells, base, listed)
        else:
            if n != sized_for:
                bits, sized_for = _table_bits(min(n, most_symbols)), n
            repeated = _count_by_hash(labels, start, stop, bits, seed, owners, cells, base, listed)
            if repeated < 0:
                raise OverflowError("a stream has more symbols than its table")
        singletons = n
        for symbol in range(np.uint64(repeated)):
            listed[symbol] = signed(cells[np.uint64(listed[symbol])] - base)
            singletons -= listed[symbol]
        counts[np.uint64(written)], multiplicities[np.uint64(written)] = 1, singletons
        written = append_fingerprint(
            listed, repeated, histogram, counts, multiplicities, written + (singletons > 0)
        )
        ends[stream + 1] = written
    return ends, counts[:written].copy(), multiplicities[:written].copy()
