"""What every text format shares: a chunk in, the cells of its wanted fields out."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar

import numpy as np
import pyarrow as pa

from fastfunc.errors import DataError, UsageError
from fastfunc.read import columns, scan, times
from fastfunc.read.blocks import EXAMPLES, Chunk, Layout, Lines, Problem
from fastfunc.read.names import has_all, locate
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Records
from fastfunc.runtime.arrays import Array, IntArray

_REASONS = {
    scan.CUT_SHORT: "the line is cut short",
    scan.TOO_FEW: "fewer cells than the header has",
    scan.TOO_MANY: "more cells than the header has",
    scan.OPEN_QUOTE: "a quote is never closed",
    scan.HEADER_AGAIN: "the header again",
}


class Scanner:
    """Reads the wanted fields from the chunks of one source. Threads may share it.

    A log format needs only to give the first four class attributes.
    """

    kernel: ClassVar[Callable[..., int]]
    known_fields: ClassVar[tuple[str, ...]] = ()
    start: ClassVar[re.Pattern[str] | None] = None  # of a line, by which the format is detected
    malformed: ClassVar[str] = ""  # what to say of a line that does not fit
    json_escapes: ClassVar[bool] = False  # in a marked cell, or else doubled quotes

    @classmethod
    def claims(cls, line: str) -> bool:
        return cls.start is not None and bool(cls.start.match(line))

    @classmethod
    def settles(cls, line: str, wanted: Sequence[str], named_as_table: bool) -> bool:
        """Whether one line that it claims is enough to decide for this format."""
        return not named_as_table and has_all(cls.known_fields, wanted)

    @classmethod
    def layout_of(cls, name: str, lines: Sequence[str]) -> Layout:
        return Layout(name, cls.known_fields, exact_bytes=True)

    @classmethod
    def fields_of(cls, layout: Layout) -> tuple[str, ...]:
        return layout.names

    def __init__(self, layout: Layout, options: ReadOptions, source: str) -> None:
        self.layout, self.options, self.source = layout, options, source
        self.fields = self.fields_of(layout)
        fields, places = self.choose()
        if options.counts and (layout.format != "csv" or len(fields) < 2):
            raise DataError(f"{source} is not a table with a column of labels and then counts")
        if options.groups != (layout.names if layout.format == "pattern" else None):
            raise UsageError(f"{source} was begun with another --pattern")
        self.names = tuple(fields[place] for place in places)
        # Each field is scanned once, into its slot, however often it is wanted.
        self.scanned = {place: fields[place] for place in sorted(places)}
        self.slots = np.full(max(len(fields), len(layout.names)), -1, np.int64)
        self.slots[list(self.scanned)] = range(len(self.scanned))
        self._wanted_slots = self.slots[places].tolist()
        self.seen = np.array([place < len(self.fields) for place in self.scanned], np.uint8)

    def choose(self) -> tuple[tuple[str, ...], list[int]]:
        """The fields that may occur, and the places of the wanted ones among them."""
        return self.fields, self.places(self.fields, len(self.fields))

    def places(self, fields: tuple[str, ...], usual: int) -> list[int]:
        """If no field is named, the `usual` first ones are wanted."""
        named = [locate(name, fields, self.source) for name in self.options.wanted]
        return [*range(usual if self.options.fields is None else 0), *named]

    @property
    def never_seen(self) -> list[str]:
        """The wanted fields that no line has had so far, where lines name their own."""
        names = zip(self.scanned.values(), self.seen, strict=True)
        return [name for name, seen in names if not seen]

    def scan(self, work: scan.Scan) -> int:
        return type(self).kernel(work)

    def spans_shape(self, chunk: Chunk, lines: int) -> tuple[int, int]:
        """The most records that a chunk may hold, and the spans in each."""
        return lines, len(self.scanned)

    def cells(self, chunk: Chunk, spans: Array, records: Records) -> list[pa.Array]:
        """A column for each slot."""
        gather = partial(columns.gather, chunk.data, spans, json=self.json_escapes)
        return [self.decoded(gather(slot), records) for slot in range(len(self.scanned))]

    def weights(self, column: pa.Array) -> IntArray:
        return columns.whole_numbers(column, self.layout.separator == ";")

    def read(self, chunk: Chunk) -> Records:
        spans, _, records = self.find_records(chunk)
        found = [columns.without(own, self.options.na) for own in self.cells(chunk, spans, records)]
        records.columns = [found[slot] for slot in self._wanted_slots]
        if self.options.weight is not None:
            records.weight = records.columns.pop()
            records.weights = self.weights(records.weight)
        if self.options.time is not None:
            records.time = records.columns.pop()
            records.stamps = times.read_stamps(records.time, self.options.time_format)
        records.names = self.names[: len(records.columns)]
        return records

    def find_records(self, chunk: Chunk) -> tuple[Array, Array, Records]:
        """The spans and the starts of the good records; and those, as yet without columns."""
        lines = chunk.end.line - chunk.start.line + 1
        spans = np.zeros((*self.spans_shape(chunk, lines), 2), np.int32)
        starts, verdicts = np.empty(lines, np.int32), np.empty(lines, np.uint8)
        size = self.scan(scan.Scan(chunk.data, chunk.size, self.slots, spans, starts, verdicts))
        starts, verdicts = starts[:size], verdicts[:size]
        bad = np.flatnonzero(verdicts)
        if len(too_deep := bad[verdicts[bad] == scan.TOO_DEEP]):
            raise DataError(
                f"{self.source}, line {chunk.line_at(starts[too_deep[0]])}: "
                f"JSON is nested past the limit of {scan.MAX_DEPTH} levels"
            )
        first = tuple(
            Problem(chunk.line_at(starts[row]), _REASONS.get(verdicts[row], self.malformed))
            for row in bad[:EXAMPLES]
        )
        good = starts[verdicts == scan.GOOD] if len(bad) else starts
        records = Records(len(good), (), [], lambda row: chunk.line_at(good[row]))
        records.skipped = Lines(len(bad), first)
        return spans[: len(good)], good, records

    def decoded(self, column: pa.Array, records: Records, always: bool = False) -> pa.Array:
        if columns.all_utf8(column):
            return column
        if always or not self.layout.exact_bytes:
            records.note("bytes that are not UTF-8 were read as Windows-1252 (see --encoding)")
            return columns.as_utf8(column)
        if self.options.encoding is None:
            records.note("bytes that are not UTF-8 were kept as they are (see --encoding)")
        return column


class WholeLines(Scanner):
    """A format that takes its rows from whole lines by other means than a kernel."""

    kernel = scan.scan_lines

    def spans_shape(self, chunk: Chunk, lines: int) -> tuple[int, int]:
        return lines, 1

    def cells(self, chunk: Chunk, spans: Array, records: Records) -> list[pa.Array]:
        found, lines = self.split(columns.gather(chunk.data, spans, 0, trim=False), records)
        line_of = records.line_of
        records.size, records.line_of = len(lines), lambda row: line_of(lines[row])
        return found

    def split(self, lines: pa.Array, records: Records) -> tuple[list[pa.Array], IntArray]:
        """A column for each slot, and which of the lines each row is from."""
        raise NotImplementedError
