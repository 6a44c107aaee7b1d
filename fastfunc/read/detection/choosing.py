"""Telling a source's format from its first lines and from the fields that are wanted.

A table is known by its header, and the formats of lines are put to a vote.
"""

import re
from collections.abc import Sequence
from itertools import takewhile, zip_longest

from fastfunc.read.blocks import Layout
from fastfunc.read.counts.starts import is_uniq_output
from fastfunc.read.detection import furniture, headers
from fastfunc.read.detection.furniture import Found
from fastfunc.read.detection.voting import claimant, winner
from fastfunc.read.formats import format_class
from fastfunc.read.formats.jsonl import json_keys
from fastfunc.read.formats.text import PlainText
from fastfunc.read.names import has_all
from fastfunc.read.options import ReadOptions

_TABLE_NAME = re.compile(r"\.(csv|tsv|tab)(\.(gz|bz2|zst|xz))?$", re.IGNORECASE)
_SEPARATOR_LINE = re.compile(r'"?sep=([^"])"?[\s,;]*', re.IGNORECASE)
# The best header so far that has the wanted fields, and whether later lines cannot change that.
Judgement = tuple[headers.Record | None, bool]
_TITLE_LINES = 6
# A live log that lacks a wanted field is refused after this many lines, so that nobody waits long.
# Lines that name their fields get longer, since the first few may be a program's start-up messages.
_LINES_TO_REFUSE, _KEYED_LINES_TO_REFUSE = 3, 20


def _line_layout(name: str, lines: Sequence[str], options: ReadOptions) -> Found:
    return Found(format_class(name).layout_of(name, lines, options))


def _column_of_text(lines: Sequence[str], wanted: Sequence[str], separators: str) -> Judgement:
    """Look for a header with a column `line`, `word` or `char`. Plain text has those fields too."""
    filled = [number for number, line in enumerate(lines) if line.strip()][:_TITLE_LINES]
    for number, following in zip_longest(filled, filled[1:]):
        header = headers.header_naming(lines, number, separators, wanted)
        if header is None or any(cell.count(" ") > 3 for cell in header.cells):  # a sentence
            continue
        if following is None and number == filled[0]:
            return header, False
        wide_or_first = len(header.cells) > 1 or number == filled[0]
        if wide_or_first and following and headers.fits_under(header, lines, following):
            return header, True
    return None, len(filled) == _TITLE_LINES


def _by_header(
    lines: Sequence[str], wanted: Sequence[str], separators: str, before_logs: bool
) -> Judgement:
    """Find the header with the wanted fields. With `before_logs`, give up at a line of a log."""
    header = None
    for number, line in enumerate(lines):
        if not line.strip() or (header is not None and number < header.end):
            continue
        if before_logs and header is None and _is_log(line):
            break
        rival = headers.header_naming(lines, number, separators, wanted)
        if rival is not None and (header is None or rival.filled > header.filled):
            header = rival
        elif header is not None and headers.fits_under(header, lines, number):
            return header, not furniture.may_be_furniture(line)
    return header, False


def _is_log(line: str) -> bool:
    return (name := claimant(line)) is not None and not format_class(name).sure_start


def _by_shape(lines: Sequence[str], options: ReadOptions, separators: str, is_table: bool) -> Found:
    """Find a table by its shape, when no wanted name shows its header. Fall back to plain text."""
    header = headers.header_by_shape(lines, separators, is_table)
    if (header is None or len(header.cells) == 1) and len(separators) > 1:
        is_sure = options.counts or options.no_header
        header = headers.header_between_blanks(lines, (), is_sure) or header
    if header is None:
        return _line_layout("text", lines, options)
    return furniture.table_under(header, lines, options)


def _detect_early(lines: Sequence[str], options: ReadOptions) -> Found | None:
    """How to read a live source, if there is no need to wait for more of it."""
    if (vote := winner(lines, options)) is None:
        return None
    scanner_class = format_class(vote.layout.layers[-1].format)
    if options.stated_format is not None and not scanner_class.carries:
        sure = vote.fitting > 0
    elif vote.offers:
        sure = bool(options.wanted) and vote.share > 0.5 and vote.filled > 0
    else:
        needed = _KEYED_LINES_TO_REFUSE if scanner_class.open_ended else _LINES_TO_REFUSE
        sure = not scanner_class.carries and vote.share == 1 and vote.fitting >= needed
    return Found(vote.layout) if sure else None


def detect(
    lines: list[str], complete: bool, options: ReadOptions, source: str, live: bool
) -> Found | None:
    """The layout, or None if that takes more lines. `complete` says that no more will come.

    Until the lines are complete, they are put to a vote only if the source is `live`.
    """
    filled = [number for number, line in enumerate(lines) if line.strip()]
    if not filled and not complete:
        return None
    first = lines[filled[0]].strip() if filled else ""
    stated, wanted = options.stated_format, options.wanted
    if options.groups is not None:
        name = claimant(first)
        is_log = name is not None and not format_class(name).open_ended and _is_log(first)
        return Found(Layout("pattern", options.groups, exact_bytes=is_log))
    wants_text = bool(wanted) and has_all(PlainText.known_fields, wanted)
    if stated == "text":
        return _line_layout(stated, lines, options)
    if stated not in (None, "csv", "tsv"):
        if not complete:
            return _detect_early(lines, options) if live else None
        vote = winner(lines, options)
        return Found(vote.layout) if vote else _line_layout(str(stated), lines, options)
    if wants_text and not stated and has_all(json_keys([first]), wanted):
        return _line_layout("jsonl", lines, options)
    return _table_or_log(lines, complete, options, is_named_as_table(source), live)


def _separators(lines: list[str], options: ReadOptions) -> tuple[str | None, list[str]]:
    """The separator that the user or Excel's `sep=` line gives, and the lines with that blanked."""
    separator = options.separator or ("\t" if options.input_format == "tsv" else None)
    first = next((number for number, line in enumerate(lines) if line.strip()), None)
    if first is not None and (declared := _SEPARATOR_LINE.fullmatch(lines[first])):
        separator = separator or (declared[1] if declared[1].isascii() else None)
        lines = [""] * (first + 1) + lines[first + 1 :]
    if separator == " " and any(line.startswith("  ") or "   " in line for line in lines):
        widths = [
            {len(row.cells) for row in headers.records_of(lines, candidate)}
            for candidate in (" ", headers.BLANKS)
        ]
        separator = headers.BLANKS if len(widths[1]) < len(widths[0]) else separator
    return separator, lines


def _table_or_log(
    lines: list[str], complete: bool, options: ReadOptions, named_table: bool, live: bool
) -> Found | None:
    separator, rows = _separators(lines, options)
    separators, wanted = separator or headers.SEPARATORS, options.wanted
    table = bool(options.input_format or separator or options.counts or options.no_header)
    if options.counts and complete and not separator and is_uniq_output(lines):
        return _line_layout("uniq", lines, options)
    rows = furniture.without_comments(rows, separator or headers.SEPARATORS + headers.BLANKS)
    if options.no_header or not wanted:
        vote = winner(lines, options) if complete and not table else None
        if vote is not None and vote.share >= 0.5:
            return Found(vote.layout)
        return _by_shape(rows, options, separators, table or named_table) if complete else None

    wants_text = not table and has_all(PlainText.known_fields, wanted)
    if wants_text and not named_table:
        header, settled = _column_of_text(rows, wanted, separators)
    elif not table and any(map(_is_log, takewhile(lambda line: line[:1] == "#", lines))):
        header, settled = None, False
    else:
        header, settled = _by_header(rows, wanted, separators, not table)
    if not complete and not (live and settled):
        may_be_log = not (header or table or named_table or wants_text)
        return _detect_early(lines, options) if live and may_be_log else None

    vote = None if header or table or (wants_text and not named_table) else winner(lines, options)
    most = vote is not None and vote.share >= 0.5
    if vote is not None and ((vote.offers and most) if named_table else (vote.offers or most)):
        return Found(vote.layout)
    if header is None and (named_table or not wants_text):
        header, _ = _by_header(rows, wanted, separators, before_logs=False)
    if header is None and separator is None:
        header = headers.header_between_blanks(rows, wanted, is_table=not wants_text)
    if header is not None:
        return furniture.table_under(header, rows, options)
    if wants_text:
        return _line_layout("text", lines, options)
    if vote is not None and most:
        return Found(vote.layout)
    return _by_shape(rows, options, separators, table or named_table)


def is_named_as_table(source: str) -> bool:
    return _TABLE_NAME.search(source) is not None
