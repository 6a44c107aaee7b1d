"""The last steps that every format shares: times, weights, counts and the lines left out."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.errors import DataError
from fastfunc.read.blocks import Batch, Block, CountCells, Lines, Position, Timeline
from fastfunc.read.options import ReadOptions
from fastfunc.read.text import cells
from fastfunc.read.text.encodings import as_text
from fastfunc.read.times import dating
from fastfunc.read.times import timestamps as ts
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, BoolArray, ByteArray, IntArray
from fastfunc.runtime.jit import Out, kernel

Calendar = tuple[int, ...] | None
NUMBER_FAULTS = {
    cells.EMPTY: "is missing",
    cells.NOT_A_NUMBER: "is not a number",
    cells.NEGATIVE: "is negative",
    cells.FRACTION: "is not a whole number",
    cells.TOO_LARGE: "is too large",
    cells.GROUPED: "may have a thousands separator: write it without",
}
_LEAP_DAY = 59
_IF_DAYS = "a spreadsheet's days, give --time-format excel"
_IF_OTHER = "something else, give --time-format, such as %Y or %H%M"


def quoted(cell: Any) -> str:
    """A cell, short enough for a message."""
    text = as_text(cell) if isinstance(cell, bytes) else str(cell)
    return f"'{text[:60]}…'" if len(text) > 60 else f"'{text}'"


@dataclass
class Records:
    """The cells of a block's well-formed records."""

    size: int
    names: tuple[str, ...]
    columns: list[pa.Array]
    line_of: Callable[[int], int]
    """The line on which a row starts."""
    unit: str = "line"
    starts: Array | None = None  # of each row in its chunk of text
    time: pa.Array | None = None
    stamps: dating.Stamps | None = None
    weight: pa.Array | None = None
    weights: IntArray | None = None
    counts: CountCells | None = None
    skipped: Lines = field(default_factory=Lines)
    filtered: Lines = field(default_factory=Lines)
    notes: list[str] = field(default_factory=list)
    kept: BoolArray | None = None  # the rows that pass `--where` so far; None for all
    periods: list[Callable[[IntArray], BoolArray]] = field(default_factory=list)
    """The `--where` tests on the time, which have to wait until the times are in UTC."""

    def keep(self, passing: BoolArray) -> None:
        self.kept = passing if self.kept is None else self.kept & passing

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def take(self, rows: IntArray) -> None:
        """Go on with these rows, in this order. Times and weights have yet to be read."""
        line_of = self.line_of
        self.size, self.line_of = len(rows), lambda row: line_of(rows[row])
        self.columns = [arrow.take(column, rows) for column in self.columns]
        self.starts = None if self.starts is None else self.starts[rows]

    def set_counts(self, numbers: IntArray, column: Callable[[int], pa.Array], source: str) -> None:
        self.counts, self.columns = CountCells(numbers, column, partial(self.place, source)), []

    def place(self, source: str, row: int) -> str:
        return f"{source}, {self.unit} {self.line_of(row)}"

    def give_years(self, calendar: Calendar, year: int | None, written: float) -> Calendar:
        """Date the times that have no year, going on from `calendar`. Returns the new one."""
        if self.stamps is None or not (yearless := self.stamps.kinds == ts.YEARLESS).any():
            return calendar
        if calendar is None:
            if year is None:
                year = dating.likely_year(int(self.stamps.clock[yearless.argmax()]), written)
                self.notes.append(f"its times have no year, so they start in {year} (see --year)")
            calendar = (year, -1, year, -1)
        state = np.array(calendar, np.int64)
        assign_years(self.stamps.kinds, self.stamps.clock, state)
        return tuple(state.tolist())

    def finish(
        self,
        options: ReadOptions,
        source: str,
        position: Position,
        transform: Callable[[Batch], Any] | None,
    ) -> Block[Any]:
        """Leave out the rows that fail a test or have a bad time or weight, and make the block."""
        utc = self._utc(options, source)
        weights, skipped, bad = self.weights, self.skipped, np.zeros(self.size, np.bool_)
        if self.stamps is not None:
            bad |= self.stamps.kinds >= ts.ABSENT
        timed = ~bad
        for period in self.periods:
            assert utc is not None
            self.keep(period(utc) | bad)
        wanted = np.ones(self.size, np.bool_) if self.kept is None else self.kept
        if weights is not None:
            bad |= weights < 0
            # Skipping weights such as 1,234 would leave out exactly the heaviest rows.
            if (grouped := (weights == cells.GROUPED) & wanted).any():
                row = int(grouped.argmax())
                raise DataError(f"{self.place(source, row)}: {self._weight_fault(row)}")
        if (bad := bad & wanted).any():
            fault = partial(self._fault, options=options)
            skipped = skipped.beside(Lines.of(np.flatnonzero(bad), self.line_of, fault))
        if options.strict and skipped.count:
            line, reason = skipped.first[0]
            raise DataError(f"{source}, {self.unit} {line}: {reason}")
        read = Batch(self.size, self.names, tuple(self.columns), utc, weights, self.counts)
        if self.counts is not None:  # keep every row, since it takes all to recognise totals
            read = replace(read, counts=self.counts._replace(wanted=self.kept))
        else:
            read = read.where(wanted := wanted & ~bad)
        if self.kept is not None and utc is not None:
            read = replace(read, timeline=Timeline(utc[timed], wanted[timed]))
        data = read if transform is None else transform(read)
        size = self.size - int(np.count_nonzero(bad))
        return Block(source, data, size, position, skipped, self.filtered, tuple(self.notes))

    def _time_text(self, row: int) -> str:
        assert self.time is not None
        return quoted(self.time[int(row)].as_py())

    def _utc(self, options: ReadOptions, source: str) -> IntArray | None:
        if self.stamps is None:
            return None
        kinds = self.stamps.kinds
        if (swappable := (kinds == ts.AMBIGUOUS) | (kinds == ts.CONTRARY)).any():
            row = int(swappable.argmax())
            raise DataError(
                f"{self.place(source, row)}: the day and month of {self._time_text(row)} "
                f"{dating.ORDER_FAULTS[kinds[row]]}. Say which comes first with "
                "--time-format dmy or --time-format mdy"
            )
        if (doubtful := kinds == ts.DOUBTFUL).any():
            like_days = dating.like_spreadsheet_days(self.stamps.clock[doubtful])
            for is_day in dict.fromkeys((like_days[0], like_days.all(), like_days.any())):
                self.notes.append(
                    "some times are numbers that, as Unix times, fall in the 1970s. If they are "
                    + (_IF_DAYS if is_day else _IF_OTHER)
                )
        utc, repeated = dating.to_utc(self.stamps, options.timezone)
        if repeated:
            self.notes.append(
                f"times in the hour that {options.timezone} repeats count as its first pass"
            )
        return utc

    def _fault(self, row: int, options: ReadOptions) -> str:
        kind = ts.DATED if self.stamps is None else self.stamps.kinds[row]
        if kind == ts.ABSENT:
            return "the time is missing"
        if kind == ts.NO_LEAP_DAY:
            return f"the time {self._time_text(row)} needs a leap year (see --year)"
        if kind == ts.UNREADABLE:
            fault = "does not fit" if options.time_format else "is in no known form: see"
            return f"the time {self._time_text(row)} {fault} --time-format"
        return self._weight_fault(row)

    def _weight_fault(self, row: int) -> str:
        assert self.weight is not None and self.weights is not None
        code = int(self.weights[row])
        cell = "" if code == cells.EMPTY else quoted(self.weight[int(row)].as_py()) + " "
        return f"the weight {cell}{NUMBER_FAULTS[code]}"


@kernel
def assign_years(kinds: Out[ByteArray], times: Out[IntArray], calendar: Out[IntArray]) -> None:
    """Give each `YEARLESS` time the year that follows from those before it.

    `calendar` holds the year and the day of the latest time, then the same from before the latest
    jump, so that the log can come back from a stray date. A day of -1 is none.
    """
    stand_in = ts.days_before(ts.STAND_IN_YEAR, 1)
    for row in range(len(kinds)):
        if kinds[row] != ts.YEARLESS:
            continue
        day = times[row] // ts.DAY_LENGTH - stand_in
        year, latest = calendar[0], calendar[1]
        if latest >= 0 and abs(day - latest) > 31:
            if calendar[3] >= 0 and abs(day - calendar[3]) <= 2:
                year = calendar[2]
            elif day - latest < -183:
                year += 1
            elif day - latest > 334:
                year -= 1
            calendar[2], calendar[3] = calendar[0], latest
        elif calendar[3] >= 0 and 2 < (day - calendar[3]) % 366 < 31:
            calendar[3] = -1  # the log has moved on, and next passes that day a year later
        calendar[0], calendar[1] = year, day
        if day == _LEAP_DAY and not ts.is_leap(year):
            kinds[row] = ts.NO_LEAP_DAY
        lost = day > _LEAP_DAY and not ts.is_leap(year)
        times[row] += (ts.days_before(year, 1) - stand_in - lost) * ts.DAY_LENGTH
