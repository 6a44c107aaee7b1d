"""What stands around a table's header: comments, row names, a rule, units, or no header at all."""

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from fastfunc.read.blocks import Layout
from fastfunc.read.counts.starts import has_no_header
from fastfunc.read.detection import headers
from fastfunc.read.detection.headers import Record, is_number, is_rule, records_of
from fastfunc.read.options import ReadOptions

_BRACKETED = r"\(.*\)|\[.*\]|<\w+>|#q2:types"
UNIT = re.compile(
    rf"{_BRACKETED}|%|°\w?|[kcmµμun]?(m|g|l|s|mol)[23²³]?(/\S+)?|ind\.?|units?|counts?|reads|years?"
    r"|days?|u?int(eger|\d+)?|float\d*|double|numeric|number|str(ing)?|text|categorical|date|bool",
    re.IGNORECASE,
)
MISSING = re.compile(r"n\.?/?[ad]\.?|nan|null|none|nil|missing|unknown|[-?.]+|\\N|#.*|[<>].*", re.I)


class Found(NamedTuple):
    layout: Layout
    before_rows: int = 0  # the number of lines before the first row of data
    notes: tuple[str, ...] = ()


def without_comments(lines: Sequence[str], separators: str) -> list[str]:
    """Blank the `#` lines at the top. The last is kept if it is the header, as `#OTU ID` is."""
    top = list(takewhile(lambda line: line.lstrip('" ')[:1] in ("", "#"), lines))
    marked = [number for number, line in enumerate(top) if line.strip()]
    if not marked:
        return list(lines)
    kept = marked[-1]
    if len(top) < len(lines) and not any(_is_header(lines, kept, mark) for mark in separators):
        kept = len(top)
    return [""] * kept + list(lines[kept:])


def _is_header(lines: Sequence[str], comment: int, separator: str) -> bool:
    records = records_of(lines, separator, comment)
    header, row = next(records, None), next(records, None)
    if header is None or row is None or not 1 < len(header.cells) == len(row.cells):
        return False
    is_tight = not lines[comment].lstrip('" #').startswith(" ") and "# " not in lines[comment][:3]
    return header.filled > 1 and (is_tight or any(map(is_number, row.cells)))


def table_under(header: Record, lines: Sequence[str], options: ReadOptions) -> Found:
    """The layout of the table that starts with this record."""
    notes: list[str] = []
    if options.no_header or (options.counts and has_no_header(header, lines, notes)):
        names = tuple(map(headers.unnamed, range(header.reach)))
        return Found(Layout("csv", names, header.separator), header.first, tuple(notes))
    text, end = lines[header.first] if header.end == header.first + 1 else "", header.end
    if ruled := end < len(lines) and _is_rule_under(header, lines[end]):
        end += 1
    header = _with_row_names(header, lines, end, notes)
    rows = list(records_of(lines, header.separator, end))
    if rows and not ruled and not options.counts and _is_units(rows, notes):
        end = rows[0].end
    framed = ruled and header.separator == "|" and not header.cells[0] and not header.cells[-1]
    layout = Layout("csv", tuple(header.cells[framed:]), header.separator, text, framed=framed)
    return Found(layout, min(end, len(lines)), tuple(notes))


def may_be_furniture(line: str) -> bool:
    """Whether the line under a header may be a rule or units, which only later lines can tell."""
    cells = [cell.strip(' "') for cell in re.split(r"[,;|\t]", line)]
    return is_rule(line) or (len(cells) > 1 and any(map(UNIT.fullmatch, cells[1:])))


def _is_rule_under(header: Record, line: str) -> bool:
    """Whether a line underlines the header."""
    if not is_rule(line):
        return False
    lengths = list(map(len, re.findall("[-=]+", line)))
    is_markdown = header.separator == "|" and line.lstrip().startswith("|")
    # A lone dash is often a missing value, so a rule's runs must be longer, or match the names.
    return is_markdown or max(lengths) > 2 or lengths == list(map(len, header.cells))


def _with_row_names(header: Record, lines: Sequence[str], end: int, notes: list[str]) -> Record:
    """Add the column of row names that R omits from a header. They are quoted, or all distinct."""
    is_lone = header.separator == headers.WHOLE_LINE
    for separator in ("\t", ",", headers.BLANKS) if is_lone else (header.separator,):
        rows = list(records_of(lines, separator, end))
        short = {len(row.cells) for row in rows} == {len(header.cells) + 1}
        if not short or not any(row.cells[-1] for row in rows):
            continue
        quoted = all(lines[row.first].startswith('"') for row in (header, *rows))
        if quoted or (not is_lone and len({row.cells[0] for row in rows}) == len(rows)):
            if not quoted:
                notes.append(
                    "the header is one name short, so the first column is taken to have none"
                )
            return header._replace(separator=separator, cells=["", *header.cells])
    return header


def _is_units(rows: Sequence[Record], notes: list[str]) -> bool:
    """Whether the first row has words where the others have numbers, and those read as units."""
    first = rows[0].cells
    below = [row.cells for row in rows[1:] if len(row.cells) == len(first)]
    columns = [
        [cell for cell in column if cell and not MISSING.fullmatch(cell)]
        for column in zip(*below, strict=True)
    ]
    if not below:
        return False
    above_numbers, others = [], []
    for cell, column in zip(first, columns, strict=True):
        if cell and column and all(map(is_number, column)):
            above_numbers.append(cell)
        elif cell:
            others.append(cell)
    if any(is_number(cell) or MISSING.fullmatch(cell) for cell in above_numbers):
        return False
    if above_numbers:
        # A first cell may name the row: "Unit", or "type".
        is_units = all(map(UNIT.fullmatch, above_numbers)) and len(others) < 2
        is_units |= all(map(UNIT.fullmatch, above_numbers + others))
        is_units |= not others and len(above_numbers) > 1
    else:
        bracketed = [
            [bool(re.fullmatch(_BRACKETED, cell)) for cell in cells] for cells in (others, *columns)
        ]
        is_units = len(others) > 1 and all(bracketed[0]) and not any(map(any, bracketed[1:]))
    shown = ", ".join(filter(None, first))[:60]
    if is_units:
        notes.append(f"the row under the header is left out, as units or types: {shown}")
    elif above_numbers and len(below) > 1:
        notes.append(f"the row under the header is counted, though it may be of units: {shown}")
    return is_units
