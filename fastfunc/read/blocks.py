"""What a reader gives."""

from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from fastfunc.errors import DataError
from fastfunc.read.formats import format_class
from fastfunc.read.scan import count_lines
from fastfunc.runtime.arrays import BoolArray, ByteArray, IntArray
from fastfunc.runtime.arrow import call, numbers

Data = TypeVar("Data")
EXAMPLES = 5


@dataclass(frozen=True)
class Batch:
    """The rows of a block that could be read, in file order."""

    size: int
    names: tuple[str, ...]  # the wanted fields, as the source spells them
    columns: tuple[pa.Array, ...]  # one per name: `binary`, or Parquet's own type. Null is missing
    times: IntArray | None = None  # microseconds since 1970 in UTC, if a time was asked for
    weights: IntArray | None = None  # zero or more, if a weight was asked for
    # A matrix with a row for each label in `columns[0]`, if counts were asked for.
    counts: IntArray | None = None

    def where(self, kept: BoolArray, rows: slice = slice(None)) -> "Batch":
        """Only the marked ones among these rows."""
        kept = kept[rows]
        if len(kept) == self.size and kept.all():
            return self
        columns = (call("filter", column[rows], numbers(kept)) for column in self.columns)
        arrays = (self.times, self.weights, self.counts)
        parts = (None if array is None else array[rows][kept] for array in arrays)
        return Batch(int(kept.sum()), self.names, tuple(columns), *parts)


class Problem(NamedTuple):
    line: int  # from 1. In Parquet, the row
    reason: str


class Lines(NamedTuple):
    """Lines that were left out: how many, and the first few."""

    count: int = 0  # type: ignore[assignment]
    first: tuple[Problem, ...] = ()

    def followed_by(self, later: "Lines") -> "Lines":
        return Lines(self.count + later.count, (self.first + later.first)[:EXAMPLES])


@dataclass(frozen=True)
class Layout:
    """What the start of a source says about the rest."""

    format: str
    names: tuple[str, ...] = ()  # the fields. For JSON Lines, those seen so far
    separator: str = ""
    header: str = ""  # a table's header line as written, to notice it when files have been joined
    # Whether bytes that are not UTF-8 stay as they are, rather than mean Windows-1252.
    exact_bytes: bool = False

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

    def for_next_file(self) -> "Position":
        """The start of a file that continues this one, as after rotation."""
        return Position(calendar=self.calendar)

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Position":
        try:
            layout, calendar = saved["layout"], saved["calendar"]
            if layout is not None:
                layout = Layout(**{**layout, "names": tuple(layout["names"])})
            if calendar is not None:
                year, day, earlier_year, earlier_day = map(int, calendar)
                calendar = (year, day, earlier_year, earlier_day)
            return cls(**{**saved, "layout": layout, "calendar": calendar})
        except (KeyError, TypeError, ValueError) as error:
            raise DataError(f"the saved reading position is damaged ({error!r})") from None


@dataclass(frozen=True)
class Block(Generic[Data]):
    """A stretch of a source."""

    source: str
    data: Data  # the `Batch`, or what the caller's `transform` made of them
    size: int  # the number of rows
    position: Position  # just past this block
    # Lines that could not be read.
    skipped: Lines = Lines()  # noqa: RUF009
    # Lines that the pattern does not match.
    filtered: Lines = Lines()  # noqa: RUF009
    notes: tuple[str, ...] = ()  # assumptions that the user should hear of, once each

    def followed_by(self, later: "Block[Any]") -> "Block[None]":
        """What the two left out and assumed, without their data."""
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

    @property
    def data(self) -> ByteArray:
        return np.frombuffer(self.buffer, np.uint8)

    def line_at(self, place: int) -> int:
        return self.start.line + count_lines(self.data, int(place)) + 1
