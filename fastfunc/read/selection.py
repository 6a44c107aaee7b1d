"""From the fields that a user names to those that a source is asked for, and back.

Every format gets from here its time, whatever that is called, and the field `file`.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.errors import UsageError
from fastfunc.read import columns, times
from fastfunc.read import timestamps as ts
from fastfunc.read.blocks import Layout
from fastfunc.read.envelopes import scanner_class
from fastfunc.read.names import FILE, candidates, date_field, fold, time_field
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
        scanner_for: Callable[[list[str]], Any],
        habit: str = "",
    ) -> None:
        self.habit = habit
        self._options, names = options, list(options.fields or ())
        lacks_file = not candidates(FILE, fields)
        self._files = [at for at, name in enumerate(names) if lacks_file and fold(name) == FILE]
        names = [name for at, name in enumerate(names) if at not in self._files]
        self._dated = False
        if options.time is not None:
            time = time_field(options.time, fields, source)
            date = date_field(time, fields)
            self._dated = date is not None
            names += [time] if date is None else [date, time]
            if date is None and times.lacks_date(options.time_format):
                raise UsageError(
                    f"--time-format {options.time_format!r} has no date, and {source} has no field "
                    "'date' to go with it, so the days could not be told apart"
                )
        self.scanner = scanner_for(names if options.weight is None else [*names, options.weight])

    @classmethod
    def of_text(cls, layout: Layout, options: ReadOptions, source: str) -> "Selection":
        own = scanner_class(layout)
        scanner_for = partial(own, layout, options, source)
        return cls(options, own.fields_of(layout), source, scanner_for, layout.time_habit)

    @classmethod
    def of_typed(cls, file: TypedFile, options: ReadOptions, source: str) -> "Selection":
        return cls(options, file.fields, source, lambda n: TypedScanner(file, options, source, n))

    def read(self, part: Any, file: str) -> Records:
        """The rows of a chunk of text or of a typed batch, from the input called `file`."""
        records: Records = self.scanner.read(part)
        if self._options.weight is not None:
            records.weight = records.columns.pop()
            records.weights = self.scanner.weights(records.weight)
        if self._options.time is not None:
            time = records.columns.pop()
            records.time, records.stamps = self.scanner.stamps(time, self.habit)
            if self._dated:
                self._add_dates(records, records.columns.pop(), time)
        names = list(records.names[: None if self._options.counts else len(records.columns)])
        for at in self._files:
            everywhere = np.zeros(records.size, np.int32)
            records.columns.insert(at, arrow.take(columns.column_of([file]), everywhere))
            names.insert(at, FILE)
        records.names = tuple(names)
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
