"""What every text format shares: a chunk in, the cells of its wanted fields out."""

import re
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np
import pyarrow as pa

from fastfunc.errors import DataError, UsageError
from fastfunc.read import columns
from fastfunc.read.blocks import EXAMPLES, Chunk, Layout, Lines, Problem
from fastfunc.read.names import candidates, locate
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Records
from fastfunc.read.text import scan
from fastfunc.read.times import dating
from fastfunc.runtime.arrays import Array, IntArray

# Without a limit, a file that uses its values as keys would need rows × rows cells.
MAX_FIELDS = 1000
_REASONS = {
    scan.CUT_SHORT: "the line is cut short",
    scan.TOO_FEW: "fewer cells than the header has",
    scan.TOO_MANY: "more cells than the header has",
    scan.OPEN_QUOTE: "a quote is never closed",
    scan.HEADER_AGAIN: "the header again",
}


class Scanner:
    """Reads fields from the chunks of one source. Threads may share it.

    A log format needs only to give the first four class attributes.
    """

    kernel: ClassVar[Callable[..., int]]
    known_fields: ClassVar[tuple[str, ...]] = ()
    start: ClassVar[str | None] = None  # a regular expression for a line that votes for the format
    malformed: ClassVar[str] = ""  # what to say of a line that does not fit
    json_escapes: ClassVar[bool] = False  # whether escapes are JSON's, and not doubled quotes
    open_ended: ClassVar[bool] = False  # whether a field may first appear anywhere
    heads: ClassVar[bool] = False  # whether the lines below one that it claims vote for it too
    trims: ClassVar[bool] = True  # whether the spaces around a cell are removed
    unit: ClassVar[str] = "line"  # the word by which messages give a place

    # For an envelope, which is a format that wraps the lines of another:
    carries: ClassVar[str | None] = None  # the field that may hold a line of another format
    keeps_names: ClassVar[bool] = False  # whether its fields win over those of that line
    sure_start: ClassVar[str] = ""  # a stricter pattern, if other text may match `start` too
    unopened: ClassVar[str | None] = None  # the format to read it as, if it is not opened

    @classmethod
    def claims(cls, line: str) -> bool:
        return cls.start is not None and re.match(cls.start, line) is not None

    @classmethod
    def layout_of(cls, name: str, lines: Sequence[str], options: ReadOptions) -> Layout:
        return Layout(name, cls.known_fields, exact_bytes=True)

    @classmethod
    def layout_after(cls, layout: Layout, buffer: bytearray, size: int) -> Layout:
        """The layout that is in force after the first `size` bytes, which are whole lines."""
        return layout

    @classmethod
    def whole_records(cls, layout: Layout, buffer: bytearray, size: int, held: int) -> int:
        """How many of the first `size` bytes, which are whole lines, make whole records.

        An earlier call found no whole record in the first `held` bytes.
        """
        return size

    @classmethod
    def fields_of(cls, layout: Layout) -> tuple[str, ...]:
        return layout.names

    @classmethod
    def usual_fields(cls, layout: Layout) -> tuple[str, ...]:
        """The fields that are read if none is named. They come first in `fields_of`."""
        return cls.fields_of(layout)

    def __init__(
        self, layout: Layout, options: ReadOptions, source: str, named: Sequence[str]
    ) -> None:
        """Prepare to read the `named` fields, after the usual ones if the options name none."""
        self.layout, self.options, self.source = layout, options, source
        fields = self.fields = self.fields_of(layout)
        if self.open_ended:
            fields += tuple(dict.fromkeys(name for name in named if not candidates(name, fields)))
        places = list(range(len(self.unnamed_fields())))
        places += [locate(name, fields, source) for name in named]
        if self.open_ended and len(places) > MAX_FIELDS:
            raise DataError(f"{source} has over {MAX_FIELDS:,} keys: name the wanted ones")
        if options.groups != (layout.names if layout.format == "pattern" else None):
            raise UsageError(f"{source} was begun with another --pattern")
        self.names = tuple(fields[place] for place in places)
        # Each field is scanned once, into its slot, however often it is wanted.
        self.scanned = {place: fields[place] for place in sorted(places)}
        self.slots = np.full(max(len(fields), len(layout.names)), -1, np.int64)
        self.slots[list(self.scanned)] = range(len(self.scanned))
        self._wanted_slots = self.slots[places].tolist()
        self.seen = np.array([place < len(self.fields) for place in self.scanned], np.uint8)

    def unnamed_fields(self) -> tuple[str, ...]:
        """The fields that are read although the options do not name them."""
        if self.options.fields is not None:
            return ()
        if self.options.every_field:
            return self.fields[: MAX_FIELDS if self.open_ended else None]
        return self.usual_fields(self.layout)

    @property
    def never_seen(self) -> list[str]:
        """The wanted fields that no line has had so far, where lines name their own."""
        names = zip(self.scanned.values(), self.seen, strict=True)
        return [name for name, seen in names if not seen]

    def read(self, chunk: Chunk) -> Records:
        records = self.read_as_written(chunk)
        decoded = (self.decoded(column, records) for column in records.columns)
        records.columns = [columns.without(column, self.options.na) for column in decoded]
        return records

    def read_as_written(self, chunk: Chunk) -> Records:
        spans, records = self.find_records(chunk)
        by_slot = self.cells(chunk, spans, records)
        records.names, records.columns = self.names, [by_slot[slot] for slot in self._wanted_slots]
        return records

    def scan(self, work: scan.Scan, chunk: Chunk) -> int:
        return type(self).kernel(work)

    def most_records(self, chunk: Chunk) -> int:
        return chunk.end.line - chunk.start.line + 1

    def spans_shape(self, chunk: Chunk) -> tuple[int, int]:
        """The most good records that a chunk may hold, and the spans in each."""
        return self.most_records(chunk), len(self.scanned)

    def find_records(self, chunk: Chunk) -> tuple[Array, Records]:
        """Scan a chunk. Returns the good records' spans, and `Records` with no columns yet."""
        spans, most = np.zeros((*self.spans_shape(chunk), 2), np.int32), self.most_records(chunk)
        starts, verdicts = np.empty(most, np.int32), np.empty(most, np.uint8)
        work = scan.Scan(chunk.data, chunk.size, self.slots, spans, starts, verdicts)
        size = self.scan(work, chunk)
        starts, verdicts = starts[:size], verdicts[:size]
        bad = np.flatnonzero(verdicts)
        if len(too_deep := bad[verdicts[bad] == scan.TOO_DEEP]):
            raise DataError(
                f"{self.source}, {self.unit} {chunk.line_at(starts[too_deep[0]])}: "
                f"JSON is nested past the limit of {scan.MAX_DEPTH} levels"
            )
        first = tuple(
            Problem(chunk.line_at(starts[row]), _REASONS.get(verdicts[row], self.malformed))
            for row in bad[:EXAMPLES]
        )
        good = starts[verdicts == scan.GOOD] if len(bad) else starts
        records = Records(len(good), (), [], lambda row: chunk.line_at(good[row]), starts=good)
        records.skipped = Lines(len(bad), first, chunk.text_at(starts[bad[0]]) if first else "")
        return spans[: len(good)], records

    def cells(self, chunk: Chunk, spans: Array, records: Records) -> list[pa.Array]:
        """A column for each slot."""
        return [self.gather(chunk, spans, slot) for slot in range(len(self.scanned))]

    def gather(self, chunk: Chunk, spans: Array, slot: int) -> pa.Array:
        return columns.gather(chunk.data, spans, slot, self.json_escapes, self.trims)

    def decoded(self, column: pa.Array, records: Records, always: bool = False) -> pa.Array:
        if columns.all_utf8(column):
            return column
        if always or not self.layout.exact_bytes:
            records.note("bytes that are not UTF-8 were read as Windows-1252 (see --encoding)")
            return columns.as_utf8(column)
        if self.options.encoding is None:
            records.note("bytes that are not UTF-8 were kept as they are (see --encoding)")
        return column

    def weights(self, column: pa.Array) -> IntArray:
        """Read the column of weights, which is the last wanted field, as whole numbers."""
        return columns.whole_numbers(column, self.layout.separator == ";")

    def stamps(self, column: pa.Array, habit: str) -> tuple[pa.Array, dating.Stamps]:
        """A column from which to quote the bad times, and the times."""
        return column, dating.read_stamps(column, self.options.time_format, habit)


class WholeLines(Scanner):
    """A format that takes its rows from whole lines by other means than a kernel."""

    kernel = scan.scan_lines

    def spans_shape(self, chunk: Chunk) -> tuple[int, int]:
        return self.most_records(chunk), 1

    def cells(self, chunk: Chunk, spans: Array, records: Records) -> list[pa.Array]:
        by_slot, lines = self.split(columns.gather(chunk.data, spans, 0, trim=False), records)
        records.starts = None  # of no use here, and as many as the words
        records.take(lines)
        return by_slot

    def split(self, lines: pa.Array, records: Records) -> tuple[list[pa.Array], IntArray]:
        """A column for each slot, and which of the lines each row is from."""
        raise NotImplementedError


class KeyedLines(Scanner):
    """A format in which each line names its own fields."""

    json_escapes = open_ended = True
    trims = False  # spaces between quotes are data

    def wanted_keys(self) -> tuple[Array, IntArray]:
        """Slot k is for the key names[bounds[k]:bounds[k + 1]]. Finding it sets seen[k]."""
        bounds, names = columns.unpack(columns.column_of([*self.scanned.values()]))
        return names, bounds.astype(np.int64)
