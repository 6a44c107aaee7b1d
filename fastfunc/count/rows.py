"""Grouping rows into streams by key and window. Files, frames and states all count this way."""

from dataclasses import dataclass, replace

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.grouping import RowIndex, group_rows
from fastfunc.count.sliding import sliding_fingerprints
from fastfunc.count.strategies import count, reduced, tally
from fastfunc.count.streams import Streams
from fastfunc.count.windows import EARLIEST, LATEST, Windows, windows_of_panes
from fastfunc.encode.keys import rank_rows
from fastfunc.encode.symbols import Symbols
from fastfunc.encode.whole import exact_sum
from fastfunc.runtime.arrays import Array, BoolArray, IntArray, places_of


@dataclass(frozen=True)
class Rows:
    """Each row is a symbol with its keys, and perhaps a pane of time and a weight."""

    symbols: Symbols
    keys: list[Symbols]
    panes: IntArray | None = None
    weights: IntArray | None = None
    is_reduced: bool = False  # whether no two rows are alike

    def __len__(self) -> int:
        return len(self.symbols)

    @property
    def samples(self) -> int:
        return len(self) if self.weights is None else exact_sum(self.weights)

    @property
    def grouping(self) -> list[Array]:
        """The labels that decide a row's group: those of its keys, and its pane."""
        return [key.labels for key in self.keys] + ([] if self.panes is None else [self.panes])

    def where(self, kept: BoolArray) -> "Rows":
        return self if kept.all() else self.take(kept)

    def take(self, kept: Array) -> "Rows":
        panes, weights = (
            None if column is None else column[kept] for column in (self.panes, self.weights)
        )
        keys = [key[kept] for key in self.keys]
        return Rows(self.symbols[kept], keys, panes, weights, self.is_reduced)


@dataclass(frozen=True)
class Counted:
    """Streams, with the keys and the window's start of each."""

    fingerprints: Fingerprints
    keys: list[Symbols]
    starts: IntArray | None = None

    def take(self, streams: IntArray) -> "Counted":
        starts = None if self.starts is None else self.starts[streams]
        return Counted(self.fingerprints.take(streams), [key[streams] for key in self.keys], starts)

    def ranks(self, workers: int) -> Array:
        """Each stream's place by window and then by keys, missing keys last."""
        windows = [] if self.starts is None else [Symbols(self.starts, np.asarray)]
        columns = [*windows, *self.keys]
        streams = len(self.fingerprints)
        return rank_rows(columns, workers) if columns else np.zeros(streams, np.int32)

    def sorted(self, workers: int) -> "Counted":
        """Sort by window and keys. Streams that tie are added, so they must share no symbol."""
        order, parts = places_of(ranks := self.ranks(workers)), self.fingerprints
        whole = parts.take(order) if len(order) == len(ranks) else parts.added(ranks, len(order))
        starts = None if self.starts is None else self.starts[order]
        return Counted(whole, [key[order] for key in self.keys], starts)


def count_rows(
    rows: Rows, windows: Windows | None, workers: int, first: int = EARLIEST, stop: int = LATEST
) -> Counted:
    """A stream for each group of keys and window that has a row, in the windows first:stop."""
    slides = windows is not None and windows.slides
    if slides or not rows.is_reduced:
        streams, grouping = grouped_streams(rows, workers)
        found = None if slides else count(streams, workers)
    else:  # each row is a symbol of its own, so only its total matters
        offsets, (totals,), grouping = _grouped(rows, [rows.weights], workers)
        found = tally(totals, offsets, workers)
    keys = [replace(key, labels=labels) for key, labels in zip(rows.keys, grouping, strict=False)]
    if windows is None:
        assert found is not None
        return Counted(found, keys)
    groups = RowIndex(len(keys)).join(grouping[:-1], len(grouping[-1]))
    order, times, starts, stops = windows_of_panes(windows, grouping[-1], groups, first, stop)
    if found is None:
        streams = streams if rows.is_reduced else reduced(streams, workers)
        found = sliding_fingerprints(streams, order, starts, stops, workers)
    else:
        found = found.take(order[starts])
    return Counted(found, [key[order[starts]] for key in keys], times)


def reduce_rows(rows: Rows, workers: int) -> Rows:
    """Each distinct row once, with its total weight."""
    streams, grouping = grouped_streams(rows, workers)
    streams = reduced(streams, workers)
    grouping = [np.repeat(labels, np.diff(streams.offsets)) for labels in grouping]
    keys = [replace(key, labels=labels) for key, labels in zip(rows.keys, grouping, strict=False)]
    symbols = replace(rows.symbols, labels=streams.labels.astype(rows.symbols.labels.dtype))
    return Rows(symbols, keys, None if rows.panes is None else grouping[-1], streams.weights, True)


def grouped_streams(rows: Rows, workers: int) -> tuple[Streams, list[Array]]:
    """A stream for each group, and the labels of its keys and pane."""
    columns = [rows.symbols.labels, rows.weights]
    offsets, moved, grouping = _grouped(rows, columns, workers)
    weights = None if rows.weights is None else moved[1]
    return Streams(moved[0], offsets, (len(offsets) - 1,), weights), grouping


def _grouped(
    rows: Rows, columns: list[Array | None], workers: int
) -> tuple[IntArray, list[Array], list[Array]]:
    """Group the columns that are not None. Returns offsets, columns and each group's labels."""
    index, moving = RowIndex(len(rows.grouping)), [array for array in columns if array is not None]
    groups = group_rows(index.join(rows.grouping, len(rows)), moving, workers)
    return groups.offsets, groups.columns, index.split(groups.labels)
