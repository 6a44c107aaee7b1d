"""From the fields that a user names to those that a source is asked for, and back.

Every format gets from here its time, whatever that is called, and the fields that its path gives:
`file`, and Hive's partitions.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.errors import DataError, UsageError
from fastfunc.read import columns, times
from fastfunc.read import timestamps as ts
from fastfunc.read.blocks import Layout
from fastfunc.read.bundles.partitions import partitions_of
from fastfunc.read.envelopes import scanner_class
from fastfunc.read.names import FILE, candidates, date_field, resolve_fields, time_field
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Records
from fastfunc.read.typed import TypedFile, TypedScanner, as_binary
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
        names = list(options.fields or (name for name in options.partitions if name in given))
        self._options, self._dated = options, False
        self.habit = habit
        if options.time is not None:
            time = time_field(options.time, fields, source)
            if not candidates(time, fields):
                time = time_field(time, list(given), source)
            date = date_field(time, fields) or date_field(time, list(given))
            self._dated = date is not None
            names += [time] if date is None else [date, time]
            if date is None and times.lacks_date(options.time_format):
                raise UsageError(
                    f"--time-format {options.time_format!r} has no date, and {source} has no field "
                    "'date' to go with it, so the days could not be told apart"
                )
        names += [] if options.weight is None else [options.weight]
        # The name and the one cell of each field that the path gives, by how many fields follow it.
        self._constants: dict[int, tuple[str, pa.Array]] = {}
        scanned = []
        for after, name in enumerate(reversed(names)):
            if candidates(name, list(given)):
                (name,) = resolve_fields([name], list(given), source)
                marks = () if name == FILE else ("", *options.na)
                cell = columns.without(columns.column_of([given[name]]), marks)
                self._constants[after] = name, cell
            else:
                scanned.append(name)
        self.scanner = scanner_for(scanned[::-1])

    @classmethod
    def of_text(
        cls, layout: Layout, options: ReadOptions, source: str, file: str = ""
    ) -> "Selection":
        own = scanner_class(layout)
        scanner_for = partial(own, layout, options, source)
        return cls(options, own.fields_of(layout), source, file, scanner_for, layout.time_habit)

    @classmethod
    def of_typed(cls, own: TypedFile, options: ReadOptions, source: str, file: str) -> "Selection":
        return cls(options, own.fields, source, file, partial(TypedScanner, own, options, source))

    def read(self, part: Any) -> Records:
        """The rows of a chunk of text or of a typed batch."""
        records: Records = self.scanner.read(part)
        names = list(records.names[: len(records.columns)])
        for after, (name, cell) in self._constants.items():
            at = len(records.columns) - after
            records.columns.insert(at, arrow.take(cell, np.zeros(records.size, np.int32)))
            names.insert(at, name)
        if self._options.weight is not None:
            records.weight = records.columns.pop()
            records.weights = self.scanner.weights(records.weight)
        if self._options.time is not None:
            time = records.columns.pop()
            records.time, records.stamps = self.scanner.stamps(time, self.habit)
            if self._dated:
                self._add_dates(records, records.columns.pop(), time)
        if not self._options.counts:  # whose names are also those of the columns of counts
            records.names = tuple(names[: len(records.columns)])
        return records

    def _add_dates(self, records: Records, date: pa.Array, time: pa.Array) -> None:
        """Read the times that are only of a day together with their dates."""
        stamps, form = records.stamps, self._options.time_format
        assert stamps is not None
        small = (stamps.kinds <= ts.DOUBTFUL) & (np.abs(stamps.clock) < _CLOCK_AS_NUMBER)
        small &= not pa.types.is_timestamp(time.type) and not times.is_count(form)
        alone = small | (stamps.kinds == ts.UNREADABLE) | times.lacks_date(form)
        if not (alone := alone & (stamps.kinds != ts.ABSENT)).any():
            return
        date = as_binary(date)
        if ord(":") in columns.unpack(date).data:  # a spreadsheet gives a day its midnight
            date = arrow.replaced(date, r"[ T]00:00(:00(\.0*)?)?Z?$", "", regex=True)
        records.time = columns.joined(date, " " if form else "T", as_binary(time))
        dated = times.read_stamps(records.time, form, self.habit, joined=True)
        kinds, clock, offsets = (np.where(alone, dated[at], stamps[at]) for at in range(3))
        records.stamps = times.Stamps(kinds, clock, offsets, dated.shown or stamps.shown)
