"""The streams of a table of counts, block by block.

Only the whole table shows whether a row or a column is a total. The few that may be are kept aside
until then, and all else goes straight into fingerprints.
"""

import operator
from itertools import chain, groupby
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.strategies import tally
from fastfunc.encode import whole
from fastfunc.errors import DataError
from fastfunc.read.blocks import Batch
from fastfunc.read.counts.guesses import Guesses, blank_or_total, totals_among
from fastfunc.read.counts.roles import Notify, TableOptions, listed
from fastfunc.read.formats.typed import as_binary
from fastfunc.read.records import quoted
from fastfunc.report.formats import spelled
from fastfunc.report.messages import tell
from fastfunc.report.table import result_table
from fastfunc.run.driver import Driver, whole_files
from fastfunc.run.job import QueryJob
from fastfunc.run.results import Summary
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import BoolArray, IntArray

_MOST_PARTS = 16


class LabelledStreams(NamedTuple):
    key: str
    labels: Any  # a chunked Arrow column
    fingerprints: Fingerprints


def read_counts(job: QueryJob, options: TableOptions) -> Any:
    """The results for the streams of tables of counts, in their order."""
    summary = job.analysis
    assert isinstance(summary, Summary)
    tables, notices = [], list[str]()
    blocks = Driver().drive(whole_files(job.inputs(), job.options, workers=job.workers))
    filled = (block for block in blocks if block.size)
    for source, its_blocks in groupby(filled, operator.attrgetter("source")):
        batches = (block.data for block in its_blocks)
        table = CountTable(first := next(batches), options, source, notices.append)
        for batch in chain([first], batches):
            table.add(batch)
        tables.append(table.finish())
    for notice in notices:
        tell(notice)
    no_streams = _streams_of(np.empty((0, 0), np.int64))
    nothing = LabelledStreams("label", arrow.chunked(arrow.texts([])), no_streams)
    keys, labels, streams = zip(*tables or [nothing], strict=True)
    parts = [part for column in labels for part in column.chunks]
    if len({part.type for part in parts}) > 1:
        parts = list(map(spelled, parts))
    named, together = [(keys[0], pa.chunked_array(parts))], Fingerprints.concatenate(streams)
    return result_table(summary.estimation, together, named, {}, summary.figures)


def _streams_of(matrix: IntArray) -> Fingerprints:
    """A stream for each row."""
    offsets = np.arange(len(matrix) + 1) * matrix.shape[1]
    return tally(np.ascontiguousarray(matrix).ravel(), offsets, 1)


def _sum_of(parts: list[Fingerprints]) -> Fingerprints:
    streams = len(parts[0])
    return Fingerprints.concatenate(parts).added(np.tile(np.arange(streams), len(parts)), streams)


class CountTable:
    """Takes the batches of one source in order. The first must have rows."""

    def __init__(self, first: Batch, options: TableOptions, source: str, notify: Notify) -> None:
        self._source, self._guesses = source, Guesses(first, options, source, notify)
        self._roles = roles = self._guesses.roles
        self._named = np.array(list(map(bool, first.names)))
        self._sure = self._guesses.surely_counts
        self._rows, self._mass, self._start = 0, 0.0, roles.first_row
        self._labels: list[pa.Array] = []
        self._wanted: list[BoolArray] = []
        # The columns and the rows that may be totals, and the places of those rows.
        self._side_columns: list[IntArray] = []
        self._side_rows: list[IntArray] = []
        self._side_places: list[IntArray] = []
        self._sums = np.zeros(len(roles.names), np.int64)  # of the other rows
        self._by_row: list[Fingerprints] = []
        self._by_column: list[Fingerprints] = []

    def add(self, batch: Batch) -> None:
        assert batch.counts is not None
        guesses, roles, start, self._start = self._guesses, self._roles, self._start, 0
        numbers = batch.counts.numbers[start:]
        guesses.check_cells(batch.counts, numbers, start)
        numbers = np.maximum(numbers, 0) * roles.counted
        self._mass = self._mass + numbers.sum(axis=0, dtype=float)
        row_masses = numbers.sum(axis=1, dtype=float)
        if max(np.max(self._mass), row_masses.max(initial=0)) >= whole.LIMIT:
            raise DataError(f"{self._source}: a row or a column adds up to 2^63 or more")
        if roles.label is None:
            labels = arrow.numbers(self._rows + np.arange(len(numbers)) + 1)
            doubted = np.zeros(len(numbers), bool)
        else:
            labels = batch.counts.column(roles.label)[start:]
            doubted = blank_or_total(labels)
            if roles.label > 0:  # the word may stand in the first column all the same
                doubted |= blank_or_total(batch.counts.column(0)[start:])
        self._labels.append(labels)
        wanted = np.ones(batch.size, bool) if batch.counts.wanted is None else batch.counts.wanted
        self._wanted.append(wanted := wanted[start:])
        self._side_places.append(self._rows + np.flatnonzero(doubted))
        self._side_rows.append(numbers[doubted])
        self._side_columns.append(numbers[:, roles.may_be_total])
        others = numbers[~doubted] if doubted.any() else numbers
        self._sums += others.sum(axis=0)
        self._rows += len(numbers)
        counts = numbers * self._sure if roles.may_be_total.any() else numbers
        self._by_row.append(_streams_of(counts))
        if guesses.may_run_down:
            passing = others if wanted.all() else others[wanted[~doubted]]
            self._by_column.append(_streams_of(passing.T))
            if len(self._by_column) > _MOST_PARTS:
                self._by_column = [_sum_of(self._by_column)]

    def finish(self) -> LabelledStreams:
        guesses, roles, labels = self._guesses, self._roles, pa.chunked_array(self._labels)
        by_row, places = Fingerprints.concatenate(self._by_row), np.concatenate(self._side_places)
        side_rows, side_columns = np.vstack(self._side_rows), np.vstack(self._side_columns)
        total_rows = totals_among(side_rows[:, self._sure], self._sums[self._sure])
        side_labels = as_binary(arrow.take(labels, places))
        total_rows &= self._rows - total_rows.sum() > 1 or arrow.present(side_labels)
        rows = np.delete(np.arange(self._rows), places[total_rows])
        total_columns = np.zeros(len(roles.names), bool)
        total_columns[roles.may_be_total] = totals_among(side_columns[rows].T, by_row.sizes[rows])
        kept = roles.counted & ~total_columns & ~guesses.has_text
        kept &= self._named | guesses.has_number

        guesses.check_shape(kept, labels)
        if guesses.has_text.any():
            worded = guesses.names_of(guesses.has_text)
            guesses.notify(f"left out, since they hold no number: {listed(worded)}")
        row_names = [quoted(label or b"")[1:-1] for label in side_labels.to_pylist()]
        column_names = guesses.names_of(roles.may_be_total)
        guesses.tell_of_totals("row", row_names, total_rows)
        guesses.tell_of_totals("column", column_names, total_columns[roles.may_be_total])

        wanted = np.concatenate(self._wanted)
        if guesses.runs_down(kept):
            side_rows = side_rows[~total_rows & wanted[places]]
            streams = _sum_of([*self._by_column, _streams_of(side_rows.T)])
            names = pa.chunked_array([arrow.texts(guesses.names_of(kept))])
            return LabelledStreams("label", names, streams.take(np.flatnonzero(kept)))
        if (late := kept[roles.may_be_total]).any():
            by_row = _sum_of([by_row, _streams_of(side_columns[:, late])])
        if len(rows := rows[wanted[rows]]) < self._rows:
            labels, by_row = pa.chunked_array([arrow.take(labels, rows)]), by_row.take(rows)
        is_named = roles.label is not None and self._named[roles.label]
        key = roles.names[roles.label or 0] if is_named else "label"
        return LabelledStreams(key, labels, by_row)
