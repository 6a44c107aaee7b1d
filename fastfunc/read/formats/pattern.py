"""`--pattern`: fields from the named groups of a regular expression, run by RE2 in linear time."""

import functools
import re

import numpy as np
import pyarrow as pa

from fastfunc.errors import UsageError
from fastfunc.read import columns
from fastfunc.read.blocks import EXAMPLES, Lines, Problem
from fastfunc.read.cells import ASCII, NOT_UTF8, UTF8
from fastfunc.read.records import Records
from fastfunc.read.scanner import WholeLines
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
_LETTERS = r"\pL\pM\pN_"


class PatternLines(WholeLines):
    @staticmethod
    @functools.lru_cache(maxsize=16)
    def groups_of(pattern: str) -> tuple[str, ...]:
        try:
            found = _extract(columns.column_of(["a"]), pattern, ASCII)
        except (pa.ArrowException, UnicodeError) as error:
            for syntax, feature in _LACKING.items():
                if re.search(syntax, pattern):
                    raise UsageError(
                        f"--pattern is run by RE2, which has no {feature} ({error})"
                    ) from None
            raise UsageError(
                f"--pattern is not a regular expression that RE2 takes: {error}"
            ) from None
        names = tuple(field.name for field in found.type)
        if not names:
            raise UsageError(r"--pattern needs a named group for each field, like (?P<user>\S+)")
        return names

    def split(self, lines: pa.Array, records: Records) -> tuple[list[pa.Array], IntArray]:
        if not self.layout.exact_bytes:
            lines = self.decoded(lines, records)
        matched, found = match_lines(lines, str(self.options.pattern), list(self.scanned))
        others = np.flatnonzero(~matched)
        first = (
            Problem(records.line_of(r), "the pattern does not match") for r in others[:EXAMPLES]
        )
        records.filtered = Lines(len(others), tuple(first))
        return found, np.flatnonzero(matched)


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


def _extract(lines: pa.Array, pattern: str, kind: int) -> pa.Array:
    """A struct of the groups, null where a line does not match. Binary lines match bytewise."""

    def extract(lines: pa.Array, any_script: bool = False) -> pa.Array:
        options = arrow.compute("ExtractRegexOptions")(_for_re2(pattern, any_script))
        return arrow.call("extract_regex", lines, options=options)

    if kind == UTF8 or (kind == ASCII and not pattern.isascii()):
        return extract(lines.view(pa.string()), kind == UTF8)
    try:
        return extract(lines)
    except pa.ArrowInvalid:  # it names a character that is no single byte
        return extract(columns.as_utf8(lines).view(pa.string()))


def match_lines(
    lines: pa.Array, pattern: str, groups: list[int]
) -> tuple[BoolArray, list[pa.Array]]:
    """Which lines match, and for those the text of each of `groups`."""
    kinds = columns.text_kinds(lines)
    if kinds is None:
        parts = [_extract(lines, pattern, ASCII)]
        order = None
    else:
        parts = [
            _extract(lines.filter(arrow.numbers(kinds == kind)), pattern, kind)
            for kind in (ASCII, UTF8, NOT_UTF8)
        ]
        order = np.argsort(np.argsort(kinds, kind="stable"))
    matched = np.concatenate([arrow.present(part) for part in parts])
    matched = matched if order is None else matched[order]
    rows = arrow.numbers(np.flatnonzero(matched) if order is None else order[matched])
    texts = (
        pa.concat_arrays([part.field(group).view(pa.binary()) for part in parts]).take(rows)
        for group in groups
    )
    return matched, [columns.trimmed(text) for text in texts]
