"""From the fields that a user names to those that a source is asked for, and back.

For every format, this finds the time field, whatever it is called, and adds the fields that the
path gives: `file`, and Hive's partitions. It also applies `--extract` and `--where`.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.errors import DataError, UsageError
from fastfunc.read import columns, names
from fastfunc.read.blocks import Layout
from fastfunc.read.counts.scanning import counts_scanner, number_cells
from fastfunc.read.files.partitions import partitions_of
from fastfunc.read.filters.applying import Named, extracted_fields, passing, passing_times
from fastfunc.read.formats.typed import TypedFile, TypedScanner, as_binary
from fastfunc.read.names import FILE, UnknownFieldError, candidates, fold, locate
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Records
from fastfunc.read.text.envelopes import scanner_class
from fastfunc.read.times import dating
from fastfunc.read.times import timestamps as ts
from fastfunc.runtime import arrow

# A time of day such as 235959 reads as a Unix time no later than this.
_CLOCK_AS_NUMBER = 240_000 * ts.SECOND_LENGTH


class Selection:
    """Reads the wanted columns, times and weights of a source through its scanner."""

    def __init__(
        self,
        options: ReadOptions,
        fields: Sequence[str],
        source: str,
        file: str,
        scanner_for: Callable[[list[str]], Any],
        habit: str = "",
    ) -> None:
        """`file` is the path as the user wrote it, and `source` what messages call it."""
        if options.fields is None and len(fields) > (options.most_fields or len(fields)):
            raise DataError(
                f"{source} has {len(fields):,} fields, and the limit is {options.most_fields:,}: "
                "choose some with --columns"
            )
        given = {FILE: file, **partitions_of(file)}
        given = {name: value for name, value in given.items() if not candidates(name, fields)}
        self._options, self._source, self.habit = options, source, habit
        self._shown = list(options.fields or (name for name in options.partitions if name in given))
        if options.fields is None:
            self._shown += options.extracted
        self._time, self._date = self._time_fields(options.extracted, fields, list(given))
        as_time = {fold(name) for name in (options.time, self._time) if name is not None}
        self._periods = [
            c for c in options.conditions if c.is_of_times and fold(c.field) in as_time
        ]
        self._conditions = [test for test in options.conditions if test not in self._periods]
        named = (name for name in (*self._shown, self._date, self._time) if name is not None)
        needed = [name for name in named if not options.is_extracted(name)]
        needed += options.fields_for(self._conditions)
        if options.weight is not None and not options.is_extracted(options.weight):
            needed.append(options.weight)
        # The name and the one cell of each field that the path gives.
        self._constants: dict[str, Named] = {}
        for name in needed:
            if candidates(name, list(given)):
                (key,) = names.resolve_fields([name], list(given), source)
                marks = () if key == FILE else ("", *options.na)
                self._constants[name] = key, columns.without(columns.column_of([given[key]]), marks)
        # A table of counts has all of its columns at hand, and so asks for none.
        self._scanned = [] if options.counts else [n for n in needed if n not in self._constants]
        try:
            self.scanner = scanner_for(self._scanned)
        except UnknownFieldError as error:
            if options.extracted:
                error.args = (f"{error}. --extract adds: {', '.join(options.extracted)}",)
            raise

    def _time_fields(self, *origins: Sequence[str]) -> tuple[str | None, str | None]:
        """The field of the time, and that of its date if there is one."""
        options, source = self._options, self._source
        if (time := options.time) is None:
            return None, None
        extracted, *others = origins
        for fields in origins:
            # A group that is merely called `date` or `start` does not displace a log's time.
            if fields is not extracted or not any(candidates(time, other) for other in others):
                time = names.time_field(time, fields, source)
            if candidates(time, fields):
                break
        date = next(filter(None, (names.date_field(time, fields) for fields in origins)), None)
        if date is None and dating.lacks_date(options.time_format):
            raise UsageError(
                f"--time-format {options.time_format!r} has no date, and {source} has no field "
                "'date' to go with it, so the days could not be told apart"
            )
        return time, date

    @classmethod
    def of_text(
        cls, layout: Layout, options: ReadOptions, source: str, file: str = ""
    ) -> "Selection":
        scanner = scanner_class(layout)
        make_scanner = counts_scanner if options.counts else scanner
        scanner_for = partial(make_scanner, layout, options, source)
        return cls(options, scanner.fields_of(layout), source, file, scanner_for, layout.time_habit)

    @classmethod
    def of_typed(
        cls, table: TypedFile, options: ReadOptions, source: str, file: str
    ) -> "Selection":
        scanner_for = partial(TypedScanner, table, options, source)
        return cls(options, table.fields, source, file, scanner_for)

    def read(self, part: Any) -> Records:
        """The rows of a chunk of text or of a typed batch."""
        records: Records = self.scanner.read(part)
        if (options := self._options).counts:
            number_cells(records, self.scanner, self._source)
        field = self._field_getter(records)
        if records.counts is None:  # a table of counts keeps the names of all its columns
            unnamed = zip(
                records.names, records.columns[: -len(self._scanned) or None], strict=False
            )
            shown = [pair for pair in unnamed if not options.is_extracted(pair[0])]
            shown += map(field, self._shown)
            records.names, records.columns = tuple(n for n, _ in shown), [col for _, col in shown]
        if options.weight is not None:
            records.weight = field(options.weight)[1]
            records.weights = self.scanner.weights(records.weight)
        if self._time is not None:
            time = field(self._time)[1]
            records.time, records.stamps = self.scanner.stamps(time, self.habit)
            if self._date is not None:
                self._add_dates(records, field(self._date)[1], time)
            if self._periods:
                records.keep(records.stamps.kinds != ts.ABSENT)
                records.periods = [partial(passing_times, test, options) for test in self._periods]
        for test in self._conditions:
            records.keep(passing(test, field(test.field)[1], options, records, self._source))
        return records

    def _field_getter(self, records: Records) -> Callable[[str], Named]:
        """A function from a name as the user wrote it to its field, wherever that comes from."""
        header, read = records.names, list(zip(records.names, records.columns, strict=False))
        scanned = dict(zip(reversed(self._scanned), reversed(read), strict=False))

        def source_field(name: str) -> Named:
            if name in self._constants:
                name, cell = self._constants[name]
                return name, arrow.take(cell, np.zeros(records.size, np.int32))
            if records.counts is not None:
                return name, records.counts.column(locate(name, header, self._source))
            return scanned[name]

        made = extracted_fields(self._options, lambda name: source_field(name)[1])
        return lambda name: made.get(fold(name)) or source_field(name)

    def _add_dates(self, records: Records, date: pa.Array, time: pa.Array) -> None:
        """Where a time is only a time of day, read it again joined to its date."""
        stamps, form = records.stamps, self._options.time_format
        assert stamps is not None
        small = (stamps.kinds <= ts.DOUBTFUL) & (np.abs(stamps.clock) < _CLOCK_AS_NUMBER)
        small &= not pa.types.is_timestamp(time.type) and not dating.is_count(form)
        alone = small | (stamps.kinds == ts.UNREADABLE) | dating.lacks_date(form)
        if not (alone := alone & (stamps.kinds != ts.ABSENT)).any():
            return
        date = as_binary(date)
        if ord(":") in columns.unpack(date).data:  # a spreadsheet gives a day its midnight
            date = arrow.replaced(date, r"[ T]00:00(:00(\.0*)?)?Z?$", "", regex=True)
        records.time = columns.joined(date, " " if form else "T", as_binary(time))
        dated = dating.read_stamps(records.time, form, self.habit, joined=True)
        kinds, clock, offsets = (np.where(alone, dated[at], stamps[at]) for at in range(3))
        records.stamps = dating.Stamps(kinds, clock, offsets, dated.shown or stamps.shown)
