"""Time windows, and their fingerprints from totals per pane.

Window k starts at k × step. A pane is a stretch of time whose moments all lie in the same
windows, so each sample is counted once, in its pane, however many windows overlap there.
"""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from fastfunc.count.durations import microseconds
from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.pairs import PairTable, by_owner, fingerprints_of
from fastfunc.count.sorting import dense_codes
from fastfunc.errors import DataError, UsageError
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, IntArray, frozen, offsets_of, run_positions
from fastfunc.runtime.hashing import SEED

MOST_OVERLAP = 100_000
MOST_WINDOWS = 50_000_000
# Before and after every window.
EARLIEST, LATEST = -(1 << 61), 1 << 61
_ENTRIES_PER_TASK = 1 << 16


@dataclass(frozen=True)
class Windows:
    """Lengths and times are in microseconds."""

    length: int
    step: int

    @classmethod
    def parse(
        cls, window: str | timedelta | None, step: str | timedelta | None, prefix: str = ""
    ) -> "Windows | None":
        """Check a caller's `window` and `step`, whose names start with `prefix` in messages."""
        if window is None:
            if step is not None:
                raise UsageError(f"{prefix}step needs {prefix}window")
            return None
        length = microseconds(window, f"{prefix}window")
        stride = length if step is None else microseconds(step, f"{prefix}step")
        if length > MOST_OVERLAP * stride:
            raise UsageError(f"{prefix}window may be at most {MOST_OVERLAP:,} times {prefix}step")
        return cls(length, stride)

    def first_open(self, times: Any) -> Any:
        """The first window that has not ended at each time."""
        return (times - self.length) // self.step + 1

    def panes(self, times: IntArray) -> IntArray:
        """The pane of each time: the sum of its first and last windows, so they rise together."""
        last = times // self.step
        if self.length % self.step == 0:
            return 2 * last - (self.length // self.step - 1)
        return last + self.first_open(times)

    def covering(self, panes: IntArray) -> tuple[IntArray, IntArray]:
        """The first and last window of each pane. Between spaced windows, last = first − 1."""
        steps = self.length // self.step
        spread = steps - ((panes - steps) & 1)
        return (panes - spread) >> 1, (panes + spread) >> 1


class Windowed(NamedTuple):
    """A stream for each window and group with a sample, sorted by window and then group."""

    starts: IntArray
    groups: IntArray
    fingerprints: Fingerprints


def window_fingerprints(
    windows: Windows,
    panes: IntArray,
    groups: Array,
    symbols: Array,
    counts: IntArray,
    workers: int,
    first: int = EARLIEST,
    stop: int = LATEST,
) -> Windowed:
    """The windows from `first` to before `stop`, from the positive counts of distinct triples.

    Groups and symbols are any integers. For shards that share no (group, symbol), the
    fingerprints of equal (start, group) add. No window's total may reach 2^63.
    """
    table = PairTable(growth=4)
    owners = table.number(groups, panes)
    return pane_fingerprints(
        windows, table.seconds, table.firsts, owners, symbols, counts, workers, first, stop
    )


def pane_fingerprints(
    windows: Windows,
    panes: IntArray,
    groups: Array,
    owners: Array,
    symbols: Array,
    counts: IntArray,
    workers: int,
    first: int = EARLIEST,
    stop: int = LATEST,
) -> Windowed:
    """`window_fingerprints` where each count's owner is a distinct (pane, group)."""
    order = np.lexsort((panes, groups))
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order))
    owners, pane_groups = ranks[owners], groups[order].astype(np.int64)
    lows, highs = windows.covering(panes[order])
    lows, highs = np.maximum(lows, first), np.minimum(highs, stop - 1)
    numbers, starts, stops = _pane_ranges(pane_groups, lows, highs)
    stream_groups = pane_groups[starts]
    in_order = np.argsort(numbers, kind="stable")
    if windows.length <= windows.step:
        found = fingerprints_of([owners], [counts], len(order), workers).take(starts[in_order])
    else:
        found = _slide(owners, len(order), symbols, counts, starts, stops, workers).take(in_order)
    return Windowed(numbers[in_order] * windows.step, stream_groups[in_order], found)


def _pane_ranges(
    groups: IntArray, lows: IntArray, highs: IntArray
) -> tuple[IntArray, IntArray, IntArray]:
    """From each pane's range of windows, each (group, window)'s number and range of panes."""
    fresh = lows.copy()  # the first window that no earlier pane of the group is in
    follows = np.flatnonzero(groups[1:] == groups[:-1]) + 1
    fresh[follows] = np.maximum(lows[follows], highs[follows - 1] + 1)
    lengths = np.maximum(highs - fresh + 1, 0)
    before = offsets_of(lengths)
    if before[-1] > MOST_WINDOWS:
        raise DataError(
            f"the result would have {before[-1]:,} rows, past the limit of {MOST_WINDOWS:,}: "
            "take a longer step or fewer keys"
        )
    first_rows = np.where(lows <= highs, before[:-1] - (fresh - lows), before[:-1])
    starts = np.repeat(np.arange(len(lows)), lengths)
    stops = np.searchsorted(first_rows, np.arange(before[-1]), side="right")
    return run_positions(fresh, lengths), starts, stops


def _slide(
    owners: Array,
    panes: int,
    symbols: Array,
    counts: IntArray,
    starts: IntArray,
    stops: IntArray,
    workers: int,
) -> Fingerprints:
    from fastfunc.count.sliding import slide

    if len(symbols) and not 0 <= symbols.min() <= symbols.max() < 4 * len(symbols):
        symbols = dense_codes(frozen(symbols, np.int64), SEED)[0]
    offsets, columns = by_owner([owners], panes, [symbols], [counts])
    entries = [frozen(column, np.int64) for column in (offsets, *columns)]
    alphabet = int(symbols.max(initial=0)) + 1

    def slide_span(span: scheduler.Span) -> Fingerprints:
        part = slice(*span)
        return Fingerprints(*slide(*entries, alphabet, frozen(starts[part]), frozen(stops[part])))

    costs = np.append(0, offsets[stops]) + np.arange(len(stops) + 1)
    # One task per worker, since each has to build up its first window from nothing.
    spans = scheduler.split_by_cost(costs, workers, max(_ENTRIES_PER_TASK, costs[-1] // workers))
    return Fingerprints.concatenate(scheduler.run(slide_span, spans, workers))
