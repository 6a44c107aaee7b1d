"""Fingerprints of overlapping windows, each from the one before and what changed."""

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.streams import Streams
from fastfunc.count.tally import append_fingerprint, new_histogram
from fastfunc.encode.codes import numbered
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, IntArray, frozen, offsets_of, run_positions
from fastfunc.runtime.jit import helper, kernel, loop

_NEVER = (1 << 63) - 1
_ENTRIES_PER_TASK = 1 << 16


def reordered(streams: Streams, order: IntArray) -> tuple[IntArray, Array, IntArray]:
    """The offsets, labels and totals of reduced streams, when they are laid in this order."""
    assert streams.weights is not None
    lengths = np.diff(streams.offsets)[order]
    rows = run_positions(streams.offsets[order], lengths)
    return offsets_of(lengths), streams.labels[rows], frozen(streams.weights[rows], np.int64)


def sliding_fingerprints(
    panes: Streams, order: IntArray, starts: IntArray, stops: IntArray, workers: int
) -> Fingerprints:
    """Window w is made of the reduced streams order[starts[w]:stops[w]]."""
    offsets, symbols, tallies = reordered(panes, order)
    if len(symbols) and not 0 <= symbols.min() <= symbols.max() < 4 * len(symbols):
        symbols = numbered(symbols)[0]
    entries = [frozen(part, np.int64) for part in (offsets, symbols, tallies)]
    alphabet = int(symbols.max(initial=0)) + 1

    def slide_span(span: scheduler.Span) -> Fingerprints:
        part = slice(*span)
        return Fingerprints(*slide(*entries, alphabet, frozen(starts[part]), frozen(stops[part])))

    costs = np.append(0, offsets[stops]) + np.arange(len(stops) + 1)
    # One task per worker, since each has to build up its first window from nothing.
    spans = scheduler.split_by_cost(costs, workers, max(_ENTRIES_PER_TASK, costs[-1] // workers))
    return Fingerprints.concatenate(scheduler.run(slide_span, spans, workers))


@helper
def _with_room(values: IntArray, used: int, needed: int) -> IntArray:
    if needed <= len(values):
        return values
    larger = np.empty(2 * needed, np.int64)
    for position in range(used):
        larger[position] = values[position]
    return larger


@loop
def _combine(
    counts: IntArray, multiplicities: IntArray, old: int, added: int, removed: int, end: int
) -> int:
    """Three fingerprints lie in a row before `end`. Put old + added − removed after the first.

    Returns where that ends.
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
def slide(
    offsets: IntArray,
    symbols: IntArray,
    tallies: IntArray,
    alphabet: int,
    starts: IntArray,
    stops: IntArray,
) -> tuple[IntArray, IntArray, IntArray]:
    """The fingerprint of each window, as offsets, counts and multiplicities.

    Pane p holds the symbols (below `alphabet`) and tallies at offsets[p]:offsets[p + 1]. Window w
    is the panes starts[w]:stops[w], and neither bound ever moves back.
    """
    totals, histogram = np.zeros(alphabet, np.int64), new_histogram(len(symbols))
    ends = np.zeros(len(starts) + 1, np.int64)
    counts, multiplicities = np.empty(0, np.int64), np.empty(0, np.int64)
    before, after = np.empty(0, np.int64), np.empty(0, np.int64)
    low = high = 0
    for window in range(len(starts)):
        start, stop = offsets[starts[window]], offsets[stops[window]]
        leaving, entering = min(start, high) - low, stop - max(start, high)
        changes, old, added = leaving + entering, ends[max(window - 1, 0)], ends[window]
        before, after = _with_room(before, 0, changes), _with_room(after, 0, changes)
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
        needed = 2 * added - old + 3 * changes + 2
        counts = _with_room(counts, added, needed)
        multiplicities = _with_room(multiplicities, added, needed)
        removed = append_fingerprint(after, come, histogram, counts, multiplicities, added)
        end = append_fingerprint(before, gone, histogram, counts, multiplicities, removed)
        ends[window + 1] = _combine(counts, multiplicities, old, added, removed, end)
    return ends, counts[: ends[-1]].copy(), multiplicities[: ends[-1]].copy()
