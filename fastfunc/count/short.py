"""Samples to fingerprints, for streams whose tables fit the cache.

The table is never cleared. What a stream writes there exceeds its `base`, the number of samples
before it, and is at most the next stream's: so anything up to `base` reads as empty.
"""

import numpy as np

from fastfunc.count.tally import append_fingerprint, longest_run, most_entries, new_histogram
from fastfunc.runtime.arrays import Array, IntArray
from fastfunc.runtime.hashing import bits_for, hash_into
from fastfunc.runtime.jit import kernel, loop, signed
from fastfunc.runtime.machine import bits_above, prefetch, trailing_zeros

# One call may count no more samples than a cell can hold.
MOST_SAMPLES = (1 << 32) - 2
# A collision costs a mispredicted branch, so tables are sparse as long as they stay in the cache.
_SLOTS_PER_SAMPLE, _CACHED_BITS = 32, 16
_DIRECT_SLOTS, _DIRECT_FROM = 1 << 18, 64
_ZERO, _ONE, _TWO, _WORD = np.uint64(0), np.uint64(1), np.uint64(2), np.uint64(64)


@loop
def _table_bits(n: int) -> int:
    return max(min(bits_for(_SLOTS_PER_SAMPLE * n), _CACHED_BITS), bits_for(2 * n))


@loop
def _lookahead(n: np.uint64) -> np.uint64:
    """How far ahead to fetch labels. A stream's first pass is too quick to hide the wait."""
    return max(n, np.uint64(256))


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
    labels: Array, start: int, stop: int, low: int, table: Array, base: np.uint64, tallies: IntArray
) -> int:
    """Count by label. The counts above 1 go to `tallies`; returns how many there are."""
    repeated = _ZERO
    for position in range(np.uint64(start), np.uint64(stop)):
        prefetch(labels, position + _lookahead(np.uint64(stop - start)))
        slot = np.uint64(labels[position] - low)
        cell = max(np.uint64(table[slot]), base) + _ONE
        table[slot] = cell
        # Always written, and kept on the second sighting: there is no branch to mispredict.
        tallies[repeated] = slot
        repeated += np.uint64(cell == base + _TWO)
    for symbol in range(repeated):
        tallies[symbol] = table[np.uint64(tallies[symbol])] - base
    return signed(repeated)


@loop
def _link(links: Array, n: np.uint64, table: Array, base: np.uint64) -> None:
    """Replace each sample's slot by the last earlier sample in it, as base + 1 + its position."""
    for sample in range(n):
        slot = links[sample]
        links[sample] = table[slot]
        table[slot] = base + _ONE + sample


@loop
def _rank_repeats(
    labels: Array,
    start: np.uint64,
    n: np.uint64,
    links: Array,
    base: np.uint64,
    ranks: Array,
    beyond: Array,
) -> int:
    """Follow links to find the samples that repeat an earlier one, and return how many do.

    A sample's rank is how often its symbol came before. beyond[r] counts the samples of rank r,
    which is the number of symbols seen more than r times.
    """
    for sample in range(n):
        ranks[sample] = 0
    repeats, first = 0, base + _ONE
    for block in range(_ZERO, n, _WORD):
        for line in range(8):
            prefetch(labels, start + block + _lookahead(n) + np.uint64(8 * line))
        linked = bits_above(links, block, base)
        if n - block < _WORD:
            linked &= (_ONE << (n - block)) - _ONE
        while linked:
            sample = block + trailing_zeros(linked)
            linked &= linked - _ONE
            label, link = labels[start + sample], np.uint64(links[sample])
            while link >= first and labels[start + link - first] != label:
                link = np.uint64(links[link - first])
            if link >= first:
                rank = ranks[link - first] + _ONE
                ranks[sample] = rank
                beyond[rank] += 1
                repeats += 1
    return repeats


@loop
def _append_differences(
    distinct: int, beyond: Array, counts: IntArray, multiplicities: IntArray, written: int
) -> int:
    """f_j is the symbols seen at least j times, less those seen more. Clears `beyond`."""
    end, j, at_least = np.uint64(written), _ONE, distinct
    while at_least:
        more = signed(beyond[j])
        counts[end], multiplicities[end] = j, at_least - more
        end += np.uint64(at_least != more)
        beyond[j], at_least, j = 0, more, j + _ONE
    return signed(end)


@kernel
def count_streams(
    labels: Array, offsets: IntArray, seed: np.uint64
) -> tuple[IntArray, IntArray, IntArray]:
    """The fingerprints of labels[offsets[s]:offsets[s + 1]], as offsets, counts, multiplicities."""
    streams, samples, longest = len(offsets) - 1, offsets[-1] - offsets[0], longest_run(offsets)
    direct_slots = min(_DIRECT_SLOTS, samples) if longest >= _DIRECT_FROM else 0
    table = np.zeros(max(1 << _table_bits(longest), direct_slots), np.uint32)
    links, ranks = np.empty(longest + 64, np.uint32), np.empty(longest, np.uint32)
    beyond, tallies = np.zeros(longest + 1, np.uint32), np.empty(longest // 2 + 1, np.int64)
    histogram, ends = new_histogram(len(tallies)), np.zeros(streams + 1, np.int64)
    # The bound is concave, so streams of the mean length are the worst case.
    counts = np.empty(streams * (most_entries(samples / max(streams, 1)) + 1), np.int64)
    multiplicities = np.empty(len(counts), np.int64)
    written, bits, sized_for = 0, 0, -1
    for stream in range(streams):
        start, stop = offsets[stream], offsets[stream + 1]
        n, base = stop - start, np.uint64(start - offsets[0])
        narrow, low = False, 0
        if n >= _DIRECT_FROM:
            narrow, low = _narrow_range(labels, start, stop, len(table))
        if narrow:
            repeated = _count_directly(labels, start, stop, low, table, base, tallies)
            singletons = n
            for symbol in range(repeated):
                singletons -= tallies[symbol]
            counts[written], multiplicities[written] = 1, singletons
            written += singletons > 0
            written = append_fingerprint(
                tallies, repeated, histogram, counts, multiplicities, written
            )
        else:
            if n != sized_for:
                bits, sized_for = _table_bits(n), n
            first, rows = np.uint64(start), np.uint64(n)
            hash_into(links, labels, first, rows, bits, seed)
            _link(links, rows, table, base)
            repeats = _rank_repeats(labels, first, rows, links, base, ranks, beyond)
            written = _append_differences(n - repeats, beyond, counts, multiplicities, written)
        ends[stream + 1] = written
    return ends, counts[:written].copy(), multiplicities[:written].copy()
