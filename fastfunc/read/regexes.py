"""Users' regular expressions, run over binary columns by RE2, in linear time."""

import functools
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from fastfunc.errors import UsageError
from fastfunc.read import columns
from fastfunc.read.cells import ASCII, NOT_UTF8, UTF8
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, BoolArray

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
) -> tuple[BoolArray, list[pa.Array]]:
    """Which cells hold a match, and the text of these groups, null where there is none."""
    parts, order = _by_kind(_EXTRACT, cells, pattern)
    texts = (
        pa.concat_arrays([part.field(group).view(pa.binary()) for part in parts])
        for group in groups
    )
    matched = np.concatenate([arrow.present(part) for part in parts])
    if order is not None:
        matched, texts = matched[order], (arrow.take(text, order) for text in texts)
    return matched, list(map(columns.trimmed, texts))


def searched(cells: pa.Array, pattern: str) -> BoolArray:
    """Which cells hold a match."""
    parts, order = _by_kind(_SEARCH, cells, pattern)
    found = np.concatenate([arrow.bits_of(part, 1) & arrow.present(part) for part in parts])
    return found if order is None else found[order]


def _by_kind(
    function: tuple[str, str], cells: pa.Array, pattern: str
) -> tuple[list[pa.Array], Array | None]:
    """The results for each kind of text, and the order that puts them back, if one is needed."""
    if (kinds := columns.text_kinds(cells)) is None:
        return [_run(function, cells, pattern, ASCII)], None
    parts = [
        _run(function, cells.filter(arrow.numbers(kinds == kind)), pattern, kind)
        for kind in (ASCII, UTF8, NOT_UTF8)
    ]
    return parts, np.argsort(np.argsort(kinds, kind="stable"))


def _run(function: tuple[str, str], cells: pa.Array, pattern: str, kind: int) -> pa.Array:
    """Cells that are not UTF-8 match bytewise."""

    def run(cells: pa.Array, any_script: bool = False) -> pa.Array:
        options = arrow.compute(function[1])(_for_re2(pattern, any_script))
        return arrow.call(function[0], cells, options=options)

    if kind == UTF8 or (kind == ASCII and not pattern.isascii()):
        return run(cells.view(pa.string()), kind == UTF8)
    try:
        return run(cells)
    except pa.ArrowInvalid:  # it names a character that is no single byte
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
