"""Delimited tables, such as CSV and TSV.

A quote opens a cell only at the cell's start, and only if its partner comes right before a
separator or a line end. Failing that, the cell is plain text when the partner is on the same line,
and otherwise that one line is bad: a stray quote never swallows the rows after it.

Where this standard reading fails, a line gets another: with quotes escaped by backslashes, or in
TSV with quotes that are only text.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastfunc.read import columns
from fastfunc.read.blocks import Chunk, Layout
from fastfunc.read.detection.headers import BLANKS, unnamed
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Records
from fastfunc.read.text import scan
from fastfunc.read.text.cells import trim
from fastfunc.read.text.scan import byte_at, find, is_line_end, is_space, line_end, put
from fastfunc.read.text.scanner import Scanner
from fastfunc.runtime.arrays import Array, ByteArray, IntArray
from fastfunc.runtime.jit import kernel, loop, signed
from fastfunc.runtime.machine import LANES, leading_zeros, matches, trailing_zeros

BACKSLASH, CR, LF, QUOTE, SPACE, TAB = b'\\\r\n" \t'
# Past this many bytes, a quote is taken to have no partner.
MAX_QUOTED_BYTES = 8 << 20
_TOTALS = re.compile(rb'[\s",;]*(grand )?totals?:?["\s]*[,;|\t]', re.IGNORECASE)
_PLAIN, _QUOTED, _ESCAPED, _BROKEN, _UNFINISHED = range(5)
_ALL_LANES, _LAST_LANE = (1 << LANES) - 1, LANES - 1


class DelimitedTable(Scanner):
    trims = False  # the kernel trims the cells that are not quoted

    @classmethod
    def fields_of(cls, layout: Layout) -> tuple[str, ...]:
        """The columns up to the last that has a name. One with none is called by its number."""
        named = max((place + 1 for place, name in enumerate(layout.names) if name), default=0)
        return tuple(name or unnamed(at) for at, name in enumerate(layout.names[:named]))

    def __init__(
        self, layout: Layout, options: ReadOptions, source: str, named: Sequence[str]
    ) -> None:
        super().__init__(layout, options, source, named)
        if layout.framed:
            self.slots = np.append(-1, self.slots)

    @classmethod
    def whole_records(cls, layout: Layout, buffer: bytearray, size: int, held: int) -> int:
        if buffer.find(b'"', held, size) < 0:
            if not held:
                return size
            if size <= MAX_QUOTED_BYTES:
                return 0
        return whole_records(np.frombuffer(buffer, np.uint8), size, _dialect(layout))

    def spans_shape(self, chunk: Chunk) -> tuple[int, int]:
        rows = min(self.most_records(chunk), chunk.size // max(len(self.fields), 1) + 1)
        return rows, len(self.scanned)

    def scan(self, work: scan.Scan, chunk: Chunk) -> int:
        header = columns.unpack(columns.column_of([self.layout.header])).data
        return scan_csv(work, _dialect(self.layout), header)

    def find_records(self, chunk: Chunk) -> tuple[Array, Records]:
        spans, records = super().find_records(chunk)
        assert records.starts is not None
        if records.size and _TOTALS.match(chunk.buffer, records.starts[-1]):
            records.note("a row that starts with 'Total' was read like any other")
        return spans, records


class Dialect(NamedTuple):
    separator: int
    runs: bool  # whether any run of spaces and tabs is one separator
    named: int  # the cells that a row needs
    width: int  # the cells that it may fill
    bare_quotes: bool  # whether a quote that starts a cell may be only text


def _dialect(layout: Layout) -> Dialect:
    runs, named = layout.separator == BLANKS, len(DelimitedTable.fields_of(layout))
    separator = SPACE if runs else ord(layout.separator)
    width = len(layout.names) + layout.framed
    # Each such quote costs a look along its row, so rows of thousands of cells are spared.
    bare_quotes = separator == TAB and width <= 1000
    return Dialect(separator, runs, named + layout.framed, width, bare_quotes)


@loop
def _skip_padding(data: ByteArray, at: int, separator: int) -> int:
    while is_space(byte_at(data, at)) and byte_at(data, at) != separator:
        at += 1
    return at


@loop
def _quoted(data: ByteArray, opening: int, size: int, separator: int) -> tuple[int, int, int]:
    """What kind of cell a quote opens, its closing quote, and the cell's end."""
    kind, one_line = _QUOTED, True
    at = opening + 1
    while at < size:
        at = find(data, at, QUOTE)
        if at - opening > MAX_QUOTED_BYTES and not one_line:
            return _BROKEN, at, at
        if byte_at(data, at) != QUOTE:
            kind, one_line = _ESCAPED, False
            at += 1
        elif byte_at(data, at + 1) == QUOTE:
            kind = _ESCAPED
            at += 2
        else:
            end = _skip_padding(data, at + 1, separator)
            if byte_at(data, end) == separator or is_line_end(byte_at(data, end)):
                return kind, at, end
            return (_PLAIN if one_line else _BROKEN), at, at
    return _UNFINISHED, at, at


@loop
def _is_full_line(data: ByteArray, at: int, width: int) -> bool:
    """Whether the line around `at` has a whole row's tabs, if its quotes mean nothing."""
    before, tabs = at, 0
    while before > 0 and tabs < width and not is_line_end(byte_at(data, before - 1)):
        before -= 1
        tabs += byte_at(data, before) == TAB
    at = find(data, at, TAB)
    while byte_at(data, at) == TAB and tabs < width:
        at, tabs = find(data, at + 1, TAB), tabs + 1
    return tabs == width - 1


@loop
def _opened(data: ByteArray, opening: int, size: int, dialect: Dialect) -> tuple[int, int, int]:
    """As `_quoted`, but in TSV a quote that would swallow the cells of whole rows is only text."""
    kind, last, end = _quoted(data, opening, size, dialect.separator)
    if not dialect.bare_quotes or kind == _PLAIN:
        return kind, last, end
    is_one_cell = kind < _BROKEN and last < find(data, opening, TAB)
    if is_one_cell or not _is_full_line(data, opening, dialect.width):
        return kind, last, end
    following = line_end(data, opening)
    bare = kind == _BROKEN or last < following
    following += 1 + (byte_at(data, following) == CR and byte_at(data, following + 1) == LF)
    if not bare and following < size:
        bare = _is_full_line(data, following, dialect.width)
    return (_PLAIN if bare else kind), last, end


@loop
def _regular_records(data: ByteArray, record: int, size: int, separator: int) -> int:
    """Pass the records from `record` on whose quotes all stand exactly where RFC 4180 has them."""
    at, may_open, was_inside, was_closed = record, 1, 0, 0
    while at + LANES <= size and at + LANES - record < MAX_QUOTED_BYTES:
        quotes, ends = matches(data, at, QUOTE), matches(data, at, LF) | matches(data, at, CR)
        inside = scan.inside_quotes(quotes, was_inside)
        marks, closing = quotes | ends | matches(data, at, separator), quotes & ~inside
        stray = quotes & inside & ~(marks << 1 | may_open) | (closing << 1 | was_closed) & ~marks
        stray &= _ALL_LANES
        ends &= ~inside & ((stray & -stray) - 1)
        if ends:
            record = at + 64 - leading_zeros(ends)
        if stray:
            break
        may_open, was_closed = marks >> _LAST_LANE, closing >> _LAST_LANE
        was_inside = inside >> _LAST_LANE
        at += LANES
    return record


@kernel
def whole_records(data: ByteArray, size: int, dialect: Dialect) -> int:
    """How many of the `size` bytes are records that no later bytes can change."""
    separator = dialect.separator
    record = at = _regular_records(data, signed(0), size, separator)
    while at < size:
        floor = at
        at = find(data, at, QUOTE)
        if byte_at(data, at) != QUOTE:
            record = at = _regular_records(data, at + 1, size, separator)
            continue
        before = at - 1
        while before >= floor and byte_at(data, before) != separator:
            if not is_space(byte_at(data, before)):
                break
            before -= 1
        if before >= record and byte_at(data, before) != separator:
            at += 1
            continue
        kind, _, end = _opened(data, at, size, dialect)
        if kind == _UNFINISHED:
            break
        if kind == _BROKEN:
            at = line_end(data, at)
        else:
            at = find(data, at, separator) if kind == _PLAIN else end
    return record


@loop
def _simple_record(
    data: ByteArray, first: int, separator: int, slots: IntArray, spans: Array, row: int
) -> tuple[int, int]:
    """Scan a line whose quotes only wrap whole cells. Gives its cell count (else 0) and end."""
    at, cells, may_open, was_inside, was_closed = first, 0, 1, 0, 0
    while True:
        stops = matches(data, at, LF) | matches(data, at, CR)
        stop = stops & -stops
        line = (stop << 1) - 1 & _ALL_LANES
        ends, quotes = matches(data, at, separator) & line | stop, matches(data, at, QUOTE) & line
        if quotes | was_inside | was_closed:
            inside = scan.inside_quotes(quotes, was_inside)
            ends, closing = ends & ~inside, quotes & ~inside
            stray = quotes & inside & ~(ends << 1 | may_open) | (closing << 1 | was_closed) & ~ends
            if stray & _ALL_LANES or stop & inside:
                return 0, at
            was_inside, was_closed = inside >> _LAST_LANE, closing >> _LAST_LANE
        may_open = ends >> _LAST_LANE
        while ends:
            end = at + trailing_zeros(ends)
            slot = slots[np.uint64(cells)] if cells < len(slots) else -1
            if slot >= 0:
                if byte_at(data, first) == QUOTE:
                    put(spans, row, slot, first + 1, end - 1)
                else:
                    put(spans, row, slot, *trim(data, first, end))
            cells += 1
            first = end + 1
            ends &= ends - 1
        if stop:
            return cells, first - 1
        at += LANES


@loop
def _backslashed(data: ByteArray, opening: int, separator: int) -> tuple[int, int, int]:
    """As `_quoted`, on one line, where a backslash escapes a quote."""
    last = scan.closing_quote(data, opening + 1)
    if byte_at(data, last) != QUOTE:
        return _BROKEN, last, last
    end = _skip_padding(data, last + 1, separator)
    closes = byte_at(data, end) == separator or is_line_end(byte_at(data, end))
    return (_QUOTED if closes else _BROKEN), last, end


@loop
def _without_backslashes(data: ByteArray, at: int, last: int) -> int:
    """Rewrite a cell in its place, and return its new end."""
    to = at
    while at < last:
        at += byte_at(data, at) == BACKSLASH and byte_at(data, at + 1) in (QUOTE, BACKSLASH)
        data[to] = data[at]
        at, to = at + 1, to + 1
    return to


@loop
def _any_record(
    work: scan.Scan, at: int, dialect: Dialect, row: int, backslashes: bool
) -> tuple[int, int, int, bool]:
    """Scan a record with any kind of quoting.

    Returns its number of cells (-1 for a stray quote), the number up to the last filled one, its
    end, and whether a quote that began a cell had to be taken as text.
    """
    data, size, slots, spans, _, _ = work
    separator, cells, filled, doubted = dialect.separator, 0, 0, False
    while True:
        first = scan.skip_spaces(data, at) if dialect.runs else _skip_padding(data, at, separator)
        if dialect.runs and is_line_end(byte_at(data, first)):
            return cells, filled, first, doubted
        kind = _PLAIN
        last = end = first
        if byte_at(data, first) == QUOTE:
            if backslashes:
                kind, last, end = _backslashed(data, first, separator)
            else:
                kind, last, end = _opened(data, first, size, dialect)
            if (
                kind == _UNFINISHED
                and dialect.bare_quotes
                and _is_full_line(data, first, dialect.width)
            ):
                kind = _PLAIN
            if kind >= _BROKEN:
                return -1, 1, line_end(data, first), True
            doubted |= kind == _PLAIN
        if kind == _PLAIN:
            end = scan.find_either(data, first, separator, TAB if dialect.runs else separator)
            first, last = trim(data, first, end)
        else:
            first += 1
        if cells < len(slots):
            put(spans, row, slots[cells], ~first if kind == _ESCAPED else first, last)
        cells += 1
        if trim(data, first, last)[0] < last:
            filled = cells
        if is_line_end(byte_at(data, end)):
            return cells, filled, end, doubted
        at = end + 1


@loop
def _has_escaped_quote(data: ByteArray, at: int) -> bool:
    at = find(data, at, BACKSLASH)
    while byte_at(data, at) == BACKSLASH and byte_at(data, at + 1) != QUOTE:
        at = find(data, at + 1, BACKSLASH)
    return byte_at(data, at) == BACKSLASH


@loop
def _best_record(work: scan.Scan, at: int, dialect: Dialect, row: int) -> tuple[int, int, int]:
    """Scan a record in the standard way. If that fails, try backslashes as escapes."""
    data, spans = work.data, work.spans
    cells = filled = end = 0
    for attempt in range(3):
        cells, filled, end, doubted = _any_record(work, at, dialect, row, attempt == 1)
        fits = not doubted and dialect.named <= cells and filled <= dialect.width
        if attempt == 1 and fits:
            for slot in range(spans.shape[1]):
                first, last = spans[row, slot, 0] + 0, spans[row, slot, 1] + 0
                if first > 0 and byte_at(data, first - 1) == QUOTE:
                    spans[row, slot, 1] = _without_backslashes(data, first, last)
        if fits or (attempt == 0 and not _has_escaped_quote(data, at)):
            break
        if attempt < 2:
            scan.clear_row(spans, row)
    return cells, filled, end


@loop
def _line_equals(data: ByteArray, first: int, last: int, text: ByteArray) -> bool:
    """Whether the line is `text`, perhaps after a byte-order mark."""
    if last - first != len(text) and (last - first != len(text) + 3 or data[first] != 0xEF):
        return False
    same = 0
    while same < len(text) and byte_at(data, last - len(text) + same) == byte_at(text, same):
        same += 1
    return same == len(text)


@kernel
def scan_csv(work: scan.Scan, dialect: Dialect, header: ByteArray) -> int:
    """Scan a chunk of a table. The span of a cell with escapes starts at `~first`."""
    data, size, slots, spans, starts, verdicts = work
    separator, named = dialect.separator, dialect.named
    records = row = at = 0
    while at < size:
        byte = byte_at(data, at)
        if is_line_end(byte):
            at += 1
            continue
        cells, end = 0, at
        if not dialect.runs:
            cells, end = _simple_record(data, at, separator, slots, spans, row)
        filled = cells
        if byte == QUOTE:
            byte = byte_at(data, at + 1)
        # A row whose first cell may be blank may be blank throughout.
        if not max(named, 1) <= cells <= len(slots) or byte in (separator, QUOTE) or byte <= SPACE:
            cells, filled, end = _best_record(work, at, dialect, row)
        verdict = scan.GOOD
        if cells < 0:
            verdict = scan.OPEN_QUOTE
        elif cells < named:
            verdict = scan.TOO_FEW
        elif filled > len(slots):
            verdict = scan.TOO_MANY
        elif named > 1 and _line_equals(data, at, end, header):
            verdict = scan.HEADER_AGAIN
        if filled:
            starts[records], verdicts[records] = at, verdict
            records += 1
        if filled and verdict == scan.GOOD:
            row += 1
        else:
            # Only the cells just written, so that short lines in a wide table stay cheap.
            for cell in range(min(len(slots), end - at + 1)):
                put(spans, row, slots[cell], 0, 0)
        at = end + 1
    return records
