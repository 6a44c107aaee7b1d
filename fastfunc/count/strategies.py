"""Streams to fingerprints: which kernel counts what, and on how many threads."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.grouping import partition
from fastfunc.count.linking import MOST_SAMPLES
from fastfunc.count.short import count_streams
from fastfunc.count.streams import Streams
from fastfunc.count.tally import longest_run, tally_rows
from fastfunc.count.tiny import TINY, classify_tiny_streams
from fastfunc.count.weighted import label_totals, total_by_label
from fastfunc.encode.containers import written_out
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, IntArray, frozen, joined, offsets_of
from fastfunc.runtime.hashing import SEED
from fastfunc.runtime.scheduler import run_on_runs

Result = TypeVar("Result")

# A task's samples: enough to be worth a thread, yet few enough that its results stay in the cache.
GRAIN, BLOCK = 1 << 16, 1 << 20
# A longer stream, or one with more symbols, may not fit a table in the cache.
LONG = 1 << 17
PIECE = 1 << 14
# Enough tiny streams that most share a fingerprint with another.
MANY = 256


class Part(NamedTuple):
    """Consecutive streams, counted."""

    span: scheduler.Span
    fingerprints: Fingerprints
    choices: IntArray | None = None  # each stream's fingerprint, if equal ones are stored once

    def per_stream(self) -> Fingerprints:
        return self.fingerprints if self.choices is None else self.fingerprints.take(self.choices)


def count(streams: Streams, workers: int) -> Fingerprints:
    fingerprints = Fingerprints.concatenate(count_blocks(streams, workers, Part.per_stream))
    if streams.order is not None:
        fingerprints = fingerprints.take(streams.order)
    return fingerprints.labelled(streams.shape, streams.keys, streams.possible)


def count_blocks(streams: Streams, workers: int, finish: Callable[[Part], Result]) -> list[Result]:
    """Count the streams a block at a time, and hand each to `finish` while it is in the cache."""
    labels, offsets = frozen(streams.labels), streams.runs
    weights = None if streams.weights is None else frozen(streams.weights)

    def count_span(span: scheduler.Span, threads: int = 1) -> Result:
        bounds = frozen(written_out(offsets[span[0] : span[1] + 1]), np.int64)
        if weights is None and len(bounds) > MANY and longest_run(bounds) <= TINY:
            index, distinct = classify_tiny_streams(labels, bounds)
            return finish(Part(span, Fingerprints(*distinct), index))
        count_long = partial(_count_by_pieces, workers=threads)
        return finish(Part(span, _count_mixed(labels, weights, bounds, count_long)))

    spans = scheduler.split_by_cost(offsets, workers, GRAIN, BLOCK)
    # A span that ends in a very long stream would hold up one worker, so all of them share it.
    fair = max(len(labels) // (8 * workers), LONG)
    heavy = {(first, last) for first, last in spans if offsets[last] - offsets[last - 1] > fair}
    light = iter(scheduler.run(count_span, [span for span in spans if span not in heavy], workers))
    return [count_span(span, workers) if span in heavy else next(light) for span in spans]


def _count_mixed(
    labels: Array,
    weights: IntArray | None,
    offsets: IntArray,
    count_long: Callable[[Array, IntArray | None], Fingerprints],
) -> Fingerprints:
    """Count each run of short streams in one call, and leave each long stream to `count_long`."""
    if offsets[-1] - offsets[0] <= LONG or longest_run(offsets) <= LONG:
        return _count_short(labels, weights, offsets)
    is_long = np.diff(offsets) > LONG
    long, parts = np.flatnonzero(is_long), []
    for first, last in pairwise(np.unique([0, *long, *(long + 1), len(is_long)])):
        if is_long[first]:
            rows = slice(offsets[first], offsets[last])
            parts.append(count_long(labels[rows], None if weights is None else weights[rows]))
        else:
            parts.append(_count_short(labels, weights, offsets[first : last + 1]))
    return Fingerprints.concatenate(parts)


def _count_short(labels: Array, weights: IntArray | None, offsets: IntArray) -> Fingerprints:
    if weights is None and offsets[-1] - offsets[0] <= MOST_SAMPLES:
        return Fingerprints(*count_streams(labels, offsets, SEED))
    _, ends, _, totals = total_by_label(labels, weights, offsets, LONG, SEED)
    return Fingerprints(*tally_rows(totals, ends))


def _count_by_pieces(labels: Array, weights: IntArray | None, workers: int) -> Fingerprints:
    """Count one long stream in pieces cut by hash. They share no symbol, so fingerprints add."""
    labels, weights = _condensed(labels, weights, workers) or (labels, weights)
    if len(labels) <= LONG:
        return _count_in_one_table(labels, weights)
    columns = [labels] if weights is None else [labels, weights]
    bounds, moved = partition(labels, columns, PIECE, workers)
    labels, weights = moved[0], None if weights is None else moved[1]

    def count_some(offsets: IntArray) -> Fingerprints:
        return _sum(_count_mixed(labels, weights, offsets, _count_in_one_table))

    return _sum(Fingerprints.concatenate(run_on_runs(count_some, bounds, workers, GRAIN, BLOCK)))


def _sum(pieces: Fingerprints) -> Fingerprints:
    return pieces.added(np.zeros(len(pieces), np.int64), 1)


def _count_in_one_table(labels: Array, weights: IntArray | None) -> Fingerprints:
    """For a stream with few symbols, such as a piece that one common symbol has made long."""
    ends, _, totals = label_totals(labels, weights, np.array([0, len(labels)]), PIECE)
    return Fingerprints(*tally_rows(totals, ends))


def _condensed(
    labels: Array, weights: IntArray | None, workers: int
) -> tuple[Array, IntArray] | None:
    """The same stream as a few labels with weights, or None if it has too many symbols."""

    def condense(span: scheduler.Span) -> tuple[bool, IntArray, IntArray, IntArray]:
        room = min(LONG, (span[1] - span[0]) // 8)
        return total_by_label(labels, weights, np.array(span), room, SEED)

    spans = scheduler.split_evenly(len(labels), workers, LONG, tasks_per_worker=1)
    fits, _, distinct, totals = zip(*scheduler.run(condense, spans, workers), strict=True)
    return (np.concatenate(distinct), np.concatenate(totals)) if all(fits) else None


def tally(cells: Array, offsets: IntArray, workers: int) -> Fingerprints:
    """The fingerprints of rows of counts. A negative cell gives a negative count."""
    return Fingerprints.concatenate(
        [part.fingerprints for part in tally_parts(cells, offsets, workers)]
    )


def tally_parts(cells: Array, offsets: IntArray, workers: int) -> list[Part]:
    """`tally`, in the parts in which it was done."""
    cells, bounds = frozen(cells), frozen(offsets, np.int64)
    if len(cells) > BLOCK and longest_run(bounds) > BLOCK:
        # Cut long rows, so that they use every worker. The pieces' fingerprints add.
        bounds = np.union1d(offsets, np.arange(0, len(cells), BLOCK))
        owners, rows = np.searchsorted(offsets, bounds[:-1], side="right") - 1, len(offsets) - 1
        return [Part((0, rows), tally(cells, bounds, workers).added(owners, rows))]

    def tally_span(span: scheduler.Span) -> Part:
        return Part(span, Fingerprints(*tally_rows(cells, bounds[span[0] : span[1] + 1])))

    spans = scheduler.split_by_cost(bounds, workers, 4 * GRAIN, 2 * BLOCK)
    return scheduler.run(tally_span, spans, workers)


def reduced(streams: Streams, workers: int) -> Streams:
    """The same streams, with each label once and its total for a weight."""
    weights = None if streams.weights is None else frozen(streams.weights)
    add_up = partial(label_totals, frozen(streams.labels), weights, room=LONG)
    parts = run_on_runs(add_up, frozen(streams.offsets, np.int64), workers, GRAIN, BLOCK)
    ends, labels, totals = zip(*parts, strict=True)
    offsets = offsets_of(joined(list(map(np.diff, ends))))
    return replace(streams, labels=joined(labels), runs=offsets, weights=joined(totals))
