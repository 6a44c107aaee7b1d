"""What a reader gives: batches of rows, the lines left out, and positions to resume from."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np
import pyarrow as pa

from fastfunc.errors import DataError
from fastfunc.read.filters.keeping import only
from fastfunc.read.formats import format_class
from fastfunc.read.text.encodings import as_text
from fastfunc.read.text.scan import PADDING, count_lines
from fastfunc.runtime.arrays import BoolArray, ByteArray, IntArray

Data = TypeVar("Data")
EXAMPLES = 5
_SHOWN = 200  # characters of a line in a message
_FILLED = re.compile(rb"[^\s\0]")


class CountCells(NamedTuple):
    """Every cell of some rows of a table of counts, whatever its column turns out to be."""

    numbers: IntArray  # a matrix. A negative entry is a code from `text/cells.py`
    column: Callable[[int], pa.Array]  # gives the column with this number, as it is written
    place: Callable[[int], str]  # says where a row is, for a message
    wanted: BoolArray | None = None  # the rows that pass `--where`; None for all


class Timeline(NamedTuple):
    """The times of all rows, even those that `--where` left out, and which the batch kept."""

    times: IntArray
    kept: BoolArray


@dataclass(frozen=True)
class Batch:
    """The rows of a block that could be read, in file order."""

    size: int
    names: tuple[str, ...]  # the wanted fields, as the source spells them
    columns: tuple[pa.Array, ...]  # one per name: `binary`, or Parquet's own type. Null is missing
    times: IntArray | None = None  # microseconds since 1970 in UTC, if a time was asked for
    weights: IntArray | None = None  # zero or more, if a weight was asked for
    counts: CountCells | None = None  # in place of the columns, if counts were asked for
    timeline: Timeline | None = None

    def where(self, kept: BoolArray, rows: slice = slice(None)) -> "Batch":
        """Only the marked ones among these rows."""
        kept = kept[rows]
        if len(kept) == self.size and kept.all():
            return self
        columns = (only(column[rows], kept) for column in self.columns)
        arrays = (self.times, self.weights)
        times, weights = (None if array is None else array[rows][kept] for array in arrays)
        return Batch(int(np.count_nonzero(kept)), self.names, tuple(columns), times, weights)


class Problem(NamedTuple):
    line: int  # from 1. In Parquet, the row
    reason: str


class Lines(NamedTuple):
    """Lines that were left out: how many, and the first few."""

    count: int = 0  # type: ignore[assignment]
    first: tuple[Problem, ...] = ()
    misfit: str = ""  # the first line that does not fit the format, as written

    @classmethod
    def of(cls, rows: IntArray, line: Callable[[int], int], why: Callable[[int], str]) -> "Lines":
        """Count these rows. Only the first few are asked for their line and their reason."""
        return cls(len(rows), tuple(Problem(line(row), why(row)) for row in rows[:EXAMPLES]))

    def followed_by(self, later: "Lines") -> "Lines":
        first = (self.first + later.first)[:EXAMPLES]
        return Lines(self.count + later.count, first, self.misfit or later.misfit)

    def beside(self, other: "Lines") -> "Lines":
        """Merge with other lines left out of the same stretch, keeping the examples in order."""
        first = tuple(sorted(self.first + other.first)[:EXAMPLES])
        return self.followed_by(other)._replace(first=first)


@dataclass(frozen=True)
class Layout:
    """What the start of a source says about the rest."""

    format: str
    names: tuple[str, ...] = ()  # the fields. For JSON Lines, those seen so far
    separator: str = ""
    # A table's header line as written, to notice it when files have been joined; or --log-format.
    header: str = ""
    # Whether bytes that are not UTF-8 stay as they are, rather than mean Windows-1252.
    exact_bytes: bool = False
    missing: tuple[str, ...] = ()  # the format's own marks for a cell that has no value
    framed: bool = False  # whether each row starts with a separator, as in Markdown
    inner: "Layout | None" = None  # of the lines that an envelope carries
    time_habit: str = ""  # such as `d/m`: see `times/dating.py`

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Layout":
        lists = {name: tuple(saved.get(name, ())) for name in ("names", "missing")}
        inner = saved.get("inner") and cls.from_json(saved["inner"])
        return cls(**{**saved, **lists, "inner": inner})

    @property
    def layers(self) -> tuple["Layout", ...]:
        """The layout of each envelope from the outside in, and last that of the lines inside."""
        return (replace(self, inner=None), *(self.inner.layers if self.inner else ()))

    @property
    def title(self) -> str:
        return " in ".join(layer.format for layer in reversed(self.layers))

    @property
    def unit(self) -> str:
        """The word by which messages give a place: line, row or record."""
        return "row" if self.is_typed else format_class(self.format).unit

    @property
    def is_typed(self) -> bool:
        """Whether the source has typed columns, and so rows and not lines."""
        return hasattr(format_class(self.format), "magic")


@dataclass(frozen=True)
class Position:
    """A place between two records, with all that is needed to go on from there."""

    offset: int = 0  # bytes of the decompressed source before this place. In Parquet, rows
    line: int = 0  # lines before this place
    after_cr: bool = False  # whether a line feed here would only complete a CRLF
    encoding: str | None = None
    layout: Layout | None = None
    calendar: tuple[int, ...] | None = None  # which year the times without one have reached
    in_array: bool = False  # whether it is inside a JSON array of records

    def for_next_file(self) -> "Position":
        """The start of a file that continues this one, as after rotation."""
        return Position(calendar=self.calendar)

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Position":
        try:
            layout, calendar = saved["layout"], saved["calendar"]
            if layout is not None:
                layout = Layout.from_json(layout)
            if calendar is not None:
                year, day, earlier_year, earlier_day = map(int, calendar)
                calendar = (year, day, earlier_year, earlier_day)
            return cls(**{**saved, "layout": layout, "calendar": calendar})
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise DataError(f"the saved reading position is damaged ({error!r})") from None


@dataclass(frozen=True)
class Block(Generic[Data]):
    """A stretch of a source."""

    source: str
    data: Data  # the `Batch`, or what the caller's `transform` made of them
    size: int  # the number of rows, those that fail `--where` included
    position: Position  # just past this block
    # Lines that could not be read.
    skipped: Lines = Lines()  # noqa: RUF009
    # Lines that the pattern does not match.
    filtered: Lines = Lines()  # noqa: RUF009
    notes: tuple[str, ...] = ()  # assumptions that the user should hear of, once each

    def followed_by(self, later: "Block[Any]") -> "Block[None]":
        """Merge the sizes, left-out lines and notes of two blocks. Their data is dropped."""
        notes = tuple(dict.fromkeys(self.notes + later.notes))
        lines = self.skipped.followed_by(later.skipped), self.filtered.followed_by(later.filtered)
        return Block(self.source, None, self.size + later.size, later.position, *lines, notes)


@dataclass(frozen=True)
class Chunk:
    """Whole records in UTF-8, laid out as the scanners need them."""

    buffer: bytearray
    size: int
    start: Position
    end: Position

    @classmethod
    def of(cls, text: bytes | memoryview, layout: Layout, *more: Any, line: int = 0) -> Self:
        """A chunk with a copy of some whole lines. `line` is the number of lines before them."""
        buffer = bytearray(len(text) + PADDING)
        buffer[: len(text)] = text
        lines = count_lines(np.frombuffer(buffer, np.uint8), len(text))
        start, end = (Position(line=line + past, layout=layout) for past in (0, lines))
        return cls(buffer, len(text), start, end, *more)

    @property
    def data(self) -> ByteArray:
        return np.frombuffer(self.buffer, np.uint8)

    def line_at(self, place: int) -> int:
        return self.start.line + count_lines(self.data, int(place)) + 1

    def text_at(self, place: int) -> str:
        """The start of the line from here, for a message."""
        return shortened(as_text(bytes(self.buffer[place : place + 1000]).splitlines()[0]))

    def sample_line(self) -> str:
        """The layout's header, or else the first line with text, for a message."""
        if self.start.layout and self.start.layout.header:
            return shortened(self.start.layout.header)
        found = _FILLED.search(self.buffer, 0, self.size)
        return self.text_at(found.start()) if found else ""


def shortened(line: str) -> str:
    return line if len(line) <= _SHOWN else line[:_SHOWN] + "…"


def how_to_describe(line: str) -> str:
    """The end of a message about a source whose format seems to be unknown."""
    return (
        f"  One of its lines is: {line}\n"
        "  To read lines like that, give their layout with --log-format, or a --pattern"
    )
