"""A query that is being counted. Every mode holds one, and differs only in where its batches come
from and in when it asks for the table."""

import threading
from collections.abc import Callable
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from fastfunc.count.rows import Rows, reduce_rows
from fastfunc.count.series import latest
from fastfunc.count.totals import Totals
from fastfunc.count.windows import EARLIEST, LATEST
from fastfunc.encode.spelling import TextEncoder
from fastfunc.follow.clock import UNSET
from fastfunc.read.blocks import Batch
from fastfunc.run.query import Query
from fastfunc.runtime.arrays import IntArray


class Analysis(Protocol):
    """What turns a run's rows into its table."""

    @property
    def baseline(self) -> int:
        """How many of each key's closed windows it looks back on."""

    def table(self, query: Query, rows: Rows, first: int, stop: int) -> Any:
        """The results, for the windows from `first` to before `stop` if there are windows."""


class Run:
    """It can take a batch, merge another run, advance its clock, and give a table or a snapshot.

    Batches may be added on several threads at once, as long as no clock is given. A run that is
    `asked_once` for its rows, at the end, counts them in a quicker way. Windows are numbered in
    the order of time, and samples are counted by pane, a stretch of time within the same windows.
    """

    def __init__(self, query: Query, asked_once: bool = False) -> None:
        self.query, self.totals = query, self._new_totals(query, asked_once)
        self.closed = EARLIEST  # the first open window: those before it are reported and forgotten
        self.baseline = 0  # how many closed windows of each key stay, to compare new ones with
        self.lateness = 0  # how long after its end a window closes, in microseconds
        # Told the first window that stays open, just before the others are forgotten.
        self.on_close: Callable[[int], None] = lambda stop: None
        self.added = self.late = 0  # the rows given, and those that missed a closed window
        self._forgot_samples = False
        self._whole: Rows | None = None
        self._lock = threading.Lock()

    @classmethod
    def of_whole(cls, query: Query, batch: Batch, workers: int) -> "Run":
        """A run whose only batch is all of the data, as a dataframe is. That needs no totals."""
        run = cls(query)
        run._whole = query.rows(batch, workers=workers)
        return run

    @staticmethod
    def _new_totals(query: Query, buffers_rows: bool = False) -> Totals[TextEncoder]:
        names, has_panes = (query.value, *query.keys), query.windows is not None
        return Totals(names, has_panes, TextEncoder, buffers_rows=buffers_rows)

    @property
    def has_samples(self) -> bool:
        """Rows that came late, or whose windows have been forgotten, count too."""
        held = self.totals if self._whole is None else self._whole
        return self._forgot_samples or self.late > 0 or held.samples > 0

    def add(self, batch: Batch, readings: IntArray | None = None) -> None:
        """Count a batch. `readings` is a live log's clock at each row; it closes the windows."""
        if readings is None:
            return self.complete(self.begin(batch))
        closed = np.maximum(self._first_open_at(readings), self.closed)
        late, wanted = self._lateness_of(batch, closed)
        # A row that is late for only some of its windows counts in the others, so those that it
        # missed have to close first.
        partly = np.flatnonzero(late & wanted)
        cuts = partly[np.diff(closed[partly], prepend=self.closed) > 0].tolist()
        for start, stop in pairwise([0, *cuts, len(closed)]):
            if start < stop:
                self.close(int(closed[start]))
                self.totals.add(self._rows_of(batch.where(wanted, slice(start, stop))))
        self.close(int(closed.max(initial=EARLIEST)))
        self._note(batch.size, int(late.sum()))

    def begin(self, batch: Batch) -> Rows | None:
        """The part of `add` for a reader's thread. Give the result to `complete`, in file order."""
        size, late = batch.size, 0
        if self.closed != EARLIEST:
            is_late, wanted = self._lateness_of(batch, self.closed)
            batch, late = batch.where(wanted), int(is_late.sum())
        self._note(size, late)
        rows = self._rows_of(batch)
        if rows.panes is not None and self.totals.is_buffering:
            return rows  # buffered in the order of time, they will need no sorting by pane
        self.totals.add(rows)
        return None

    def complete(self, rows: Rows | None) -> None:
        if rows is not None:
            self.totals.add(rows)

    def merge(self, other: "Run") -> None:
        """Add the counts of a run of the same query."""
        self.totals.add(other.rows())
        self.closed = max(self.closed, other.closed)

    def advance(self, now: int) -> None:
        """Close the windows that are over at this time."""
        self.close(int(self._first_open_at(np.array(now))))

    def close(self, stop: int) -> None:
        """Forget the windows before `stop`, and even their strings."""
        if stop > self.closed:
            self.on_close(stop)
            self.closed, self._forgot_samples = stop, self.has_samples
            self.restart(self.snapshot())

    def restart(self, rows: Rows) -> None:
        """Hold these rows in the place of all that has been counted."""
        self.totals = self._new_totals(self.query)
        self.totals.add(rows)

    def rows(self) -> Rows:
        return self.totals.rows() if self._whole is None else self._whole

    def table(self, analysis: Analysis, stop: int = LATEST) -> Any:
        """The results of the windows that are open and before `stop`."""
        return analysis.table(self.query, self.rows(), self.closed, stop)

    def snapshot(self, workers: int = 1) -> Rows:
        """Each distinct row that is still needed, with its total. `restart` goes on from it."""
        rows, windows = self.rows(), self.query.windows
        rows = rows if rows.is_reduced else reduce_rows(rows, workers)
        if windows is None or rows.panes is None:
            return rows
        needed = windows.covering(rows.panes)[1] >= self.closed
        if self.baseline:
            needed |= latest(rows, ~needed, self.baseline)
        return rows.where(needed)

    def _rows_of(self, batch: Batch) -> Rows:
        return self.query.rows(batch, self.totals.encoders)

    def _note(self, rows: int, late: int) -> None:
        with self._lock:
            self.added, self.late = self.added + rows, self.late + late

    def _first_open_at(self, readings: IntArray) -> IntArray:
        assert self.query.windows is not None
        first_open = self.query.windows.first_open(readings - self.lateness)
        return np.where(readings == UNSET, EARLIEST, first_open)

    def _lateness_of(self, batch: Batch, closed: IntArray | int) -> tuple[Any, Any]:
        """Which rows have missed a window, and which have one that is still open."""
        windows = self.query.windows
        assert windows is not None and batch.times is not None
        first, last = windows.first_open(batch.times), windows.last_started(batch.times)
        return (first < closed) & (first <= last), last >= closed
