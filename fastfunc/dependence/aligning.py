"""Two samples, or two sets of counts, read so that equal symbols have equal codes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from math import prod
from typing import Any

import numpy as np

from fastfunc.api.counts import from_counts
from fastfunc.api.samples import Sampling, check_keywords
from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.grouping import sort_keys
from fastfunc.count.streams import arrange, check_missing
from fastfunc.dependence.cells import Side
from fastfunc.dependence.labels import numbered
from fastfunc.dependence.matching import MISSING, comparable, distinct_values, match, recoded
from fastfunc.dependence.tables import columns_of
from fastfunc.dependence.variables import describe_shape, read_samples
from fastfunc.encode import whole
from fastfunc.encode.containers import (
    Flat,
    along_axis,
    is_frame,
    is_instance,
    is_ragged,
    is_sparse,
    is_stream_type,
    join_streams,
)
from fastfunc.encode.plain import object_symbols
from fastfunc.encode.symbols import Symbols
from fastfunc.errors import DataError, UsageError
from fastfunc.runtime.arrays import IntArray, frozen, offsets_of


def align(x: Any, y: Any, counts: bool, sampling: Sampling, workers: int) -> tuple[Side, Side]:
    check_keywords(sampling)
    if isinstance(x, Fingerprints) or isinstance(y, Fingerprints):
        raise TypeError(
            "Fingerprints do not record which symbol is which; give the samples, mappings from "
            "symbol to count, or aligned counts with counts=True"
        )
    is_mapping = [_mappings(side) is not None for side in (x, y)]
    for name in ("by", "offsets", "weights"):
        if (counts or any(is_mapping)) and sampling.get(name) is not None:
            raise UsageError(f"{name}= applies to samples, not to counts")
    if not counts or all(is_mapping):
        sides = _from_samples(x, y, sampling, workers)
    elif any(is_mapping):
        raise TypeError("give both x and y as mappings, or both as aligned counts")
    elif all(is_instance(side, "pandas", "Series") for side in (x, y)):
        # Such as two results of `value_counts`, each in its own order.
        sides = _from_samples(x.index, y.index, {**sampling, "weights": (x, y)}, workers)
    else:
        sides = _from_counts(x, y, sampling.get("axis", -1), workers)
    if sides[0].shape != sides[1].shape:
        x_is, y_is = (describe_shape(side.shape) for side in sides)
        raise ValueError(f"x is {x_is}, but y is {y_is}")
    return sides


def _mappings(data: Any) -> list[Mapping[Any, Any]] | None:
    items = data if isinstance(data, list | tuple) else [data]
    if len(items) and all(isinstance(item, Mapping) and not is_sparse(item) for item in items):
        return list(items)
    return None


def _each(option: Any) -> tuple[Any, Any]:
    """A tuple of two arrays gives x and y one each; anything else serves both."""
    is_pair = isinstance(option, tuple) and len(option) == 2
    if is_pair and all(part is None or is_stream_type(type(part)) for part in option):
        return option
    return option, option


def _from_samples(x: Any, y: Any, sampling: Sampling, workers: int) -> tuple[Side, Side]:
    axis, missing = sampling.get("axis", -1), sampling.get("missing", "drop")
    by, offsets, weights = (_each(sampling.get(name)) for name in ("by", "offsets", "weights"))
    if (by[0] is None) != (by[1] is None):
        raise UsageError("by= needs keys for both x and y")
    sides, values, keys = [], [], []
    for at, (name, data) in enumerate({"x": x, "y": y}.items()):
        if (mappings := _mappings(data)) is None:
            flat, counts = read_samples(data, name, axis, workers), None
        else:
            flat, counts = _mapping_entries(data, mappings, name, workers)
        check_missing(missing, flat, name)
        positions, distinct = distinct_values(flat.symbols)
        flat = replace(flat, symbols=Symbols(frozen(positions), np.asarray))
        streams = arrange(flat, by[at], offsets[at], weights[at], axis, workers)
        streams = streams if counts is None else replace(streams, weights=counts)
        if missing == "drop" and (absent := streams.labels == MISSING).any():
            streams = streams.keep(~absent)
        order = slice(None) if streams.order is None else streams.order
        starts, stops = streams.offsets[:-1][order], streams.offsets[1:][order]
        sides.append(Side(streams.labels, streams.weights, starts, stops, streams.shape))
        values.append(distinct)
        keys.append(streams.keys)
    codes = match(values[0], values[1], workers)
    # Shifted, so that a missing entry that counts as a symbol has the code 0.
    first, second = (
        replace(side, labels=recoded(side.labels, own) - MISSING)
        for side, own in zip(sides, codes, strict=True)
    )
    if by[0] is by[1]:
        return first, second
    places, size = _shared_ranks(keys, workers)
    return _placed(first, places[0], size), _placed(second, places[1], size)


def _placed(side: Side, places: IntArray, size: int) -> Side:
    """The side's streams at these places among `size`; the others are empty."""
    bounds = np.zeros((2, size), np.int64)
    bounds[:, places[: len(side.starts)]] = side.starts, side.stops
    return replace(side, starts=bounds[0], stops=bounds[1], shape=(size,))


def _shared_ranks(keys: list[Any], workers: int) -> tuple[Any, int]:
    """Where each side's keys stand among all the keys, sorted with the missing key last."""
    present = [side.present for side in keys]
    codes = np.concatenate(match(present[0], present[1], workers))
    _, examples = np.unique(codes, return_index=True)
    objects = np.fromiter(chain(*map(comparable, present)), object, len(codes))[examples]
    order, _ = sort_keys(Symbols(codes, objects.take), np.arange(len(examples)))
    ranks = np.split(order.argsort()[codes], [len(present[0])])
    size = len(examples) + any(side.ends_with_missing for side in keys)
    return [np.append(own, len(examples)) for own in ranks], size


def _mapping_entries(
    data: Any, mappings: list[Mapping[Any, Any]], name: str, workers: int
) -> tuple[Flat, IntArray]:
    shape = _checked_counts(data, name, -1, workers)
    offsets = offsets_of(np.fromiter(map(len, mappings), np.int64, len(mappings)))
    counts = np.fromiter(chain.from_iterable(m.values() for m in mappings), np.int64, offsets[-1])
    return Flat(object_symbols(list(chain.from_iterable(mappings)), name), offsets, shape), counts


def _checked_counts(counts: Any, name: str, axis: int, workers: int) -> tuple[int, ...]:
    """The shape of a result, once `from_counts` has found nothing to refuse."""
    try:
        return from_counts(counts, axis=axis, workers=workers).shape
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
    counts = list(counts) if isinstance(counts, tuple | Iterator) else counts
    shape = _checked_counts(counts, name, axis, workers)
    if is_sparse(counts):
        stored = counts.tocoo()
        owners = stored.coords[1 - axis % 2] if shape else np.zeros(stored.nnz, np.int64)
        order = np.argsort(owners, kind="stable")
        bounds = offsets_of(np.bincount(owners, minlength=prod(shape)))
        labels, weights = stored.coords[axis][order], stored.data[order].astype(np.int64)
        widths = np.full(prod(shape), counts.shape[axis])
        return Side(labels, weights, bounds[:-1], bounds[1:], shape), widths
    if isinstance(counts, list) and is_ragged(counts, name) and axis == -1 and len(shape) == 1:
        items, offsets = join_streams(counts)
        cells = whole.numeric(items, name)
    else:
        rows = along_axis(whole.numeric(counts, name), name, axis)
        cells, offsets = rows.reshape(-1), np.arange(prod(shape) + 1) * rows.shape[-1]
    at = np.flatnonzero(cells)
    bounds = np.searchsorted(at, offsets)
    labels, weights = at - np.repeat(offsets[:-1], np.diff(bounds)), cells[at].astype(np.int64)
    return Side(labels, weights, bounds[:-1], bounds[1:], shape), np.diff(offsets)
