"""Counts to fingerprints: small counts go through a histogram, and the few large ones a sort."""

import math
from typing import TypeVar

import numpy as np

from fastfunc.runtime.arrays import Array, ArrayOf, IntArray, extended, shortened
from fastfunc.runtime.jit import Out, brief_kernel, kernel, loop, signed
from fastfunc.runtime.machine import bits_above, clear, prefetch, trailing_zeros

_MOST_BINS = 1 << 16
_ZERO, _ONE, _WORD = np.uint64(0), np.uint64(1), np.uint64(64)
_LINE, _AHEAD = np.uint64(8), 1 << 10
_Count = TypeVar(
    "_Count", np.int8, np.int16, np.int32, np.int64, np.uint8, np.uint16, np.uint32, np.uint64
)
# Fingerprints that a kernel writes: their offsets, counts and multiplicities.
Written = tuple[IntArray, IntArray, IntArray]


def room_for(streams: int, entries: int) -> Written:
    ends = np.empty(streams + 1, np.int64)
    ends[0] = 0
    return ends, np.empty(entries, np.int64), np.empty(entries, np.int64)


def doubled(written: Written) -> Written:
    ends, counts, multiplicities = written
    return ends, extended(counts, 2 * len(counts)), extended(multiplicities, 2 * len(counts))


def trimmed(written: Written) -> Written:
    """Without the room that was not needed."""
    ends, counts, multiplicities = written
    return ends, shortened(counts, ends.item(-1)), shortened(multiplicities, ends.item(-1))


@loop
def _sift_down(values: IntArray, root: int, size: int) -> None:
    value = values[root]
    while 2 * root + 1 < size:
        child = 2 * root + 1
        if child + 1 < size and values[child + 1] > values[child]:
            child += 1
        if value >= values[child]:
            break
        values[root] = values[child]
        root = child
    values[root] = value


@loop
def _heapsort(values: IntArray, size: int) -> None:
    """Numba's sort allocates, which a kernel may not, and is very slow to compile."""
    for root in range(size // 2 - 1, -1, -1):
        _sift_down(values, root, size)
    for end in range(size - 1, 0, -1):
        values[0], values[end] = values[end], values[0]
        _sift_down(values, 0, end)


@loop
def histogram_bins(symbols: int) -> int:
    """The histogram's size: small for few symbols, so scanning it costs no more than filling."""
    return min(_MOST_BINS, 2 * symbols + 16)


def new_histogram(symbols: int) -> IntArray:
    """Bins for `append_fingerprint` on up to this many symbols. The kernel must `clear` them."""
    return np.empty(histogram_bins(symbols), np.int64)


@loop
def append_fingerprint(
    tallies: IntArray,
    symbols: int,
    histogram: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    written: int,
) -> int:
    """Append the fingerprint of tallies[:symbols], none of them 0, and return the new end.

    It overwrites `tallies`, and leaves `histogram` zero as it found it.
    """
    bins, large, top = min(len(histogram), histogram_bins(symbols)), 0, 0
    for symbol in range(np.uint64(symbols)):
        tally = tallies[symbol]
        if np.uint64(tally) < np.uint64(bins):
            histogram[np.uint64(tally)] += 1
            top = max(top, tally)
        else:
            tallies[np.uint64(large)] = tally
            large += 1
    end = np.uint64(written)
    for j in range(_ONE, np.uint64(top + 1)):
        counts[end], multiplicities[end] = j, histogram[j]
        end += np.uint64(histogram[j] != 0)
        histogram[j] = 0
    if large:
        _heapsort(tallies, large)
        for symbol in range(large):
            if symbol and tallies[symbol] == tallies[symbol - 1]:
                multiplicities[end - _ONE] += 1
            else:
                counts[end], multiplicities[end] = tallies[symbol], 1
                end += _ONE
    return signed(end)


def most_entries(n: float) -> int:
    """A bound on the entries of a fingerprint of n samples, since 1 + 2 + … + k ≤ n."""
    return int(math.sqrt(2.0 * n))


@loop
def longest_of(offsets: IntArray) -> int:
    longest = 0
    for run in range(len(offsets) - 1):
        longest = max(longest, offsets[run + 1] - offsets[run])
    return longest


@brief_kernel
def longest_run(offsets: IntArray) -> int:
    return longest_of(offsets)


@loop
def _select_above(cells: Array, limit: int, ahead: int, selected: IntArray) -> int:
    """Copy the cells above `limit`, or negative, to `selected`. Returns how many there are."""
    found, stop = _ZERO, np.uint64(len(cells))
    rest = stop - stop % _WORD
    for block in range(_ZERO, rest, _WORD):
        if ahead:
            for line in range(_ZERO, _WORD, _LINE):
                prefetch(cells, block + line + np.uint64(ahead))
        above = bits_above(cells, block, limit)
        while above:
            selected[found] = cells[block + trailing_zeros(above)]
            found += _ONE
            above &= above - _ONE
    for position in range(rest, stop):
        selected[found] = cells[position]
        found += np.uint64(np.uint64(cells[position]) > np.uint64(limit))
    return signed(found)


@loop
def append_cells(
    cells: Array, ahead: int, tallies: IntArray, histogram: IntArray, out: Written, row: int
) -> None:
    """`append_fingerprint` for under 2^31 counts, which may be 0. `ahead` is for prefetching."""
    # Most counts are tiny. Vector comparisons take those, and only the rest are visited.
    ones = twos = threes = np.int32(0)
    for position in range(np.uint64(len(cells))):
        ones = np.int32(ones + (cells[position] == 1))
        twos = np.int32(twos + (cells[position] == 2))
        threes = np.int32(threes + (cells[position] == 3))
    ends, counts, multiplicities = out
    written = ends[row]
    for j, symbols in enumerate((ones, twos, threes)):
        counts[written], multiplicities[written] = j + 1, symbols
        written += symbols != 0
    larger = _select_above(cells, 3, ahead, tallies)
    ends[row + 1] = append_fingerprint(tallies, larger, histogram, counts, multiplicities, written)


def tally_rows(cells: Array, offsets: IntArray) -> Written:
    """The fingerprints of rows of counts. A cell that is negative as an int64 stays negative."""
    rows, longest, done = len(offsets) - 1, longest_run(offsets), 0
    # Room for every cell would be given back to the system, and cost fresh pages each time.
    out = room_for(rows, (offsets[-1] - offsets[0]) // 16 + longest + 1)
    scratch = np.empty(longest, np.int64), new_histogram(longest)
    while (done := _tally_from(done, cells, offsets, scratch, out)) < rows:
        out = doubled(out)
    return trimmed(out)


@kernel
def _tally_from(
    first: int,
    cells: ArrayOf[_Count],
    offsets: IntArray,
    scratch: Out[tuple[IntArray, IntArray]],
    out: Out[Written],
) -> int:
    """Returns the first row that there was no room for, or the number of rows."""
    (tallies, histogram), (ends, counts, _) = scratch, out
    clear(histogram)
    for row in range(first, len(offsets) - 1):
        row_cells = cells[offsets[row] : offsets[row + 1]]
        if ends[row] + len(row_cells) >= len(counts):
            return row
        ahead = max(len(row_cells), _AHEAD) if len(row_cells) < _MOST_BINS else 0
        append_cells(row_cells, ahead, tallies, histogram, out, row)
    return len(offsets) - 1
