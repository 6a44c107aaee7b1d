"""Counts to fingerprints: small counts go through a histogram, and the few large ones a sort."""

import math

import numpy as np

from fastfunc.runtime.arrays import Array, IntArray
from fastfunc.runtime.jit import helper, kernel, loop, signed
from fastfunc.runtime.machine import bits_above, trailing_zeros

_MOST_BINS = 1 << 16
_ONE, _WORD = np.uint64(1), np.uint64(64)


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
    """Numba's own sort allocates, and takes longer to compile than all the rest."""
    for root in range(size // 2 - 1, -1, -1):
        _sift_down(values, root, size)
    for end in range(size - 1, 0, -1):
        values[0], values[end] = values[end], values[0]
        _sift_down(values, 0, end)


@helper
def new_histogram(symbols: int) -> IntArray:
    """Bins for `append_fingerprint` on up to this many symbols."""
    return np.zeros(min(_MOST_BINS, 2 * symbols + 16), np.int64)


@loop
def append_fingerprint(
    tallies: IntArray,
    symbols: int,
    histogram: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    written: int,
) -> int:
    """Append the fingerprint of the positive tallies[:symbols], and return the new end.

    It overwrites `tallies`, and leaves `histogram` zero as it found it.
    """
    # Few bins for few symbols, so that scanning them never costs more than filling them.
    bins, large, top = min(len(histogram), 2 * symbols + 16), 0, 0
    for symbol in range(np.uint64(symbols)):
        tally = tallies[symbol]
        if tally < bins:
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


@loop
def most_entries(n: float) -> int:
    """A bound on the entries of a fingerprint of n samples, since 1 + 2 + … + k ≤ n."""
    return int(math.sqrt(2.0 * n))


@kernel
def longest_run(offsets: IntArray) -> int:
    longest = 0
    for run in range(len(offsets) - 1):
        longest = max(longest, offsets[run + 1] - offsets[run])
    return longest


@loop
def _select_above(
    cells: Array, start: np.uint64, stop: np.uint64, limit: int, selected: IntArray
) -> int:
    found, rest = np.uint64(0), stop - (stop - start) % _WORD
    for block in range(start, rest, _WORD):
        above = bits_above(cells, block, limit)
        while above:
            selected[found] = cells[block + trailing_zeros(above)]
            found += _ONE
            above &= above - _ONE
    for position in range(rest, stop):
        selected[found] = cells[position]
        found += np.uint64(cells[position] > limit)
    return signed(found)


@kernel
def tally_rows(cells: Array, offsets: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """The fingerprints of rows of counts, as offsets, counts and multiplicities."""
    rows, longest = len(offsets) - 1, longest_run(offsets)
    ends = np.zeros(rows + 1, np.int64)
    counts = np.empty(offsets[-1] - offsets[0], np.int64)
    multiplicities = np.empty(len(counts), np.int64)
    tallies, histogram = np.empty(longest, np.int64), new_histogram(longest)
    written = 0
    for row in range(rows):
        start, stop = np.uint64(offsets[row]), np.uint64(offsets[row + 1])
        # Most counts are tiny. Vector comparisons take those, and only the rest are visited.
        ones = twos = threes = 0
        for position in range(start, stop):
            ones += cells[position] == 1
            twos += cells[position] == 2
            threes += cells[position] == 3
        for j, symbols in enumerate((ones, twos, threes)):
            if symbols:
                counts[written], multiplicities[written] = j + 1, symbols
                written += 1
        larger = _select_above(cells, start, stop, 3, tallies)
        written = append_fingerprint(tallies, larger, histogram, counts, multiplicities, written)
        ends[row + 1] = written
    return ends, counts[:written].copy(), multiplicities[:written].copy()
