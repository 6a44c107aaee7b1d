"""The counts of two sources side by side."""

from dataclasses import dataclass

import numpy as np

from fastfunc.encode import whole
from fastfunc.errors import DataError
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, IntArray, frozen, offsets_of
from fastfunc.runtime.jit import kernel, loop

_GRAIN, _BLOCK = 1 << 16, 1 << 18


@dataclass(frozen=True)
class Side:
    """One source. Stream s owns labels[starts[s]:stops[s]], and labels are codes from 0."""

    labels: Array
    weights: IntArray | None
    starts: IntArray
    stops: IntArray
    shape: tuple[int, ...]

    def sizes(self) -> IntArray:
        if self.weights is None:
            return self.stops - self.starts
        return np.diff(offsets_of(self.weights)[[self.starts, self.stops]], axis=0)[0]


@dataclass(frozen=True)
class Cells:
    """For each symbol of each stream, its counts in the smaller and in the larger sample."""

    offsets: IntArray
    small: IntArray
    large: IntArray
    small_sizes: IntArray
    large_sizes: IntArray


def count_cells(x: Side, y: Side, workers: int) -> Cells:
    """Cells of unequal samples are sorted by count, so that labels cannot affect a subsample.

    Of two samples of one size, x stands for the smaller.
    """
    x_sizes, y_sizes = x.sizes(), y.sizes()
    if (too_large := x_sizes > whole.LIMIT - 1 - y_sizes).any():
        raise DataError(f"x and y: {whole.total_too_large('counts', int(too_large.argmax()))}")
    symbols = int(max(x.labels.max(initial=0), y.labels.max(initial=0))) + 1
    entries = offsets_of(x.stops - x.starts + y.stops - y.starts)
    arrays = [
        [
            frozen(np.empty(0) if a is None else a, np.int64)
            for a in (s.labels, s.weights, s.starts, s.stops)
        ]
        for s in (x, y)
    ]

    def count_span(span: scheduler.Span) -> tuple[IntArray, IntArray, IntArray]:
        streams = slice(*span)
        room = min(entries[span[1]] - entries[span[0]], symbols * (span[1] - span[0]))
        cells = np.zeros((2, room), np.int64)
        sides = [(*side[:2], side[2][streams], side[3][streams]) for side in arrays]
        ends = count_side_by_side(*sides, np.zeros(symbols, np.int64), cells)
        lengths, (in_x, in_y) = np.diff(ends), cells[:, : ends[-1]]
        if (x_sizes[streams] == y_sizes[streams]).all():
            return lengths, in_x, in_y
        swapped = np.repeat(x_sizes[streams] > y_sizes[streams], lengths)
        small, large = np.where(swapped, in_y, in_x), np.where(swapped, in_x, in_y)
        return lengths, *sorted_within(lengths, small, large)

    # A task costs its table of symbols too, so it should have at least as many entries.
    spans = scheduler.split_by_cost(entries, workers, max(_GRAIN, symbols), _BLOCK)
    parts = zip(*scheduler.run(count_span, spans, workers), strict=True)
    lengths, small, large = map(np.concatenate, parts)
    sizes = np.minimum(x_sizes, y_sizes), np.maximum(x_sizes, y_sizes)
    return Cells(offsets_of(lengths), small, large, *sizes)


def sorted_within(
    lengths: IntArray, first: IntArray, second: IntArray
) -> tuple[IntArray, IntArray]:
    """Pairs of counts, sorted within each run of these lengths."""
    owners = np.repeat(np.arange(len(lengths)), lengths)
    first_bits, second_bits = (int(side.max(initial=0)).bit_length() for side in (first, second))
    if len(lengths).bit_length() + first_bits + second_bits > 63:
        order = np.lexsort((second, first, owners))
        return first[order], second[order]
    keys = np.sort((owners << first_bits | first) << second_bits | second)  # many times as fast
    return keys >> second_bits & (1 << first_bits) - 1, keys & (1 << second_bits) - 1


@loop
def _add_sample(
    labels: IntArray,
    weights: IntArray,
    start: int,
    stop: int,
    cell_of: IntArray,
    first: int,
    end: int,
    counts: IntArray,
) -> int:
    """Cells from `first` to `end` belong to this stream. Returns the new `end`."""
    for position in range(np.uint64(start), np.uint64(stop)):
        label, weight = np.uint64(labels[position]), weights[position] if len(weights) else 1
        if weight:
            # An entry is a cell plus one, so that those of earlier streams need no clearing.
            is_new = cell_of[label] <= first
            end += is_new
            cell_of[label] = end if is_new else cell_of[label]
            counts[np.uint64(cell_of[label] - 1)] += weight
    return end


@kernel
def count_side_by_side(
    x: tuple[IntArray, ...], y: tuple[IntArray, ...], cell_of: IntArray, cells: IntArray
) -> IntArray:
    """Fill cells[0] and cells[1] with the counts of x and y, and return the streams' offsets.

    Either side is (labels, weights or nothing, each stream's start, each stream's stop).
    `cell_of` has an entry for every label. It and `cells` start as zeros.
    """
    ends = np.zeros(len(x[2]) + 1, np.int64)
    for s in range(len(x[2])):
        end = _add_sample(x[0], x[1], x[2][s], x[3][s], cell_of, ends[s], ends[s], cells[0])
        ends[s + 1] = _add_sample(y[0], y[1], y[2][s], y[3][s], cell_of, ends[s], end, cells[1])
    return ends
