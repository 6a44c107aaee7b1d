"""Finding a table's header and separator among the first lines of a source."""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from fastfunc.readers.names import fold

SEPARATORS = "\t,;|"
# Stands for no separator: a line is one cell.
WHOLE_LINE = "\n"
_LINES_PER_HEADER = 20


class Record(NamedTuple):
    first: int
    end: int
    separator: str
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


def _record(lines: Sequence[str], first: int, separator: str) -> Record:
    """The record that starts on a line. It ends past `lines` if a quote is still open there."""
    line = lines[first]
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


def _records(lines: Sequence[str], separator: str, first: int = 0) -> Iterator[Record]:
    while first < len(lines):
        record = _record(lines, first, separator)
        if record.filled:
            yield record
        first = record.end


def header_naming(
    lines: Sequence[str], first: int, separators: str, wanted: Sequence[str]
) -> Record | None:
    """The widest reading of a line that has all the wanted names."""
    names = set(map(fold, wanted))
    readings = [_record(lines, first, separator) for separator in separators]
    fitting = [record for record in readings if names <= set(map(fold, record.cells))]
    best = max(fitting, key=lambda record: len(record.cells), default=None)
    if best is not None and len(best.cells) == 1 and len(separators) > 1:
        return best._replace(separator=WHOLE_LINE)
    return best


def fits_under(header: Record, lines: Sequence[str], first: int) -> bool:
    """Whether the record on a line has the shape that the header promises."""
    record = _record(lines, first, header.separator)
    named = max(place for place, cell in enumerate(header.cells) if cell) + 1
    return len(record.cells) >= named and not any(record.cells[len(header.cells) :])


def header_by_shape(lines: Sequence[str], separators: str, surely: bool) -> Record | None:
    """The first full record with the width that most records have; None if this is no table."""
    best, best_score = None, (0.0, 0)
    for separator in separators:
        records = list(_records(lines, separator))
        widths = Counter(len(record.cells) for record in records if len(record.cells) > 1)
        if not widths:
            continue
        width = max(widths, key=lambda width: (widths[width], width))
        # A spreadsheet pads its title to the table's width, with empty cells.
        full = max(record.filled for record in records if len(record.cells) == width)
        least = max(min(full, 2), full - 1 - full // 4)
        header = next(
            record
            for record in records
            if record.filled >= least and (record.filled >= width or len(record.cells) >= width - 1)
        )
        below = [record for record in records if record.first >= header.first]
        share = sum(abs(len(r.cells) - width) <= (r is header) for r in below) / len(below)
        above = len(records) - len(below)
        plausible = share >= 0.7 and (len(below) > 1 or not above) and above <= max(len(below), 8)
        if (plausible or (surely and 2 * len(below) > above)) and (share, width) > best_score:
            best, best_score = header, (share, width)
    if best is None and surely:
        return next(_records(lines, separators if len(separators) == 1 else WHOLE_LINE), None)
    return best
