"""Streams of labels, ready to count: where `by`, `offsets`, `weights` and `missing` are applied."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypedDict

import numpy as np

from fastfunc.count.grouping import group_rows
from fastfunc.encode import containers, whole
from fastfunc.encode.containers import Axis, Flat, Runs
from fastfunc.encode.keys import Keys, sort_keys
from fastfunc.encode.symbols import Symbols
from fastfunc.errors import DataError, UsageError, warn
from fastfunc.runtime.arrays import Array, BoolArray, IntArray, frozen, offsets_of

MISSING_POLICIES = ("drop", "symbol", "raise")


class Sampling(TypedDict, total=False):
    """The keywords of `from_samples` that every estimating function passes on."""

    by: Any
    offsets: Any
    axis: Axis
    weights: Any
    missing: str


class Arrangement(NamedTuple):
    """`Sampling`, with its defaults."""

    by: Any = None
    offsets: Any = None
    weights: Any = None
    axis: Axis = -1
    missing: str = "drop"

    @classmethod
    def of(cls, sampling: Sampling) -> "Arrangement":
        """Refuse a misspelt keyword, which `**sampling` would otherwise swallow."""
        if unknown := sampling.keys() - cls._fields:
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        return cls(**sampling)


@dataclass(frozen=True)
class Streams:
    labels: Array
    runs: Runs
    shape: tuple[int, ...]
    weights: IntArray | None = None
    keys: Keys | None = None
    order: IntArray | None = None  # the stream that each key owns, if they lie in another order
    possible: int | None = None  # as in `Fingerprints`

    @cached_property
    def offsets(self) -> IntArray:
        return containers.written_out(self.runs)

    def keep(self, rows: BoolArray) -> "Streams":
        """Only the marked rows. A stream that loses all of them stays, empty."""
        runs = offsets_of(rows)[self.offsets]
        weights = None if self.weights is None else self.weights[rows]
        return replace(self, labels=self.labels[rows], runs=runs, weights=weights)


def check_missing(policy: str, flat: Flat, name: str) -> None:
    """Refuse an unknown policy, and under "raise" a missing entry."""
    if policy not in MISSING_POLICIES:
        raise UsageError(f"missing must be 'drop', 'symbol' or 'raise', not {policy!r}")
    if policy == "raise" and (present := flat.symbols.present()) is not None:
        at = int(present.argmin())
        stream = int(np.searchsorted(flat.offsets, at, side="right")) - 1
        within = f" of stream {stream}" if flat.shape else ""
        raise DataError(
            f"{name} has a missing entry at position {at - flat.offsets[stream]}{within}; "
            "use missing='drop' or missing='symbol' to go on"
        )


def read_weights(weights: Any, flat: Flat, axis: Axis) -> tuple[IntArray, int]:
    """One weight per sample of `flat`, in its order, and a bound on them."""
    by_row = axis in (-1, 1, None)
    if isinstance(weights, list | tuple) and by_row and containers.is_ragged([*weights], "weights"):
        items, offsets = containers.join_streams([*weights])
        array = whole.numeric(items, "weights")
        fits = axis is None or (len(flat.shape) == 1 and np.array_equal(offsets, flat.offsets))
    else:
        array = whole.numeric(weights, "weights")
        fits = array.ndim > 0 if axis is None else array.ndim == len(flat.shape) + np.size(axis)
        if fits:
            array = containers.along_axis(array, "weights", axis)
            fits = (
                array.shape[:-1] == flat.shape and (np.diff(flat.offsets) == array.shape[-1]).all()
            )
    if not fits or array.size != len(flat.symbols):
        raise ValueError(
            f"weights must have the shape of the values, one for each of the {len(flat.symbols)}; "
            f"there are {array.size}"
        )
    cells, bound = whole.whole_numbers(array, whole.indexed("weights", array.shape))
    return frozen(cells, np.int64), bound


def warn_of_mistake(flat: Flat, how: Arrangement) -> None:
    """Warn if the values do not look like samples, unless weights show that they are symbols."""
    if flat.mistake and how.weights is None:
        warn(flat.mistake)


def arrange(flat: Flat, how: Arrangement, workers: int) -> Streams:
    """Cut or group `flat` as the caller asks. Missing entries are still there."""
    by, offsets, weights, axis, _ = how
    if by is not None and offsets is not None:
        raise UsageError("give by= or offsets=, not both")
    if flat.shape != () and (by is not None or offsets is not None):
        raise UsageError("with by= or offsets=, the values must be one column, not a matrix")
    cells, bound = (flat.weights, 0) if weights is None else read_weights(weights, flat, axis)
    streams = Streams(flat.symbols.labels, flat.runs, flat.shape, cells)
    if offsets is not None:
        bounds = whole.checked_offsets(offsets, len(flat.symbols))
        streams = replace(streams, runs=bounds, shape=(len(bounds) - 1,))
    elif by is not None:
        streams = _grouped(streams, read_keys(by, len(flat.symbols), workers), workers)
    if streams.weights is not None:
        whole.check_totals(streams.weights, bound, streams.offsets, "weights", streams.order)
    warn_of_mistake(flat, how)
    return streams


def read_keys(by: Any, values: int, workers: int) -> Symbols:
    symbols = containers.column_symbols(by, "by", workers)
    if len(symbols) != values:
        raise ValueError(
            f"by must have one key per value, but its length is {len(symbols)} "
            f"and there are {values} values"
        )
    return symbols


def _grouped(rows: Streams, symbols: Symbols, workers: int) -> Streams:
    columns = [rows.labels] if rows.weights is None else [rows.labels, rows.weights]
    groups = group_rows(symbols.labels, columns, workers)
    order, keys = sort_keys(symbols, groups.labels, workers)
    weights = None if rows.weights is None else groups.columns[1]
    return Streams(groups.columns[0], groups.offsets, (len(order),), weights, keys, order)


def read_streams(values: Any, how: Arrangement, workers: int) -> Streams:
    flat = containers.flatten(values, "values", how.axis, workers)
    streams = sample_streams(flat, "values", how, workers)
    possible = flat.symbols.possible(how.missing)
    return streams if possible is None else replace(streams, possible=possible)


def sample_streams(flat: Flat, name: str, how: Arrangement, workers: int) -> Streams:
    """`arrange`, with missing entries dealt with too."""
    check_missing(how.missing, flat, name)
    streams = arrange(flat, how, workers)
    if how.missing == "drop" and flat.symbols.missing is not None:
        return streams.keep(streams.labels != flat.symbols.missing)
    return streams
