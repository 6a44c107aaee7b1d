"""Fingerprints of overlapping windows, each from the one before and what changed."""

import numpy as np

from fastfunc.count import tally
from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.streams import Streams
from fastfunc.encode.codes import numbered
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, IntArray, frozen, offsets_of, run_positions
from fastfunc.runtime.jit import Out, kernel, loop
from fastfunc.runtime.machine import clear

_NEVER = (1 << 63) - 1
_ENTRIES_PER_TASK = 1 << 16
_FIRST_ROOM = 1 << 10


def reordered(streams: Streams, order: IntArray) -> tuple[IntArray, Array, IntArray]:
    """The offsets, labels and totals of reduced streams, when they are laid in this order."""
    assert streams.weights is not None
    lengths = np.diff(streams.offsets)[order]
    rows = run_positions(streams.offsets[order], lengths)
    return offsets_of(lengths), streams.labels[rows], frozen(streams.weights[rows], np.int64)


def sliding_fingerprints(
    panes: Streams, order: IntArray, starts: IntArray, stops: IntArray, workers: int
) -> Fingerprints:
    """Window w is made of the reduced streams order[starts[w]:stops[w]]. No bound moves back."""
    offsets, symbols, tallies = reordered(panes, order)
    if len(symbols) and not 0 <= symbols.min() <= symbols.max() < 4 * len(symbols):
        symbols = numbered(symbols)[0]
    entries = offsets, frozen(symbols, np.int64), tallies
    alphabet = int(symbols.max(initial=0)) + 1

    def slide_span(span: scheduler.Span) -> Fingerprints:
        firsts, ends = frozen(starts[slice(*span)]), frozen(stops[slice(*span)])
        most_changes = 2 * int((offsets[ends] - offsets[firsts]).max(initial=0))
        before, after = np.empty((2, most_changes), np.int64)
        scratch = np.zeros(alphabet, np.int64), tally.new_histogram(len(symbols)), before, after
        out, done = tally.room_for(len(firsts), _FIRST_ROOM), 0
        while (done := _slide_from(done, entries, firsts, ends, scratch, out)) < len(firsts):
            out = tally.doubled(out)
        return Fingerprints(*tally.trimmed(out))

    costs = np.append(0, offsets[stops]) + np.arange(len(stops) + 1)
    # One task per worker, since each has to build up its first window from nothing.
    spans = scheduler.split_by_cost(costs, workers, max(_ENTRIES_PER_TASK, costs[-1] // workers))
    return Fingerprints.concatenate(scheduler.run(slide_span, spans, workers))


@loop
def _combine(
    counts: IntArray, multiplicities: IntArray, old: int, added: int, removed: int, end: int
) -> int:
    """Compute the fingerprint old + added − removed, and return where it ends.

    The three lie in a row, from the positions with those names to `end`. The result goes at
    `added`.
    """
    a, b, c, out = old, added, removed, end
    while a < added or b < removed:
        j = min(counts[a] if a < added else _NEVER, counts[b] if b < removed else _NEVER)
        symbols = 0
        if a < added and counts[a] == j:
            symbols += multiplicities[a]
            a += 1
        if b < removed and counts[b] == j:
            symbols += multiplicities[b]
            b += 1
        if c < end and counts[c] == j:
            symbols -= multiplicities[c]
            c += 1
        if symbols:
            counts[out], multiplicities[out] = j, symbols
            out += 1
    for entry in range(out - end):
        counts[added + entry] = counts[end + entry]
        multiplicities[added + entry] = multiplicities[end + entry]
    return added + out - end


@kernel
def _slide_from(
    first: int,
    panes: tuple[IntArray, IntArray, IntArray],
    starts: IntArray,
    stops: IntArray,
    scratch: Out[tuple[IntArray, IntArray, IntArray, IntArray]],
    out: Out[tally.Written],
) -> int:
    """Returns the first window that there was no room for, or the number of windows.

    Pane p holds the symbols and tallies at offsets[p]:offsets[p + 1].
    """
    (offsets, symbols, tallies), (ends, counts, multiplicities) = panes, out
    totals, histogram, before, after = scratch
    clear(histogram)
    low, high = (offsets[starts[first - 1]], offsets[stops[first - 1]]) if first else (0, 0)
    for window in range(first, len(starts)):
        start, stop = offsets[starts[window]], offsets[stops[window]]
        leaving, entering = min(start, high) - low, stop - max(start, high)
        changes, old, added = leaving + entering, ends[max(window - 1, 0)], ends[window]
        if 2 * added - old + 3 * changes + 2 > len(counts):
            return window
        gone = come = 0
        for change in range(changes):
            entry = low + change if change < leaving else stop - changes + change
            symbol = np.uint64(symbols[entry])
            before[gone] = totals[symbol]
            gone += totals[symbol] > 0
            totals[symbol] += -tallies[entry] if change < leaving else tallies[entry]
            after[come] = totals[symbol]
            come += totals[symbol] > 0
        low, high = start, stop
        removed = tally.append_fingerprint(after, come, histogram, counts, multiplicities, added)
        end = tally.append_fingerprint(before, gone, histogram, counts, multiplicities, removed)
        ends[window + 1] = _combine(counts, multiplicities, old, added, removed, end)
    return len(starts)
