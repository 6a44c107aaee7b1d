"""What the user wrote after `--where` and `--extract`, checked before any data is read."""

import functools
import re
from fractions import Fraction
from typing import NamedTuple

from fastfunc.errors import UsageError
from fastfunc.read import columns
from fastfunc.read.filters.regexes import group_names
from fastfunc.read.names import fold
from fastfunc.read.times import dating
from fastfunc.read.times import timestamps as ts

_FIELD = r"""\s*("[^"]+"|'[^']+'|[^=!<>~]+?)\s*"""
_CONDITION = re.compile(_FIELD + r"(=[=~<>]?|![=~]|<[=>]?|>=?|~)\s*(.*?)\s*", re.DOTALL)
_EXTRACTION = re.compile(r"""\s*("[^"]+"|'[^']+'|[^:]+?)\s*:(.+)""", re.DOTALL)
_NUMBER = re.compile(r"[+-]?(\d{1,400}\.?\d{0,400}|\.\d{1,400})([eE][+-]?\d{1,3})?", re.ASCII)
_JOINED = re.compile(r"\s(and|or|&&?|\|\|?)\s+[\w.]+\s*(!?[=~]|[<>])", re.IGNORECASE)
_SPELLINGS = {"==": "=", "=~": "~", "<>": "!=", "=>": ">=", "=<": "<="}


class Condition(NamedTuple):
    """`FIELD OP VALUE`."""

    written: str
    field: str
    operator: str
    value: str

    @property
    def subject(self) -> str:
        return f"--where '{self.written}'"

    @property
    def number(self) -> Fraction | None:
        return Fraction(self.value) if _NUMBER.fullmatch(self.value) else None

    @property
    def is_of_times(self) -> bool:
        return self.operator[0] in "<>" and self.number is None

    @property
    def meaning(self) -> str:
        """The same for conditions that differ only in how they are written."""
        return f"{fold(self.field)} {self.operator} {self.value}"

    def instant(self, time_format: str | None, zone: str | None) -> int:
        """The value in microseconds since 1970. It may be written as the file's times are."""
        for form in (time_format, None):
            stamps = dating.read_stamps(columns.column_of([self.value]), form)
            if stamps.kinds[0] == ts.DATED:
                return int(dating.to_utc(stamps, zone)[0][0])
        raise UsageError(
            f"{self.subject}: {self.operator} compares with a number, or a time with its date "
            f"such as 2025-03-01T14:00, and {self.value!r} is neither"
        )


class Extraction(NamedTuple):
    """`FIELD:REGEX`."""

    field: str
    pattern: str
    groups: tuple[str, ...]


@functools.lru_cache(maxsize=256)
def parse_condition(written: str) -> Condition:
    """
    >>> parse_condition('user name == " ann"')[1:]
    ('user name', '=', ' ann')
    """
    found = _CONDITION.fullmatch(written)
    if found is None or not found[1].strip():
        raise UsageError(
            f"--where '{written}' must be a field, one of = != < <= > >= ~ !~, and a value, "
            "like 'status>=400'. Quote it, or the shell takes < and > for its own"
        )
    operator, value = _SPELLINGS.get(found[2], found[2]), _unquoted(found[3])
    condition = Condition(written, _unquoted(found[1]), operator, value)
    if not value:
        raise UsageError(
            f"{condition.subject} has no value. An empty cell is missing, and fails every test; "
            f"'{found[1]}~.' keeps the rows that have one"
        )
    if value == found[3] and _JOINED.search(value):
        raise UsageError(
            f"{condition.subject} seems to be several tests. Give --where for each that must hold, "
            "or ~ with a choice such as ^(GET|HEAD)$. If it is one value, put it in double quotes"
        )
    if operator.endswith("~"):
        group_names(value, condition.subject, needed=False)
    return condition


@functools.lru_cache(maxsize=256)
def parse_extraction(written: str) -> Extraction:
    subject, found = f"--extract '{written}'", _EXTRACTION.fullmatch(written)
    if found is None or (found[1][0] not in "\"'" and "(?" in found[1]):
        raise UsageError(
            f"{subject} must be a field, a colon and a regular expression, "
            r"like 'message:user (?P<name>\S+)'"
        )
    return Extraction(_unquoted(found[1]), found[2], group_names(found[2], subject))


def _unquoted(text: str) -> str:
    is_quoted = len(text) > 1 and text[0] == text[-1] in "\"'" and text[0] not in text[1:-1]
    return text[1:-1] if is_quoted else text
