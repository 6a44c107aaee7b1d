"""The streams of a table of counts, block by block.

Only the whole table shows whether a row or a column is a total. The few that may be are kept aside
until then, and all else goes straight into fingerprints.
"""

import operator
import re
import shlex
from functools import partial
from itertools import chain, groupby
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.strategies import tally
from fastfunc.encode import whole
from fastfunc.errors import DataError
from fastfunc.read import columns
from fastfunc.read.blocks import Batch, CountCells
from fastfunc.read.counts.roles import (
    NAMES_A_TAXON,
    NAMES_A_TOTAL,
    Notify,
    TableOptions,
    listed,
    roles_of,
)
from fastfunc.read.formats.typed import as_binary
from fastfunc.read.names import fold
from fastfunc.read.records import NUMBER_FAULTS, quoted
from fastfunc.read.text import cells
from fastfunc.report.formats import spelled
from fastfunc.report.messages import tell
from fastfunc.report.table import result_table
from fastfunc.run.driver import Driver, whole_files
from fastfunc.run.job import QueryJob
from fastfunc.run.results import Summary
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import BoolArray, IntArray

_NAMES_A_COUNT = re.compile(r"n|counts?|abundance|reads|freq(uency)?|value|number|individuals")
_NAMES_NO_COUNT = re.compile(
    r"year|month|day|date|replicate|depth|elevation|\w*id|plot|site|sample"
)
_UNIQ = ["count", "value"]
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


def _about(source: str, notify: Notify, notice: str) -> None:
    text = notice.removeprefix("warning: ")
    notify(f"{'warning: ' * (text != notice)}{source}: {text}")


def _streams_of(matrix: IntArray) -> Fingerprints:
    """A stream for each row."""
    offsets = np.arange(len(matrix) + 1) * matrix.shape[1]
    return tally(np.ascontiguousarray(matrix).ravel(), offsets, 1)


def _sum_of(parts: list[Fingerprints]) -> Fingerprints:
    streams = len(parts[0])
    return Fingerprints.concatenate(parts).added(np.tile(np.arange(streams), len(parts)), streams)


def _totals_among(doubted: IntArray, others: IntArray) -> BoolArray:
    """Which rows are the sums of the `others`, with or without the rest of these."""
    _, kinds, copies = np.unique(doubted, axis=0, return_inverse=True, return_counts=True)
    with_rest = others + doubted.sum(axis=0) - doubted * copies[kinds.ravel(), None]
    sums = (doubted == others).all(axis=1) | (doubted == with_rest).all(axis=1)
    return sums & doubted.any(axis=1)


class CountTable:
    """Takes the batches of one source in order. The first must have rows."""

    def __init__(self, first: Batch, options: TableOptions, source: str, notify: Notify) -> None:
        assert first.counts is not None
        self._source, self._options = source, options
        notify = self._notify = partial(_about, source, notify)
        self._roles = roles = roles_of(first.names, first.counts, options, source, notify)
        self._named = np.array([bool(name) for name in first.names])
        self._sure = roles.counted & ~roles.may_be_total
        self._has_number, self._has_text = np.zeros((2, len(roles.names)), bool)
        self._first_text: dict[int, str] = {}  # what to say of it, if its column has numbers too
        self._rows, self._mass, self._start = 0, 0.0, roles.first_row
        self._labels: list[pa.Array] = []
        self._wanted: list[BoolArray] = []
        self._side_columns: list[IntArray] = []
        self._side_rows: list[IntArray] = []
        self._side_places: list[IntArray] = []
        self._sums = np.zeros(len(roles.names), np.int64)  # of the other rows
        # A lone column of counts is one stream, and that too shows only at the end.
        self._by_row: list[Fingerprints] = []
        self._by_column: list[Fingerprints] = []
        is_narrow = (first.counts.numbers[:, self._sure] >= 0).any(axis=0).sum() <= 1
        self._wants_columns = options.streams == "columns" or (
            options.streams is None and is_narrow
        )

    def add(self, batch: Batch) -> None:
        assert batch.counts is not None
        roles, start, self._start = self._roles, self._start, 0
        numbers = batch.counts.numbers[start:]
        self._check(batch.counts, numbers, start)
        numbers = np.maximum(numbers, 0) * roles.counted
        self._mass = self._mass + numbers.sum(axis=0, dtype=float)
        if (
            np.max(self._mass) >= whole.LIMIT
            or numbers.sum(axis=1, dtype=float).max(initial=0) >= whole.LIMIT
        ):
            raise DataError(f"{self._source}: a row or a column adds up to 2^63 or more")
        if roles.label is None:
            labels = arrow.numbers(self._rows + np.arange(len(numbers)) + 1)
            doubted = np.zeros(len(numbers), bool)
        else:
            labels = batch.counts.column(roles.label)[start:]
            doubted = _blank_or_total(labels)
            if roles.label > 0:  # the word may stand in the first column all the same
                doubted |= _blank_or_total(batch.counts.column(0)[start:])
        self._labels.append(labels)
        wanted = np.ones(batch.size, bool) if batch.counts.wanted is None else batch.counts.wanted
        self._wanted.append(wanted := wanted[start:])
        self._side_places.append(self._rows + np.flatnonzero(doubted))
        self._side_rows.append(numbers[doubted])
        self._side_columns.append(numbers[:, roles.may_be_total])
        others = numbers[~doubted] if doubted.any() else numbers
        self._sums += others.sum(axis=0)
        self._rows += len(numbers)
        self._by_row.append(
            _streams_of(numbers * self._sure if roles.may_be_total.any() else numbers)
        )
        if self._wants_columns:
            self._by_column.append(
                _streams_of((others if wanted.all() else others[wanted[~doubted]]).T)
            )
            if len(self._by_column) > _MOST_PARTS:
                self._by_column = [_sum_of(self._by_column)]

    def _check(self, found: CountCells, numbers: IntArray, start: int) -> None:
        """Refuse a cell that is no count, unless its column has had no number so far."""
        counted, is_text = self._roles.counted, numbers == cells.NOT_A_NUMBER
        self._has_number |= (numbers.max(axis=0, initial=cells.EMPTY) >= 0) & counted
        if numbers.min(initial=0) >= cells.EMPTY:
            wrong = np.zeros((0, 2), int)
        else:
            wrong = np.argwhere((numbers < cells.EMPTY) & counted & (self._has_number | ~is_text))
        if earlier := [own for at, own in self._first_text.items() if self._has_number[at]]:
            raise DataError(earlier[0])
        if len(wrong):
            raise DataError(self._fault(found, start + int(wrong[0, 0]), int(wrong[0, 1])))
        for at in np.flatnonzero(is_text.any(axis=0) & counted & ~self._has_text).tolist():
            self._first_text[at] = self._fault(found, start + int(is_text[:, at].argmax()), at)
            self._has_text[at] = True

    def _fault(self, found: CountCells, row: int, at: int) -> str:
        code, name = int(found.numbers[row, at]), self._roles.names[at]
        cell = found.column(at)[row].as_py()
        hints = [f"If the column is not counts, give --drop {shlex.quote(name)}"]
        if code == cells.FRACTION:
            hints.insert(0, "--counts needs counts, not proportions")
        elif code in (cells.NOT_A_NUMBER, cells.NEGATIVE):
            hints.insert(0, f"If it stands for none, give --na {quoted(cell)}")
        fault = f"the count {quoted(cell)} {NUMBER_FAULTS[code]}"
        return ". ".join([f"{found.place(row)}, column {name}: {fault}", *hints])

    def _names(self, marked: BoolArray) -> list[str]:
        return [self._roles.names[at] for at in np.flatnonzero(marked)]

    def finish(self) -> LabelledStreams:
        roles, labels = self._roles, pa.chunked_array(self._labels)
        by_row, places = Fingerprints.concatenate(self._by_row), np.concatenate(self._side_places)
        side_rows, side_columns = np.vstack(self._side_rows), np.vstack(self._side_columns)
        total_rows = _totals_among(side_rows[:, self._sure], self._sums[self._sure])
        total_rows &= self._rows - total_rows.sum() > 1 or arrow.present(
            as_binary(arrow.take(labels, places))
        )
        rows = np.delete(np.arange(self._rows), places[total_rows])
        total_columns = np.zeros(len(roles.names), bool)
        total_columns[roles.may_be_total] = _totals_among(side_columns[rows].T, by_row.sizes[rows])
        kept = roles.counted & ~total_columns & ~self._has_text & (self._named | self._has_number)

        self._check_shape(kept, labels)
        if self._has_text.any():
            self._notify(
                f"left out, since they hold no number: {listed(self._names(self._has_text))}"
            )
        row_names = [
            quoted(own or b"")[1:-1] for own in as_binary(arrow.take(labels, places)).to_pylist()
        ]
        column_names = self._names(roles.may_be_total)
        self._tell_of_totals("row", row_names, total_rows)
        self._tell_of_totals("column", column_names, total_columns[roles.may_be_total])

        wanted = np.concatenate(self._wanted)
        if self._runs_down(kept):
            side_rows = side_rows[~total_rows & wanted[places]]
            streams = _sum_of([*self._by_column, _streams_of(side_rows.T)])
            names = arrow.texts(self._names(kept))
            return LabelledStreams(
                "label", pa.chunked_array([names]), streams.take(np.flatnonzero(kept))
            )
        if (late := kept[roles.may_be_total]).any():
            by_row = _sum_of([by_row, _streams_of(side_columns[:, late])])
        if len(rows := rows[wanted[rows]]) < self._rows:
            labels, by_row = pa.chunked_array([arrow.take(labels, rows)]), by_row.take(rows)
        is_named = roles.label is not None and self._named[roles.label]
        return LabelledStreams(
            roles.names[roles.label or 0] if is_named else "label", labels, by_row
        )

    def _tell_of_totals(self, unit: str, names: list[str], is_total: BoolArray) -> None:
        if totals := [name for name, own in zip(names, is_total, strict=True) if own]:
            self._notify(f"left out the {unit} of totals {listed(totals)}")
        others = (name for name, own in zip(names, is_total, strict=True) if not own)
        if named := [name for name in others if re.search(NAMES_A_TOTAL, name)]:
            hint = ". --drop leaves a column out" * (unit == "column")
            self._notify(
                f"warning: the {unit} {listed(named)} is not the sum of the others, "
                f"so it is counted{hint}"
            )

    def _runs_down(self, kept: BoolArray) -> bool:
        """Whether the streams are the columns. Where that is in doubt, the user is told."""
        roles, names = self._roles, self._names(kept)
        if odd := [name for name in names if _NAMES_NO_COUNT.fullmatch(fold(name))]:
            self._notify(f"warning: {listed(odd)} is counted. If it is not counts, give --drop")
        if self._options.streams is not None:
            return self._options.streams == "columns"
        if len(names) == 1 and self._wants_columns:
            if roles.names != _UNIQ:
                self._notify(
                    f"its one column of counts, {listed(names)}, is one stream, "
                    "as with --streams columns"
                )
            return True
        about_rows = [
            *self._names(self._has_text),
            *([] if roles.label is None else [roles.names[roles.label]]),
        ]
        if taxa := [name for name in about_rows if NAMES_A_TAXON.fullmatch(fold(name))]:
            self._notify(
                f"warning: each row is a stream, although {taxa[0]!r} suggests that the rows are "
                "taxa. For a stream in each column, give --streams columns"
            )
        return False

    def _check_shape(self, kept: BoolArray, labels: Any) -> None:
        """Refuse a table with no counts, or a long one, in which each row has one."""
        roles, counts = self._roles, self._names(kept)
        label = None if roles.label is None else roles.names[roles.label]
        if not counts:
            hint = f". If {label!r} is counts, give --label none" if label else ""
            raise DataError(
                f"{self._source} has no column of counts beside its column of labels{hint}. "
                "If each row is one sample, give --value FIELD in place of --counts"
            )
        weights = [own for own in counts if not counts[1:] or _NAMES_A_COUNT.fullmatch(fold(own))]
        if len(weights) != 1 or len(counts) > 3 or label is None:
            return
        if len(arrow.call("unique", as_binary(arrow.contiguous(labels)))) == self._rows:
            return
        keys = [own for own in (label, *self._names(self._has_text), *counts) if own != weights[0]]
        value = next((own for own in keys if NAMES_A_TAXON.fullmatch(fold(own))), keys[:2][-1])
        flags = [
            "--value",
            value,
            *[word for key in keys if key != value for word in ("--by", key)][:2],
        ]
        flags += ["--weight", weights[0], *["--input-format", "uniq"] * (roles.names == _UNIQ)]
        doubt = (
            f"it seems to be a long table, with one count in each row, since {label!r} repeats. "
            f"If so, this reads it:\n  {shlex.join(['fastfunc', 'entropy', self._source, *flags])}"
        )
        if counts[1:]:  # the other numbers may be those of taxa, or counts after all
            return self._notify(f"warning: {doubt}")
        raise DataError(f"{self._source}: --label none would read it as one stream, but {doubt}")


def _blank_or_total(labels: pa.Array) -> BoolArray:
    texts = columns.as_utf8(as_binary(labels)).view(pa.string())
    options = arrow.compute("MatchSubstringOptions")(NAMES_A_TOTAL)
    named = arrow.call("match_substring_regex", texts, options=options)
    return ~arrow.present(texts) | arrow.bits_of(named, 1)
