"""The mutual information of many pairs of columns, a cache-sized block of pairs at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastfunc.count.columns import Coded
from fastfunc.count.sparse import SparseCoded
from fastfunc.count.strategies import count
from fastfunc.dependence.bounds import Marginal, ceiling_of, normalized, within
from fastfunc.dependence.cautions import warn_of
from fastfunc.dependence.coincidence import Coincidence, coincidence_information, has_few_repeats
from fastfunc.dependence.terms import entropy_term
from fastfunc.encode.tables import Columns
from fastfunc.errors import UsageError
from fastfunc.estimate.estimation import Estimation, checked_support, support_for
from fastfunc.estimate.method import Method
from fastfunc.estimate.undersampling import is_undersampled
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import BoolArray, FloatArray, IntArray, offsets_of, run_sums
from fastfunc.runtime.progress import progress

_SAMPLES_PER_TASK, _MOST_PAIRS_PER_TASK = 1 << 20, 1 << 14
# Some methods solve a problem for each stream; the progress bar must still move.
_SLOW_PAIRS_PER_TASK = 1 << 7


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
    """Bounded above, but not yet raised to 0; in nats unless they were normalized.

    Pairs are in the order of `pair_starts`.
    """

    diagonal: FloatArray  # each column's entropy, from all its rows
    information: FloatArray  # where it matters, with a pair's second column as the target
    backward: FloatArray  # and with its first
    sizes: IntArray  # the samples behind each pair
    thin_columns: BoolArray
    thin_pairs: BoolArray  # undersampled together, though neither column is alone

    def warn(self, subject: Callable[[int], str], method: Method) -> None:
        columns, pairs = np.flatnonzero(self.thin_columns), np.flatnonzero(self.thin_pairs)
        warn_of((subject(int(column)) for column in columns), len(columns), method)
        named = zip(*pair_columns(pair_starts(len(self.diagonal)), pairs), strict=True)
        warn_of((f"{subject(a)} paired with {subject(b)}" for a, b in named), len(pairs), method)


def estimate_pairs(
    table: Coded | SparseCoded,
    pairs: int,
    supports: FloatArray | None,
    subject: Callable[[int], str],
    estimation: Estimation,
    normalize: str | None,
) -> Estimates:
    """Estimate the first `pairs` pairs, each from the rows that have both of its columns."""
    width = len(table.gapped)
    most = _MOST_PAIRS_PER_TASK if estimation.method.blockwise else _SLOW_PAIRS_PER_TASK
    step = min(max(_SAMPLES_PER_TASK // max(table.cost, 1), 1), most)
    by_repeats, starts = isinstance(estimation.method, Coincidence), pair_starts(width)
    ceilings = ceiling_of(estimation, supports, table.type_sizes)
    alone = Marginal(np.empty(width), ceilings, np.empty(width, bool))
    thin, thin_pairs = np.zeros(width, bool), np.zeros(pairs, bool)
    information, sizes = np.empty(pairs), np.empty(pairs, np.int64)
    backward = np.empty(pairs) if normalize == "target" else information

    def support(columns: IntArray) -> FloatArray | None:
        return None if supports is None else supports[columns]

    def estimate_columns(columns: IntArray, per_block: Estimation) -> None:
        counted = count(table.streams(columns, columns, False), per_block.workers)
        support_for(support(columns), counted, lambda at: subject(columns[at]))
        alone.entropy[columns] = entropy_term(per_block, counted, support(columns))
        alone.constant[columns] = counted.observed == 1
        thin[columns] = has_few_repeats(counted) if by_repeats else is_undersampled(counted)

    def marginal(columns: IntArray, others: IntArray, per_block: Estimation) -> Marginal:
        """Each column over the rows that it shares with the other: recounted if that has gaps."""
        found = Marginal._make(field[columns] for field in alone)
        if (fewer := table.gapped[others]).any():
            counted = count(table.streams(columns[fewer], others[fewer], False), per_block.workers)
            found.entropy[fewer] = entropy_term(per_block, counted, support(columns[fewer]))
            found.constant[fewer] = counted.observed == 1
        return found

    def estimate_block(block: IntArray, per_block: Estimation) -> None:
        first, second = pair_columns(starts, block)
        x, y = marginal(first, second, per_block), marginal(second, first, per_block)
        joint = table.streams(first, second, True)
        if by_repeats:
            nats = coincidence_information(joint, table.spans[first], per_block.workers)
            weights, ends = joint.weights, joint.offsets
            sizes[block] = np.diff(ends) if weights is None else run_sums(weights, ends)
        else:
            counted = count(joint, per_block.workers)
            together = entropy_term(per_block, counted, support(first), support(second))
            nats, sizes[block] = (x.entropy + y.entropy) - together, counted.sizes
            thin_pairs[block] = is_undersampled(counted) & ~(thin[first] | thin[second])
        nats = within(per_block, nats, x, y)
        information[block] = normalized(nats, normalize, x, y)
        if backward is not information:
            backward[block] = normalized(nats, normalize, y, x)

    with progress("Pairs of columns", width + pairs) as advance:
        _in_blocks(estimate_columns, width, step, estimation, advance)
        _in_blocks(estimate_block, pairs, step, estimation, advance)
    diagonal = normalized(alone.capped(), normalize, alone, alone)
    return Estimates(diagonal, information, backward, sizes, thin, thin_pairs)


def _in_blocks(
    work: Callable[[IntArray, Estimation], None],
    items: int,
    step: int,
    estimation: Estimation,
    advance: Callable[[float], None],
) -> None:
    starts = range(0, items, step)
    # With fewer blocks than workers, each block gets several workers.
    per_block = estimation.with_workers(max(estimation.workers // max(len(starts), 1), 1))

    def run_block(start: int) -> None:
        work(block := np.arange(start, min(start + step, items)), per_block)
        advance(len(block))

    scheduler.run(run_block, starts, estimation.workers)
