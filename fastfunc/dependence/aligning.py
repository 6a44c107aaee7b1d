"""Two samples, or two sets of counts, read so that equal symbols have equal codes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.streams import Arrangement, sample_streams
from fastfunc.dependence.cells import Side
from fastfunc.dependence.tables import columns_of
from fastfunc.dependence.variables import describe_shape, read_samples
from fastfunc.encode.codes import numbered
from fastfunc.encode.containers import (
    Flat,
    is_frame,
    is_instance,
    is_stream_type,
)
from fastfunc.encode.counts import Counts, as_mappings, read_counts
from fastfunc.encode.instants import matched
from fastfunc.encode.keys import rank_rows
from fastfunc.encode.plain import object_symbols
from fastfunc.errors import DataError, UsageError
from fastfunc.runtime.arrays import IntArray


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


def _each(option: Any) -> tuple[Any, Any]:
    """A tuple of two arrays gives x and y one each; anything else serves both."""
    is_pair = isinstance(option, tuple) and len(option) == 2
    if is_pair and all(part is None or is_stream_type(type(part)) for part in option):
        return option
    return option, option


def _from_samples(x: Any, y: Any, how: Arrangement, workers: int) -> tuple[Side, Side]:
    by, offsets, weights = map(_each, (how.by, how.offsets, how.weights))
    if (by[0] is None) != (by[1] is None):
        raise UsageError("by= needs keys for both x and y")
    sides, values, keys = [], [], []
    for at, (name, data) in enumerate({"x": x, "y": y}.items()):
        if (mappings := as_mappings(data)) is None:
            flat = read_samples(data, name, how.axis, workers)
        else:
            flat = _mapping_entries(data, mappings, name, workers)
        own = how._replace(by=by[at], offsets=offsets[at], weights=weights[at])
        streams = sample_streams(flat, name, own, workers)
        order = slice(None) if streams.order is None else streams.order
        starts, stops = streams.offsets[:-1][order], streams.offsets[1:][order]
        codes, labels = numbered(streams.labels)
        sides.append(Side(codes, streams.weights, starts, stops, streams.shape))
        values.append(replace(flat.symbols, labels=labels))
        keys.append(streams.keys)
    shared = np.split(numbered(matched(*values).labels)[0], [len(values[0])])
    first, second = (
        replace(side, labels=own[side.labels]) for side, own in zip(sides, shared, strict=True)
    )
    if by[0] is by[1]:
        return first, second
    assert keys[0] is not None and keys[1] is not None
    ranks = rank_rows([matched(keys[0].symbols(), keys[1].symbols())], workers)
    size, split = int(ranks.max(initial=-1)) + 1, len(first.starts)
    return _placed(first, ranks[:split], size), _placed(second, ranks[split:], size)


def _placed(side: Side, places: IntArray, size: int) -> Side:
    """The side's streams at these places among `size`; the others are empty."""
    bounds = np.zeros((2, size), np.int64)
    bounds[:, places] = side.starts, side.stops
    return replace(side, starts=bounds[0], stops=bounds[1], shape=(size,))


def _mapping_entries(data: Any, mappings: list[Mapping[Any, Any]], name: str, workers: int) -> Flat:
    counts = _checked_counts(data, name, -1, workers)
    symbols = object_symbols(list(chain.from_iterable(mappings)), name)
    return Flat(symbols, counts.offsets, counts.shape, counts.cells.astype(np.int64))


def _checked_counts(counts: Any, name: str, axis: int, workers: int) -> Counts:
    try:
        return read_counts(list(counts) if isinstance(counts, Iterator) else counts, axis, workers)
    except DataError as error:
        raise DataError(f"{name}: {error}") from None


def _from_counts(x: Any, y: Any, axis: int, workers: int) -> tuple[Side, Side]:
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


def _count_entries(counts: Any, name: str, axis: int, workers: int) -> tuple[Side, IntArray]:
    """The positive counts, labelled by position, and the number of symbols in each stream."""
    cells, _, offsets, shape, columns = _checked_counts(counts, name, axis, workers)
    at = np.flatnonzero(cells)
    bounds = np.searchsorted(at, offsets)
    if columns is None:
        labels, widths = at - np.repeat(offsets[:-1], np.diff(bounds)), np.diff(offsets)
    else:
        labels, widths = columns[at], np.full(len(offsets) - 1, counts.shape[axis])
    return Side(labels, cells[at].astype(np.int64), bounds[:-1], bounds[1:], shape), widths
