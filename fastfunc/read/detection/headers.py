"""Finding a table's header and separator among the first lines of a source."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from fastfunc.read.names import has_all

SEPARATORS = "\t,;|"
# Stands for no separator: a line is one cell.
WHOLE_LINE = "\n"
# Stands for any run of spaces and tabs.
BLANKS = "\r"
_LINES_PER_HEADER = 20
_BLANK_SEPARATED = re.compile(r""""((?:[^"\\]|\\.|"")*)"(?!\S)|(\S+)""")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")


class Record(NamedTuple):
    first: int
    end: int
    separator: str
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def reach(self) -> int:
        """The number of cells up to the last that is filled."""
        return max((place + 1 for place, cell in enumerate(self.cells) if cell), default=0)


def unnamed(place: int) -> str:
    return f"column {place + 1}"


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _record(lines: Sequence[str], first: int, separator: str) -> Record:
    """The record that starts on a line. It ends past `lines` if a quote is still open there."""
    line = lines[first]
    if separator == BLANKS:
        cells = ["".join(parts).strip() for parts in _BLANK_SEPARATED.findall(line)]
        return Record(first, first + 1, separator, cells or [""])
    if '"' not in line:
        return Record(first, first + 1, separator, [cell.strip() for cell in line.split(separator)])
    rest = (line + "\n" for line in islice([*lines, ""], first, first + _LINES_PER_HEADER))
    delimiter = "\x1f" if separator == WHOLE_LINE else separator
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=separator != " ")
    try:
        cells = next(reader)
    except csv.Error:  # a cell far too long for a header
        return Record(first, first + 1, separator, line.split(separator))
    return Record(first, first + reader.line_num, separator, [cell.strip() for cell in cells])


def records_of(lines: Sequence[str], separator: str, first: int = 0) -> Iterator[Record]:
    while first < len(lines):
        record = _record(lines, first, separator)
        if record.filled:
            yield record
        first = record.end


def header_naming(
    lines: Sequence[str], first: int, separators: str, wanted: Sequence[str]
) -> Record | None:
    """Split a line by the separator that gives the most cells and all the wanted names."""
    readings = [_record(lines, first, separator) for separator in separators]
    fitting = [record for record in readings if has_all(record.cells, wanted)]
    best = max(fitting, key=lambda record: len(record.cells), default=None)
    if best is None or _is_data(best, lines):
        return None
    if len(best.cells) == 1 and len(separators) > 1:
        return best._replace(separator=WHOLE_LINE)
    return best


def _is_data(record: Record, lines: Sequence[str]) -> bool:
    """Whether a table starts above this record, so that its cells are values and not a header."""
    width = len(record.cells)
    if width == 1:  # only a blank line or a title of several words may come before
        titles = [line.strip() for line in lines[: record.first]]
        return bool(titles and titles[-1]) and not all(" " in line for line in titles if line)
    for number in reversed(range(record.first)):
        above = _record(lines, number, record.separator)
        if width <= 3 and not above.filled:  # what is above may be pairs of a label and a value
            return False
        full = above.filled + (not above.cells[0]) >= record.filled
        if full and len(above.cells) == width and any(above.cells[1:]):
            return True
    return False


def fits_under(header: Record, lines: Sequence[str], first: int) -> bool:
    """Whether the record on a line has the shape that the header promises."""
    record = _record(lines, first, header.separator)
    return len(record.cells) >= header.reach and record.reach <= len(header.cells)


def _first_full(records: Sequence[Record], width: int) -> Record:
    """The first record that is no title or note, which a spreadsheet pads to the table's width."""
    rows = [record for record in records if len(record.cells) == width]
    filled, reach = max(row.filled for row in rows), max(row.reach for row in rows)
    for record, following in pairwise(records):
        all_but_the_label = not record.cells[0] and record.filled == filled - 1
        if 2 * record.filled <= filled and not all_but_the_label:
            continue
        if record.reach >= reach or (record.filled > 2 and following.first == record.end):
            return record
    return rows[0]


def header_by_shape(lines: Sequence[str], separators: str, is_table: bool) -> Record | None:
    """The first full record with the width that most records have; None if this is no table.

    `is_table` says that the source is known to be a table, so that a poor fit is accepted.
    """
    best, best_score = None, (0.0, 0)
    for separator in separators:
        records = list(records_of(lines, separator))
        widths = Counter(len(record.cells) for record in records if len(record.cells) > 1)
        if not widths:
            continue
        width = max(widths, key=lambda width: (widths[width], width))
        header = _first_full(records, width)
        below = [record for record in records if record.first >= header.first]
        share = sum(abs(len(r.cells) - width) <= (r is header) for r in below) / len(below)
        above = len(records) - len(below)
        plausible = share >= 0.7 and (len(below) > 1 or not above) and above <= max(len(below), 8)
        if (plausible or (is_table and 2 * len(below) > above)) and (share, width) > best_score:
            best, best_score = header, (share, width)
    if best is None and is_table:
        return next(records_of(lines, separators if len(separators) == 1 else WHOLE_LINE), None)
    return best


def header_between_blanks(
    lines: Sequence[str], wanted: Sequence[str], is_table: bool
) -> Record | None:
    """The header of a space-separated table. Unless `is_table`, take care not to accept prose."""
    records = list(records_of(lines, BLANKS))
    for at, header in enumerate(records[:_LINES_PER_HEADER]):
        rows = [row.cells for row in records[at + 1 :] if not is_rule(lines[row.first])]
        width, alike = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        if width < 2 or width - len(header.cells) not in (0, 1) or alike < 0.8 * len(rows):
            continue
        columns = zip(*(row for row in rows if len(row) == width), strict=True)
        has_numbers = any(2 * sum(map(is_number, column)) > len(column) for column in columns)
        is_quoted = lines[header.first].lstrip().startswith('"')
        is_plain = has_numbers and not any(map(is_number, header.cells))
        if has_all(header.cells, wanted) and (is_table or is_quoted or is_plain):
            return header
        if alike == len(rows) and not any(map(is_number, header.cells)) and not wanted:
            return None
    return None


def is_rule(line: str) -> bool:
    """Whether a line is drawn with dashes, as under a header."""
    return re.fullmatch(r'[-=:+|,;"\s]*', line) is not None and re.search("[-=]", line) is not None
