"""Telling a source's format from its first lines and from the fields that are wanted.

The first line that settles the matter wins, so the answer is the same however the bytes arrive.
"""

import re
from collections.abc import Sequence
from itertools import zip_longest

from fastfunc.errors import DataError
from fastfunc.read import headers
from fastfunc.read.blocks import Layout
from fastfunc.read.formats import format_class, formats_of
from fastfunc.read.formats.jsonl import json_keys
from fastfunc.read.formats.text import PlainText
from fastfunc.read.names import fold, has_all
from fastfunc.read.options import ReadOptions
from fastfunc.read.scanner import Scanner

_TABLE_NAME = re.compile(r"\.(csv|tsv|tab)(\.(gz|bz2|zst|xz))?$", re.IGNORECASE)
_SEPARATOR_LINE = re.compile(r'"?sep=([^"])"?[\s,;]*', re.IGNORECASE)
_JSON_DOCUMENT = re.compile(r'\[\s*(\{\s*("|$)|$)|\{$')
# The layout, and how many lines come before the rows.
Found = tuple[Layout, int]
# The best layout so far that has the wanted fields, and whether it stands whatever follows.
Judgement = tuple[Found | None, bool]
_TITLE_LINES = 6


def _line_format(line: str) -> str | None:
    line = line[:4096].strip("\0 \t")
    return next((name for name, own in formats_of(Scanner).items() if own.claims(line)), None)


def _is_log(name: str | None) -> bool:
    """Whether a format that claims lines has fixed fields."""
    return name is not None and bool(format_class(name).known_fields)


def _line_layout(name: str, lines: Sequence[str]) -> Found:
    return format_class(name).layout_of(name, lines), 0


def _table_layout(header: headers.Record, lines: Sequence[str]) -> Found:
    text = lines[header.first] if header.end == header.first + 1 else ""
    return Layout("csv", tuple(header.cells), header.separator, text), min(header.end, len(lines))


def _text_or_table(lines: Sequence[str], wanted: Sequence[str], separators: str) -> Judgement:
    """For `line`, `word` or `char`, which any text has but which may also head a column."""
    filled = [number for number, line in enumerate(lines) if line.strip()][:_TITLE_LINES]
    if filled and has_all(json_keys([lines[filled[0]]]), wanted):
        return _line_layout("jsonl", lines), True
    for number, following in zip_longest(filled, filled[1:]):
        header = headers.header_naming(lines, number, separators, wanted)
        if header is None or any(cell.count(" ") > 3 for cell in header.cells):  # a sentence
            continue
        if following is None and number == filled[0]:
            return _table_layout(header, lines), False
        wide_or_first = len(header.cells) > 1 or number == filled[0]
        if wide_or_first and following and headers.fits_under(header, lines, following):
            return _table_layout(header, lines), True
    return _line_layout("text", lines), len(filled) == _TITLE_LINES


def _by_wanted_fields(
    lines: Sequence[str], wanted: Sequence[str], separators: str, table: bool, named_table: bool
) -> Judgement:
    as_text = not table and has_all(PlainText.known_fields, wanted)
    if as_text and not named_table:
        return _text_or_table(lines, wanted, separators)
    header = None
    for number, line in enumerate(lines):
        if not line.strip() or (header is not None and number < header.end):
            continue
        name = _line_format(line) if header is None and not table else None
        if name is not None and format_class(name).settles(line, wanted, named_table):
            return _line_layout(name, lines), True
        rival = headers.header_naming(lines, number, separators, wanted)
        if rival is not None and (header is None or rival.filled > header.filled):
            header = rival
        elif header is not None and headers.fits_under(header, lines, number):
            return _table_layout(header, lines), True
    if header is None:
        return (_line_layout("text", lines) if as_text else None), False
    return _table_layout(header, lines), False


def _by_shape(
    lines: Sequence[str], counts: bool, separators: str, table: bool, named_table: bool
) -> Found:
    if not table:
        formats = [_line_format(line) for line in lines if line.strip()]
        for name in formats_of(Scanner):
            if 2 * formats.count(name) >= len(formats) > 0:
                return _line_layout(name, lines)
    header = headers.header_by_shape(lines, separators, table or named_table)
    if header is None:
        return _line_layout("text", lines)
    return _table_layout(headers.with_label_column(header, lines) if counts else header, lines)


def detect(lines: list[str], complete: bool, options: ReadOptions, source: str) -> Found | None:
    """The layout, or None if that takes more lines. `complete` says that no more will come."""
    filled = [number for number, line in enumerate(lines) if line.strip()]
    if not filled and not complete:
        return None
    first = lines[filled[0]].strip() if filled else ""
    stated, wanted = options.input_format, options.wanted
    if options.groups is not None:
        return Layout("pattern", options.groups, exact_bytes=_is_log(_line_format(first))), 0
    wants_text = bool(wanted) and set(map(fold, wanted)) <= set(PlainText.known_fields)
    if stated in (None, "jsonl") and not wants_text and _JSON_DOCUMENT.match(first[:4096]):
        raise DataError(
            f"{source} is a JSON array or indented JSON, not JSON Lines with an object on each "
            "line. `jq -c '.[]'` converts an array, and `jq -c .` indented objects"
        )
    if stated not in (None, "csv", "tsv"):
        return _line_layout(str(stated), lines)

    separator = options.separator or ("\t" if stated == "tsv" else None)
    if declared := _SEPARATOR_LINE.fullmatch(lines[filled[0]] if filled else ""):
        separator = separator or (declared[1] if declared[1].isascii() else None)
        lines = [""] * (filled[0] + 1) + lines[filled[0] + 1 :]
    table = bool(stated or separator or options.counts)
    hints = separator or headers.SEPARATORS, table, bool(_TABLE_NAME.search(source))
    if wanted:
        found, settled = _by_wanted_fields(lines, wanted, *hints)
        if found is not None:
            return found if settled or complete else None
        # A field that a log lacks should not keep someone waiting for more of it.
        formats = [_line_format(lines[number]) for number in filled[:3]]
        alike = len(formats) == 3 and len(set(formats)) == 1
        if not table and not wants_text and alike and _is_log(formats[0]):
            return _line_layout(str(formats[0]), lines)
    return _by_shape(lines, options.counts, *hints) if complete else None
