"""Samples to fingerprints, for streams whose tables fit the cache.

The shortest streams are left to `linking.py`. In the others, each symbol is counted in one cell,
and the cells are tallied. No loop branches on whether a sample is new, which is unpredictable.
"""

import numpy as np

from fastfunc.count import tally
from fastfunc.count.linking import append_linked
from fastfunc.runtime.arrays import Array, ArrayOf, IntArray
from fastfunc.runtime.hashing import bits_for, hash_into, mix
from fastfunc.runtime.jit import Label, Out, Uint32Array, brief_kernel, kernel, loop, signed
from fastfunc.runtime.machine import clear, prefetch

# A collision costs a mispredicted branch, so tables are sparse as long as they stay in the cache.
_SLOTS_PER_SAMPLE, _CACHED_BITS = 32, 16
# Only this many samples may be elected (see `_count_by_election`), so a position fits two bytes.
_CANDIDATES = 1 << 16
_DIRECT_SLOTS, _DIRECT_FROM, _ELECTED_FROM = 1 << 18, 64, 512
_ZERO, _ONE, _WORD, _AHEAD = np.uint64(0), np.uint64(1), np.uint64(64), np.uint64(256)


@loop
def _table_bits(n: int) -> int:
    sparse = min(bits_for(_SLOTS_PER_SAMPLE * n), _CACHED_BITS)
    return max(sparse, bits_for(4 * min(n, _CANDIDATES)))


@loop
def _narrow_range(labels: Array, slots: int) -> tuple[int, int]:
    """The lowest label and how many values the labels span; or 0 for more than `slots`."""
    low = high = labels[0]
    # A glance at the first few spares wide labels the full pass.
    for end in (4, len(labels)):
        for sample in range(np.uint64(end)):
            low, high = min(low, labels[sample]), max(high, labels[sample])
        if np.uint64(signed(high)) - np.uint64(signed(low)) >= np.uint64(slots):
            return 0, 0
    return signed(low), signed(high) - signed(low) + 1


@loop
def _count_directly(labels: Array, low: int, span: int, table: Array, cells: Array) -> int:
    """Count by label in `table`, which is zero before and after. Returns the cells written."""
    n = np.uint64(len(labels))
    for sample in range(n):
        prefetch(labels, sample + max(n, _AHEAD))
        table[np.uint64(labels[sample] - low)] += 1
    if span <= len(labels):
        for slot in range(np.uint64(span)):
            cells[slot], table[slot] = table[slot], 0
        return span
    for sample in range(n):
        label_slot = np.uint64(labels[sample] - low)
        cells[sample], table[label_slot] = table[label_slot], 0
    return len(labels)


@loop
def _count_by_election(labels: Array, slots: Array, elected: Array, cells: Array) -> int:
    """Elect the last sample to claim each slot, and count those with its label in its cell.

    A sample whose label differs from the winner's is a stray. The strays' positions overwrite the
    start of `slots`, and their number is returned. `elected` is never cleared: a stale position is
    harmless, since all samples of a symbol still get the same one.
    """
    n, strays = np.uint64(len(labels)), _ZERO
    for sample in range(min(n, np.uint64(_CANDIDATES))):
        elected[slots[sample]] = sample
    for sample in range(n):
        cells[sample] = 0
    for sample in range(n):  # a separate loop, so that no branch below waits for the table
        prefetch(labels, sample + n)  # the next stream, whose first pass cannot hide misses
        slots[sample] = elected[slots[sample]]
    for sample in range(n):
        winner = slots[sample]
        if labels[winner] == labels[sample]:
            cells[winner] += 1
        else:
            slots[strays] = sample
            strays += _ONE
    return signed(strays)


@loop
def _count_strays(
    labels: Array, strays: Array, seed: np.uint64, table: Array, cells: Array
) -> None:
    """Count each stray in the cell of the first with its label. `table` starts and ends zero."""
    bits = bits_for(4 * len(strays))
    shift, mask = np.uint64(64 - bits), np.uint64((1 << bits) - 1)
    for stray in range(np.uint64(len(strays))):
        sample = strays[stray]
        slot = mix(labels[sample], seed) >> shift
        while table[slot] and labels[table[slot] - _ONE] != labels[sample]:
            slot = (slot + _ONE) & mask
        first = table[slot] if table[slot] else sample + _ONE
        table[slot] = first
        cells[first - _ONE] += 1
    for slot in range(mask + _ONE):
        table[slot] = 0


@loop
def _scratch_ends(offsets: IntArray) -> tuple[int, ...]:
    """Where each part of the scratch ends. One array is quicker to make and pass than eight."""
    samples, longest = offsets[-1] - offsets[0], tally.longest_of(offsets)
    direct_slots = min(_DIRECT_SLOTS, samples) if longest >= _DIRECT_FROM else 0
    stray_bits = bits_for(4 * longest) if longest >= _ELECTED_FROM else 0
    linked, most_tallies = min(longest, _ELECTED_FROM), longest // 4 + 1
    table = _whole_lines(max(1 << stray_bits, direct_slots))
    elected = table + _whole_lines(1 << _table_bits(longest) - 1 if stray_bits else 0)
    latest = elected + _whole_lines(1 << _table_bits(linked))
    beyond = latest + _whole_lines(linked + 1)
    histogram = beyond + _whole_lines(2 * tally.histogram_bins(most_tallies))
    slots = histogram + _whole_lines(longest + 64)
    cells = slots + _whole_lines(longest + 64)
    return table, elected, latest, beyond, histogram, slots, cells, cells + 2 * most_tallies


@loop
def _whole_lines(words: int) -> int:
    return words + 15 & -16


@brief_kernel
def _scratch_size(offsets: IntArray) -> int:
    return _scratch_ends(offsets)[-1]


@kernel
def _count_each(
    labels: ArrayOf[Label],
    offsets: IntArray,
    seed: np.uint64,
    scratch: Out[Uint32Array],
    out: Out[tally.Written],
) -> None:
    a, b, c, d, e, f, g, h = _scratch_ends(offsets)
    clear(scratch[:e])
    table, elected, latest = scratch[:a], scratch[a:b].view(np.uint16), scratch[b:c]
    beyond, histogram, slots = scratch[c:d], scratch[d:e].view(np.int64), scratch[e:f]
    cells, tallies = scratch[f:g], scratch[g:h].view(np.int64)
    bits, sized_for = 0, -1
    for stream in range(len(offsets) - 1):
        samples = labels[offsets[stream] : offsets[stream + 1]]
        used, low, span = len(samples), 0, 0
        if used >= _DIRECT_FROM:
            low, span = _narrow_range(samples, min(len(table), _DIRECT_SLOTS))
        if span:
            used = _count_directly(samples, low, span, table, cells)
        else:
            if used != sized_for:
                bits, sized_for = _table_bits(used), used
            hash_into(slots, samples, _ZERO, np.uint64(used), bits, seed)
            if used < _ELECTED_FROM:
                base = np.uint64(offsets[stream] - offsets[0])
                append_linked(samples, base, (slots, latest, cells, beyond), out, stream)
                continue
            strays = _count_by_election(samples, slots, elected, cells)
            if strays:
                _count_strays(samples, slots[:strays], seed, table, cells)
        # Whole vectors are quicker to tally than a ragged end.
        for extra in range(64):
            cells[np.uint64(used + extra)] = 0
        tally.append_cells(cells[: (used + 63) & -64], 0, tallies, histogram, out, stream)


def count_streams(labels: Array, offsets: IntArray, seed: np.uint64) -> tally.Written:
    """The fingerprints of labels[offsets[s]:offsets[s + 1]]."""
    streams, samples = len(offsets) - 1, offsets.item(-1) - offsets.item(0)
    scratch = np.empty(_scratch_size(offsets), np.uint32)
    # The bound is concave, so streams of the mean length are the worst case.
    out = tally.room_for(streams, streams * (tally.most_entries(samples / max(streams, 1)) + 1) + 1)
    _count_each(labels, offsets, seed, scratch, out)
    return tally.trimmed(out)
