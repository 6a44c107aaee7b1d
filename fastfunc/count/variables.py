"""Variables observed together, read as the same rows of the same streams."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.strategies import count
from fastfunc.count.streams import (
    Arrangement,
    Sampling,
    Streams,
    arrange,
    check_missing,
    warn_of_mistake,
)
from fastfunc.encode import containers
from fastfunc.encode.containers import Axis, Flat
from fastfunc.encode.joint import bounded, joint
from fastfunc.encode.symbols import Symbols, type_size
from fastfunc.errors import UsageError
from fastfunc.runtime.arrays import Array, BoolArray


@dataclass(frozen=True)
class Variables:
    streams: Streams  # their boundaries, weights and keys
    columns: dict[str, Array]  # each variable's labels, in the order of the streams
    type_sizes: dict[str, float]
    complete: BoolArray | None = None  # which rows were kept, if some were not

    def count(self, labels: Array, workers: int) -> Fingerprints:
        return count(replace(self.streams, labels=labels), workers)


def read_samples(values: Any, name: str, axis: Axis, workers: int) -> Flat:
    """`flatten`, with a refusal of data that has lost its rows by being counted."""
    if isinstance(values, Fingerprints | Mapping) or containers.is_sparse(values):
        raise TypeError(
            f"{name} must be samples in their order, as an array, a column or a list, "
            f"not a {type(values).__name__}"
        )
    return containers.flatten(values, name, axis, workers)


def read_variables(named: dict[str, Any], workers: int, sampling: Sampling) -> Variables:
    """Under missing="drop", a row is left out of all the variables if any of them lacks it."""
    how = Arrangement.of(sampling)
    flats = _aligned(named, how.axis, how.missing, workers)
    for flat in flats[1:]:  # `arrange` sees to the first
        warn_of_mistake(flat, how)
    columns = [flat.symbols.labels for flat in flats]
    if how.by is None:
        streams = arrange(flats[0], how, workers)
    else:
        positions = Symbols(np.arange(len(columns[0])), np.asarray)
        streams = arrange(replace(flats[0], symbols=positions), how, workers)
        columns = [column[streams.labels] for column in columns]
    present = [
        column != flat.symbols.missing
        for column, flat in zip(columns, flats, strict=True)
        if how.missing == "drop" and flat.symbols.missing is not None
    ]
    complete = reduce(np.logical_and, present) if present else None
    if complete is not None:
        streams, columns = streams.keep(complete), [column[complete] for column in columns]
    sizes = [type_size(flat.symbols, how.missing) for flat in flats]
    labels = dict(zip(named, columns, strict=True))
    return Variables(streams, labels, dict(zip(named, sizes, strict=True)), complete)


def _aligned(named: dict[str, Any], axis: Axis, missing: str, workers: int) -> list[Flat]:
    """Read variables of one shape. Beside a column, a frame or list of tuples is one variable."""
    flats = {
        name: read_samples(values, name, axis, workers)
        for name, values in named.items()
        if not _may_be_compound(values)
    }
    beside_column = any(flat.shape == () for flat in flats.values())
    for name, values in named.items():
        if name not in flats and beside_column:
            symbols = _compound(values, name, missing, workers)
            flats[name] = Flat(symbols, np.array([0, len(symbols)]), ())
        elif name not in flats:
            flats[name] = read_samples(values, name, axis, workers)
        check_missing(missing, flats[name], name)
    first, *others = named
    for name in others:
        _check_alike(first, flats[first], name, flats[name])
    return [flats[name] for name in named]


def _may_be_compound(values: Any) -> bool:
    return containers.is_frame(values) or (
        isinstance(values, list) and set(map(type, values[:1])) == {tuple}
    )


def _compound(values: Any, name: str, missing: str, workers: int) -> Symbols:
    if not containers.is_frame(values):
        return containers.column_symbols(values, name, workers)
    parts = [
        containers.column_symbols(column, name, workers)
        for column in containers.frame_columns(values)
    ]
    if not parts:
        raise UsageError(f"{name} is a frame with no columns")
    if len(parts) == 1:
        return parts[0]
    together = reduce(lambda a, b: joint(a, b, workers), [bounded(part.labels) for part in parts])
    symbols = Symbols(together.labels, np.asarray)
    absent = [part.labels == part.missing for part in parts if part.missing is not None]
    if missing == "symbol" or not absent:
        return symbols
    return symbols.with_missing(reduce(np.logical_or, absent))


def _check_alike(first_name: str, first: Flat, name: str, other: Flat) -> None:
    if first.shape != other.shape:
        hint = {
            "given": "; to condition on several columns, give a dataframe or a list of tuples",
            "y": "; to score each column of a table against one, use mutual_information_scores",
        }.get(name, "")
        raise ValueError(
            f"{first_name} is {describe_shape(first.shape)}, but {name} is "
            f"{describe_shape(other.shape)}{hint}"
        )
    if (differs := first.offsets != other.offsets).any():
        stream = int(differs.argmax()) - 1
        lengths = [flat.offsets[stream + 1] - flat.offsets[stream] for flat in (first, other)]
        where = f" in stream {stream}" if first.shape else ""
        raise ValueError(
            f"{first_name} and {name} must be paired sample by sample, but their lengths{where} "
            f"are {lengths[0]} and {lengths[1]}"
        )


def describe_shape(shape: tuple[int, ...]) -> str:
    return f"a batch of {' × '.join(map(str, shape))} streams" if shape else "one stream"
