"""Users' regular expressions, run over binary columns by RE2, in linear time."""

import functools
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, takewhile

import numpy as np
import pyarrow as pa

from fastfunc.errors import UsageError
from fastfunc.read import columns
from fastfunc.read.text.cells import ASCII, NOT_UTF8, UTF8
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import BoolArray, IntArray

_TOKEN = re.compile(
    r"\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]])*\]|\(\?P?<\w+>|\(\??|.", re.S
)
_LACKING = {
    r"\(\?<?[=!]": "look-ahead or look-behind",
    r"\\[1-9]|\(\?P=": "back-references",
    r"\(\?>|[*+?}]\+": "atomic groups or possessive repeats",
    r"\(\?\(": "conditional groups",
    r"\(\?[a-z]*x|\(\?#": "verbose mode or comments",
}
_PLAIN = re.compile(r"""[\w !"#%&',\-/:;<=>@`~]|\\[ -/:-@\[-^{-~]""", re.ASCII)
_MOST_LEADING = 32  # bytes, which bounds the work at each place
_LETTERS = r"\pL\pM\pN_"
_EXTRACT = "extract_regex", "ExtractRegexOptions"
_SEARCH = "match_substring_regex", "MatchSubstringOptions"


@functools.lru_cache(maxsize=64)
def group_names(pattern: str, subject: str, needed: bool = True) -> tuple[str, ...]:
    """The named groups. A bad pattern is refused, in a message about `subject`."""
    try:
        found = _run(_EXTRACT, columns.column_of(["a"]), pattern, ASCII)
    except (pa.ArrowException, UnicodeError) as error:
        for syntax, feature in _LACKING.items():
            if re.search(syntax, pattern):
                raise UsageError(
                    f"{subject} is run by RE2, which has no {feature} ({error})"
                ) from None
        raise UsageError(f"{subject} is not a regular expression that RE2 takes: {error}") from None
    names = tuple(field.name for field in found.type)
    if needed and not names:
        raise UsageError(rf"{subject} needs a named group for each field, like (?P<user>\S+)")
    return names


def extracted(
    cells: pa.Array, pattern: str, groups: Sequence[int]
) -> tuple[IntArray, list[pa.Array]]:
    """The rows that hold a match, and their text for these groups, null where there is none."""
    parts = [
        (rows[found], matches)
        for rows, subset, kind in _by_kind(cells)
        for found, matches in _matches(subset, pattern, kind)
    ]
    rows = np.concatenate([rows for rows, _ in parts])
    texts = (
        pa.concat_arrays([matches.field(group).view(pa.binary()) for _, matches in parts])
        for group in groups
    )
    if len(parts) > 1:
        order = np.argsort(rows, kind="stable")
        rows, texts = rows[order], (arrow.take(text, order) for text in texts)
    return rows, list(map(columns.trimmed, texts))


def searched(cells: pa.Array, pattern: str) -> BoolArray:
    """Which cells hold a match."""
    found = np.empty(len(cells), np.bool_)
    for rows, subset, kind in _by_kind(cells):
        result = _run(_SEARCH, subset, pattern, kind)
        found[rows] = arrow.bits_of(result, 1) & arrow.present(result)
    return found


def _by_kind(cells: pa.Array) -> list[tuple[IntArray, pa.Array, int]]:
    """The rows and cells of each kind of text."""
    if (kinds := columns.text_kinds(cells)) is None:
        return [(np.arange(len(cells)), cells, ASCII)]
    rows = {kind: np.flatnonzero(kinds == kind) for kind in (ASCII, UTF8, NOT_UTF8)}
    return [(places, arrow.take(cells, places), kind) for kind, places in rows.items()]


def _matches(cells: pa.Array, pattern: str, kind: int) -> Iterator[tuple[IntArray, pa.Array]]:
    """Yield the rows that match and their groups, once for each of up to two attempts.

    RE2 is three times as fast if it knows where a match starts. So a pattern that starts with
    plain text is tried first where a cell first has that text, and never on a cell that lacks it.
    """
    rows, attempts = np.arange(len(cells)), [pattern]
    if lead := leading_text(pattern):
        (rows, cells), attempts = columns.from_text(cells, lead), ["^" + pattern, pattern]
    for attempt in attempts:
        matches = _run(_EXTRACT, cells, attempt, kind)
        if not matches.null_count:
            yield rows, matches
            return
        found = arrow.present(matches)
        yield rows[found], arrow.call("filter", matches, arrow.numbers(found))
        if attempt != pattern:
            rows, cells = rows[~found], arrow.call("filter", cells, arrow.numbers(~found))


@functools.lru_cache(maxsize=16)
def leading_text(pattern: str) -> str:
    r"""Text with which every match starts; perhaps none.

    >>> leading_text(r"sshd\[(?P<pid>\d+)"), leading_text("users? .*"), leading_text("ab|cd")
    ('sshd', 'user', '')
    """
    tokens = _TOKEN.findall(pattern)
    depths = accumulate(token.startswith("(") - (token == ")") for token in tokens)
    if ("|", 0) in zip(tokens, depths, strict=True):
        return ""
    plain = [token[-1] for token in takewhile(_PLAIN.fullmatch, tokens)]
    return "".join(plain[:-1][:_MOST_LEADING])  # a quantifier may follow the last character


def _run(function: tuple[str, str], cells: pa.Array, pattern: str, kind: int) -> pa.Array:
    """Run one of Arrow's regex functions. Cells that are not UTF-8 are matched byte by byte."""

    def run(cells: pa.Array, any_script: bool = False) -> pa.Array:
        options = arrow.compute(function[1])(_for_re2(pattern, any_script))
        return arrow.call(function[0], cells, options=options)

    if kind == UTF8 or (kind == ASCII and not pattern.isascii()):
        return run(cells.view(pa.string()), kind == UTF8)
    try:
        return run(cells)
    except pa.ArrowInvalid:  # the pattern names a character that is no single byte
        return run(columns.as_utf8(cells).view(pa.string()))


def _rewrite(token: str, any_script: bool) -> str:
    if token == "(":
        return "(?:"  # PyArrow takes only groups with names
    if token == r"\Z":
        return r"\z"
    if token.startswith("(?<"):
        return "(?P" + token[2:]
    if any_script and token.startswith("["):
        return re.sub(r"\\.", lambda found: _LETTERS if found[0] == r"\w" else found[0], token)
    if any_script and token in (r"\w", r"\W"):
        return f"[{'^' * token.isupper()}{_LETTERS}]"
    return token


@functools.lru_cache(maxsize=16)
def _for_re2(pattern: str, any_script: bool) -> str:
    r"""The pattern as RE2 needs it. With `any_script`, \w takes every letter, as in Python."""
    return "".join(_rewrite(token, any_script) for token in _TOKEN.findall(pattern))
