"""Counting two samples, or two sets of counts, so that each symbol has a count in both."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.streams import Arrangement, sample_streams
from fastfunc.count.variables import describe_shape, read_samples
from fastfunc.encode import whole
from fastfunc.encode.codes import numbered
from fastfunc.encode.containers import Axis, Flat, is_frame, is_instance, is_stream_type
from fastfunc.encode.counts import Counts, as_mappings, read_counts
from fastfunc.encode.instants import matched
from fastfunc.encode.keys import rank_rows
from fastfunc.encode.plain import object_symbols
from fastfunc.encode.symbols import type_size
from fastfunc.encode.tables import columns_of
from fastfunc.errors import DataError, UsageError
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, IntArray, frozen, offsets_of
from fastfunc.runtime.jit import IntMatrix, Out, kernel, loop

_GRAIN, _BLOCK = 1 << 16, 1 << 18
# Labels, their weights or nothing, each stream's start, and each stream's stop.
_Sample = tuple[IntArray, IntArray, IntArray, IntArray]


@dataclass(frozen=True)
class Side:
    """One source. Stream s owns labels[starts[s]:stops[s]], and labels are codes from 0."""

    labels: Array
    weights: IntArray | None
    starts: IntArray
    stops: IntArray
    shape: tuple[int, ...]
    type_size: float = math.inf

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


def align(x: Any, y: Any, counts: bool, how: Arrangement, workers: int) -> tuple[Side, Side]:
    if isinstance(x, Fingerprints) or isinstance(y, Fingerprints):
        raise TypeError(
            "Fingerprints do not record which symbol is which; give the samples, mappings from "
            "symbol to count, or aligned counts with counts=True"
        )
    is_mapping = [as_mappings(side) is not None for side in (x, y)]
    for name in ("by", "offsets", "weights"):
        if (counts or any(is_mapping)) and getattr(how, name) is not None:
            raise UsageError(f"{name}= applies to samples, not to counts")
    if not counts or all(is_mapping):
        sides = _from_samples(x, y, how, workers)
    elif any(is_mapping):
        raise TypeError("give both x and y as mappings, or both as aligned counts")
    elif all(is_instance(side, "pandas", "Series") for side in (x, y)):
        # Such as two results of `value_counts`, each in its own order.
        sides = _from_samples(x.index, y.index, how._replace(weights=(x, y)), workers)
    else:
        sides = _from_counts(x, y, how.axis, workers)
    if sides[0].shape != sides[1].shape:
        x_is, y_is = (describe_shape(side.shape) for side in sides)
        raise ValueError(f"x is {x_is}, but y is {y_is}")
    return sides


def _for_x_and_y(option: Any) -> tuple[Any, Any]:
    """A tuple of two arrays gives x and y one each; anything else serves both."""
    is_pair = isinstance(option, tuple) and len(option) == 2
    if is_pair and all(part is None or is_stream_type(type(part)) for part in option):
        return option
    return option, option


def _from_samples(x: Any, y: Any, how: Arrangement, workers: int) -> tuple[Side, Side]:
    by, offsets, weights = map(_for_x_and_y, (how.by, how.offsets, how.weights))
    if (by[0] is None) != (by[1] is None):
        raise UsageError("by= needs keys for both x and y")
    sides, values, keys = [], [], []
    for at, (name, data) in enumerate({"x": x, "y": y}.items()):
        if (mappings := as_mappings(data)) is None:
            flat = read_samples(data, name, how.axis, workers)
        else:
            flat = _mapping_entries(data, mappings, name, workers)
        arrangement = how._replace(by=by[at], offsets=offsets[at], weights=weights[at])
        streams = sample_streams(flat, name, arrangement, workers)
        order = slice(None) if streams.order is None else streams.order
        starts, stops = streams.offsets[:-1][order], streams.offsets[1:][order]
        codes, labels = numbered(streams.labels)
        size = type_size(flat.symbols, how.missing)
        sides.append(Side(codes, streams.weights, starts, stops, streams.shape, size))
        values.append(replace(flat.symbols, labels=labels))
        keys.append(streams.keys)
    shared = np.split(numbered(matched(*values).labels)[0], [len(values[0])])
    first, second = (
        replace(side, labels=recoded[side.labels])
        for side, recoded in zip(sides, shared, strict=True)
    )
    if by[0] is by[1]:
        return first, second
    assert keys[0] is not None and keys[1] is not None
    ranks = rank_rows([matched(keys[0].symbols(), keys[1].symbols())], workers)
    size, split = int(ranks.max(initial=-1)) + 1, len(first.starts)
    return _placed(first, ranks[:split], size), _placed(second, ranks[split:], size)


def _placed(side: Side, places: IntArray, size: int) -> Side:
    """The side as `size` streams, with its streams at `places` and the others empty."""
    bounds = np.zeros((2, size), np.int64)
    bounds[:, places] = side.starts, side.stops
    return replace(side, starts=bounds[0], stops=bounds[1], shape=(size,))


def _mapping_entries(data: Any, mappings: list[Mapping[Any, Any]], name: str, workers: int) -> Flat:
    counts = _checked_counts(data, name, -1, workers)
    symbols = object_symbols(list(chain.from_iterable(mappings)), name)
    return Flat(symbols, counts.offsets, counts.shape, counts.cells.astype(np.int64))


def _checked_counts(counts: Any, name: str, axis: Axis, workers: int) -> Counts:
    try:
        return read_counts(list(counts) if isinstance(counts, Iterator) else counts, axis, workers)
    except DataError as error:
        raise DataError(f"{name}: {error}") from None


def _from_counts(x: Any, y: Any, axis: Axis, workers: int) -> tuple[Side, Side]:
    if is_frame(x) and is_frame(y) and columns_of(x, "x").names != columns_of(y, "y").names:
        raise ValueError("with counts=True, x and y must have the same columns in the same order")
    first, first_widths = _count_entries(x, "x", axis, workers)
    second, second_widths = _count_entries(y, "y", axis, workers)
    if first.shape == second.shape and (differs := first_widths != second_widths).any():
        at = int(differs.argmax())
        raise ValueError(
            f"with counts=True, x and y must count the same symbols in the same order, but x has "
            f"{first_widths[at]} counts and y has {second_widths[at]}"
            + (f" in stream {at}" if first.shape else "")
        )
    # A sparse matrix may have far more columns than entries.
    codes = np.split(numbered(np.append(first.labels, second.labels))[0], [len(first.labels)])
    return replace(first, labels=codes[0]), replace(second, labels=codes[1])


def _count_entries(counts: Any, name: str, axis: Axis, workers: int) -> tuple[Side, IntArray]:
    """The positive counts, labelled by position, and the number of symbols in each stream."""
    cells, _, offsets, shape, columns = _checked_counts(counts, name, axis, workers)
    at = np.flatnonzero(cells)
    bounds = np.searchsorted(at, offsets)
    if columns is None:
        labels, widths = at - np.repeat(offsets[:-1], np.diff(bounds)), np.diff(offsets)
    else:
        width = np.prod(counts.shape) // max(len(offsets) - 1, 1)
        labels, widths = columns[at], np.full(len(offsets) - 1, width)
    return Side(labels, cells[at].astype(np.int64), bounds[:-1], bounds[1:], shape), widths


def count_cells(x: Side, y: Side, workers: int) -> Cells:
    """Count each symbol in both samples. Of two samples of one size, x stands for the smaller.

    Cells of unequal samples are sorted by count, so that labels cannot affect a subsample.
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
        ends = np.zeros(span[1] - span[0] + 1, np.int64)
        count_side_by_side(*sides, np.zeros(symbols, np.int64), cells, ends)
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
    sample: _Sample, stream: int, cell_of: IntArray, first: int, end: int, counts: IntArray
) -> int:
    """Count one sample into its stream's cells, `first` to `end`. Returns the new `end`."""
    labels, weights, starts, stops = sample
    for position in range(np.uint64(starts[stream]), np.uint64(stops[stream])):
        label, weight = np.uint64(labels[position]), weights[position] if len(weights) else 1
        if weight:
            # `cell_of` holds a cell plus one. Up to `first`, it is left from an earlier stream.
            is_new = cell_of[label] <= first
            end += is_new
            cell_of[label] = end if is_new else cell_of[label]
            counts[np.uint64(cell_of[label] - 1)] += weight
    return end


@kernel
def count_side_by_side(
    x: _Sample, y: _Sample, cell_of: Out[IntArray], cells: Out[IntMatrix], ends: Out[IntArray]
) -> None:
    """Fill cells[0] and cells[1] with the counts of x and y, and `ends` with their offsets.

    `cell_of` has an entry for every label. All three start as zeros.
    """
    for s in range(len(x[2])):
        end = _add_sample(x, s, cell_of, ends[s], ends[s], cells[0])
        ends[s + 1] = _add_sample(y, s, cell_of, ends[s], end, cells[1])
