"""Telling a source's format from its first lines and from the fields that are wanted.

A table is known by its header, and the formats of lines are put to a vote.
"""

import re
from collections.abc import Sequence
from itertools import zip_longest

from fastfunc.errors import DataError
from fastfunc.read import headers
from fastfunc.read.blocks import Layout
from fastfunc.read.formats import format_class
from fastfunc.read.formats.jsonl import json_keys
from fastfunc.read.formats.text import PlainText
from fastfunc.read.names import has_all
from fastfunc.read.options import ReadOptions
from fastfunc.read.voting import claimant, winner

_TABLE_NAME = re.compile(r"\.(csv|tsv|tab)(\.(gz|bz2|zst|xz))?$", re.IGNORECASE)
_SEPARATOR_LINE = re.compile(r'"?sep=([^"])"?[\s,;]*', re.IGNORECASE)
_JSON_DOCUMENT = re.compile(r'\[\s*(\{\s*("|$)|$)|\{$')
# The layout, and how many lines come before the rows.
Found = tuple[Layout, int]
# The best layout so far that has the wanted fields, and whether it stands whatever follows.
Judgement = tuple[Found | None, bool]
_TITLE_LINES = 6
# A field that a live log lacks should not keep someone waiting for more of it than so many lines.
# Where lines name their own fields, the first few may be of a program that is only starting.
_LINES_TO_REFUSE, _KEYED_LINES_TO_REFUSE = 3, 20


def _line_layout(name: str, lines: Sequence[str], options: ReadOptions) -> Found:
    return format_class(name).layout_of(name, lines, options), 0


def _table_layout(header: headers.Record, lines: Sequence[str]) -> Found:
    text = lines[header.first] if header.end == header.first + 1 else ""
    return Layout("csv", tuple(header.cells), header.separator, text), min(header.end, len(lines))


def _text_or_table(lines: Sequence[str], options: ReadOptions, separators: str) -> Judgement:
    """For `line`, `word` or `char`, which any text has but which may also head a column."""
    filled = [number for number, line in enumerate(lines) if line.strip()][:_TITLE_LINES]
    if filled and has_all(json_keys([lines[filled[0]]]), options.wanted):
        return _line_layout("jsonl", lines, options), True
    for number, following in zip_longest(filled, filled[1:]):
        header = headers.header_naming(lines, number, separators, options.wanted)
        if header is None or any(cell.count(" ") > 3 for cell in header.cells):  # a sentence
            continue
        if following is None and number == filled[0]:
            return _table_layout(header, lines), False
        wide_or_first = len(header.cells) > 1 or number == filled[0]
        if wide_or_first and following and headers.fits_under(header, lines, following):
            return _table_layout(header, lines), True
    return _line_layout("text", lines, options), len(filled) == _TITLE_LINES


def _by_header(
    lines: Sequence[str], wanted: Sequence[str], separators: str, before_logs: bool
) -> Judgement:
    """The table whose header has the wanted fields, and perhaps comes before any line of a log."""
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
            return _table_layout(header, lines), True
    return (None if header is None else _table_layout(header, lines)), False


def _is_log(line: str) -> bool:
    return (name := claimant(line)) is not None and not format_class(name).surely


def _by_shape(lines: Sequence[str], options: ReadOptions, separators: str, surely: bool) -> Found:
    header = headers.header_by_shape(lines, separators, surely)
    if header is None:
        return _line_layout("text", lines, options)
    if options.counts:
        header = headers.with_label_column(header, lines)
    return _table_layout(header, lines)


def _early(lines: Sequence[str], options: ReadOptions) -> Found | None:
    """How to read a live source, if there is no need to wait for more of it."""
    if (vote := winner(lines, options)) is None:
        return None
    own = format_class(vote.layout.layers[-1].format)
    if options.stated_format is not None and not own.carries:
        sure = vote.fitting > 0
    elif vote.offers:
        sure = bool(options.wanted) and vote.share > 0.5 and vote.filled > 0
    else:
        needed = _KEYED_LINES_TO_REFUSE if own.open_ended else _LINES_TO_REFUSE
        sure = not own.carries and vote.share == 1 and vote.fitting >= needed
    return (vote.layout, 0) if sure else None


def detect(
    lines: list[str], complete: bool, options: ReadOptions, source: str, live: bool
) -> Found | None:
    """The layout, or None if that takes more lines. `complete` says that no more will come.

    Only for a `live` source is a vote taken before then.
    """
    filled = [number for number, line in enumerate(lines) if line.strip()]
    if not filled and not complete:
        return None
    first = lines[filled[0]].strip() if filled else ""
    stated, wanted = options.stated_format, options.wanted
    if options.groups is not None:
        name = claimant(first)
        is_log = name is not None and not format_class(name).open_ended and _is_log(first)
        return Layout("pattern", options.groups, exact_bytes=is_log), 0
    wants_text = bool(wanted) and has_all(PlainText.known_fields, wanted)
    if stated in (None, "jsonl") and not wants_text and _JSON_DOCUMENT.match(first[:4096]):
        raise DataError(
            f"{source} is a JSON array or indented JSON, not JSON Lines with an object on each "
            "line. `jq -c '.[]'` converts an array, and `jq -c .` indented objects"
        )
    if stated == "text":
        return _line_layout(stated, lines, options)
    if stated not in (None, "csv", "tsv"):
        if not complete:
            return _early(lines, options) if live else None
        vote = winner(lines, options)
        return (vote.layout, 0) if vote else _line_layout(str(stated), lines, options)

    separator = options.separator or ("\t" if stated == "tsv" else None)
    if declared := _SEPARATOR_LINE.fullmatch(lines[filled[0]] if filled else ""):
        separator = separator or (declared[1] if declared[1].isascii() else None)
        lines = [""] * (filled[0] + 1) + lines[filled[0] + 1 :]
    table, named_table = bool(stated or separator or options.counts), is_named_as_table(source)
    separators = separator or headers.SEPARATORS
    found, settled = None, False
    if wants_text and not table and not named_table:
        found, settled = _text_or_table(lines, options, separators)
    elif wanted:
        found, settled = _by_header(lines, wanted, separators, before_logs=not table)
    if found is not None:
        return found if settled or complete else None

    if not complete:
        return _early(lines, options) if live and not (table or named_table) else None
    vote = None if table else winner(lines, options)
    if vote is not None and vote.offers and (vote.share > 0.5 or (wanted and not named_table)):
        return vote.layout, 0
    most = vote is not None and vote.share >= 0.5
    if wanted and not (most and not named_table):
        found, _ = _by_header(lines, wanted, separators, before_logs=False)
    if found is None and wants_text and not table:
        return _line_layout("text", lines, options)
    if found is None and vote is not None and most:
        return vote.layout, 0
    return found or _by_shape(lines, options, separators, table or named_table)


def is_named_as_table(source: str) -> bool:
    return _TABLE_NAME.search(source) is not None
