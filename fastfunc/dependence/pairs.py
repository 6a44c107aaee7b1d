"""The mutual information of many pairs of columns, a cache-sized block of pairs at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.strategies import count
from fastfunc.count.streams import Streams
from fastfunc.dependence.tables import Coded, Columns
from fastfunc.dependence.terms import entropy_term, zero_where_constant
from fastfunc.encode.symbols import ABSENT
from fastfunc.errors import UsageError
from fastfunc.estimate.estimation import Estimation, checked_support, support_for
from fastfunc.estimate.undersampling import is_undersampled, warn_of
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, BoolArray, FloatArray, IntArray, frozen, offsets_of
from fastfunc.runtime.jit import kernel, signed
from fastfunc.runtime.progress import progress

_SAMPLES_PER_TASK, _MOST_PAIRS_PER_TASK = 1 << 20, 1 << 14
# Some methods solve a problem for each stream; the progress bar must still move.
_SLOW_PAIRS_PER_TASK = 1 << 7
_EMPTY = frozen(np.empty(0, np.int64))


def pair_starts(width: int) -> IntArray:
    """Pairs go in the order (0, 1), (0, 2) … (1, 2) …; this is where each column's pairs begin."""
    return offsets_of(np.arange(width - 1, -1, -1))


def pair_columns(starts: IntArray, pairs: IntArray) -> tuple[IntArray, IntArray]:
    first = np.searchsorted(starts, pairs, side="right") - 1
    return first, pairs - starts[first] + first + 1


def column_supports(support: Any, columns: Columns) -> Any:
    """None, or one entry per column, from a number, a sequence, or a mapping from name."""
    width = len(columns.names)
    if isinstance(support, Mapping):
        if absent := [name for name in columns.names if name not in support]:
            raise UsageError(f"support has no entry for column {absent[0]!r}")
        support = [support[name] for name in columns.names]
    if np.shape(support) not in ((), (width,)):
        raise UsageError(
            f"support must be one number, one for each of the {width} columns, or a mapping from "
            f"column name to number; its shape is {np.shape(support)}"
        )
    return checked_support(support, (width,))


@dataclass(frozen=True)
class Estimates:
    """Raw estimates in nats. Pairs are in the order of `pair_starts`."""

    entropies: FloatArray  # of each column, from all its rows
    information: FloatArray
    sizes: IntArray  # the samples behind each pair
    thin_columns: BoolArray
    thin_pairs: BoolArray  # undersampled together, though neither column is alone

    def warn(self, subject: Callable[[int], str]) -> None:
        columns, pairs = np.flatnonzero(self.thin_columns), np.flatnonzero(self.thin_pairs)
        warn_of((subject(int(column)) for column in columns), len(columns))
        named = zip(*pair_columns(pair_starts(len(self.entropies)), pairs), strict=True)
        warn_of((f"{subject(a)} paired with {subject(b)}" for a, b in named), len(pairs))


def estimate_pairs(
    table: Coded,
    pairs: int,
    supports: FloatArray | None,
    subject: Callable[[int], str],
    estimation: Estimation,
) -> Estimates:
    """Estimate the first `pairs` pairs, each from the rows that have both of its columns."""
    width, rows = table.codes.shape
    most = _MOST_PAIRS_PER_TASK if estimation.method.blockwise else _SLOW_PAIRS_PER_TASK
    step = min(max(_SAMPLES_PER_TASK // max(rows, 1), 1), most)
    entropies, constant, thin = np.empty(width), np.empty(width, bool), np.empty(width, bool)
    result = Estimates(
        entropies, np.empty(pairs), np.empty(pairs, np.int64), thin, np.empty(pairs, bool)
    )
    starts = pair_starts(width)

    def support(columns: IntArray) -> FloatArray | None:
        return None if supports is None else supports[columns]

    def estimate_columns(columns: IntArray, own: Estimation) -> None:
        counted = _count(table, columns, columns, False, own.workers)
        support_for(support(columns), counted, lambda at: subject(columns[at]))
        constant[columns], thin[columns] = counted.observed == 1, is_undersampled(counted)
        entropies[columns] = entropy_term(own, counted, support(columns))

    def marginal(
        columns: IntArray, others: IntArray, own: Estimation
    ) -> tuple[FloatArray, BoolArray]:
        """Only where the other column has gaps do the rows differ from the column's own."""
        values, is_constant = entropies[columns], constant[columns]
        if (fewer := table.gapped[others]).any():
            counted = _count(table, columns[fewer], others[fewer], False, own.workers)
            values[fewer] = entropy_term(own, counted, support(columns[fewer]))
            is_constant[fewer] = counted.observed == 1
        return values, is_constant

    def estimate_block(block: IntArray, own: Estimation) -> None:
        first, second = pair_columns(starts, block)
        counted = _count(table, first, second, True, own.workers)
        h_x, constant_x = marginal(first, second, own)
        h_y, constant_y = marginal(second, first, own)
        nats = (h_x + h_y) - entropy_term(own, counted, support(first), support(second))
        result.information[block] = zero_where_constant(nats, constant_x, constant_y)
        result.sizes[block] = counted.sizes
        result.thin_pairs[block] = is_undersampled(counted) & ~(thin[first] | thin[second])

    with progress("Pairs of columns", width + pairs) as advance:
        _in_blocks(estimate_columns, width, step, estimation, advance)
        _in_blocks(estimate_block, pairs, step, estimation, advance)
    entropies[constant] = 0.0
    return result


def _in_blocks(
    work: Callable[[IntArray, Estimation], None],
    items: int,
    step: int,
    estimation: Estimation,
    advance: Callable[[float], None],
) -> None:
    starts = range(0, items, step)
    # With fewer blocks than workers, each block has several.
    own = estimation.with_workers(max(estimation.workers // max(len(starts), 1), 1))

    def run_block(start: int) -> None:
        work(block := np.arange(start, min(start + step, items)), own)
        advance(len(block))

    scheduler.run(run_block, starts, estimation.workers)


def _count(
    table: Coded, first: IntArray, second: IntArray, both: bool, workers: int
) -> Fingerprints:
    """Over the rows that each pair shares, count its joint symbols, or else its first column."""
    scales = table.spans[first] * both
    narrow = int(table.spans[first].max()) * int(table.spans[second].max()) < 1 << 31
    labels = np.empty(len(first) * table.codes.shape[1], np.int32 if narrow else np.int64)
    weights = _EMPTY if table.weights is None else table.weights
    kept = np.empty(len(first) * len(weights), np.int64)
    offsets = pair_labels(
        table.codes, table.gapped, frozen(first), frozen(second), scales, weights, labels, kept
    )
    kept_weights = None if table.weights is None else kept[: offsets[-1]]
    return count(Streams(labels[: offsets[-1]], offsets, (len(first),), kept_weights), workers)


@kernel
def pair_labels(
    codes: Array,
    gapped: Array,
    first: IntArray,
    second: IntArray,
    scales: IntArray,
    weights: IntArray,
    labels: Array,
    kept_weights: IntArray,
) -> IntArray:
    """For each pair of columns, write first + scale · second for the rows that have both.

    `gapped` marks the columns with an ABSENT. `weights` is empty or has one entry per row.
    Returns the offsets of the pairs.
    """
    rows, ends = np.uint64(codes.shape[1]), np.zeros(len(first) + 1, np.int64)
    for pair in range(len(first)):
        x, y, scale = codes[first[pair]], codes[second[pair]], scales[pair]
        end = np.uint64(ends[pair])
        if len(weights) or gapped[first[pair]] or gapped[second[pair]]:
            for row in range(rows):
                labels[end] = x[row] + scale * y[row]
                if len(weights):
                    kept_weights[end] = weights[row]
                end += np.uint64(min(x[row], y[row]) != ABSENT)
        else:
            for row in range(rows):
                labels[end + row] = x[row] + scale * y[row]
            end += rows
        ends[pair + 1] = signed(end)
    return ends
