"""The steps of counting a dataframe that one machine and a cluster share."""

from typing import NamedTuple

import numpy as np

from fastfunc.count.grouping import group_rows
from fastfunc.count.strategies import BLOCK, GRAIN, LONG
from fastfunc.count.weighted import total_by_label
from fastfunc.count.windows import Windowed, Windows, window_fingerprints
from fastfunc.encode.symbols import Symbols
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, BoolArray, IntArray, frozen, offsets_of
from fastfunc.runtime.hashing import SEED


class Pairs(NamedTuple):
    """A count for each distinct pair of owner and label. An owner's pairs lie together."""

    owners: Array
    offsets: IntArray
    labels: IntArray
    counts: IntArray


def sample_rows(
    symbols: Symbols, weights: IntArray | None, timeless: BoolArray | None
) -> BoolArray | slice:
    """The rows that add a sample: those with a value, a time and a weight above 0."""
    masks = [
        symbols.present(),
        None if weights is None else weights > 0,
        None if timeless is None else ~timeless,
    ]
    lacking = [mask for mask in masks if mask is not None and not mask.all()]
    return np.logical_and.reduce(lacking) if lacking else slice(None)


def count_pairs(owners: Array, labels: Array, weights: IntArray | None, workers: int) -> Pairs:
    """Add up the rows that have the same owner and label, both any integers."""
    columns = [frozen(column, np.int64) for column in (labels, weights) if column is not None]
    groups = group_rows(frozen(owners, np.int64), columns, workers)
    labels, weights = groups.columns[0], None if weights is None else groups.columns[1]

    def count_span(span: scheduler.Span) -> tuple[IntArray, IntArray, IntArray]:
        offsets, room = frozen(groups.offsets[span[0] : span[1] + 1]), LONG
        while True:
            fits, ends, distinct, totals = total_by_label(labels, weights, offsets, room, SEED)
            if fits:
                return np.diff(ends), distinct, totals
            room *= 32

    spans = scheduler.split_by_cost(groups.offsets, workers, GRAIN, BLOCK)
    parts = scheduler.run(count_span, spans, workers)
    lengths, distinct, totals = map(np.concatenate, zip(*parts, strict=True))
    return Pairs(groups.labels, offsets_of(lengths), distinct, totals)


def count_windows(
    windows: Windows, pairs: Pairs, panes: IntArray, groups: Array, workers: int
) -> Windowed:
    """The fingerprints of every window. `panes` and `groups` say what each owner stands for."""
    lengths = np.diff(pairs.offsets)
    panes, groups = (np.repeat(column[pairs.owners], lengths) for column in (panes, groups))
    return window_fingerprints(windows, panes, groups, pairs.labels, pairs.counts, workers)
