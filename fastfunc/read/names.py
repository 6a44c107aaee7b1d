"""Matching the field names that a user types to those that a source has."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from fastfunc.errors import UsageError, shortened_list

FILE, TIME = "file", "time"
_LISTED = 40
# What else the time is called. A name on the second line counts only if none is on the first.
_TIME_NAMES = (
    "ts timestamp @timestamp datetime eventtime logtime timelocal timeiso8601 timegenerated @t "
    "t.$date asctime timemillis realtimetimestamp startutc edgestarttimestamp",
    "date start starttime createdat requesttimestamp",
)
_WORD_GAPS = re.compile(r"[\s_-]+")


def fold(name: str) -> str:
    """`name` without regard to letter case, or to how its words are joined."""
    folded = _WORD_GAPS.sub("", unicodedata.normalize("NFKC", name).casefold())
    return folded.lstrip("#") or name.strip()  # a header may be marked like a comment


def candidates(name: str, fields: Sequence[str]) -> list[int]:
    """The places of the fields that `name` fits best."""
    for key in (str, str.strip, lambda text: text.strip().casefold(), fold):
        wanted = key(name)
        if found := [place for place, field in enumerate(fields) if key(field) == wanted]:
            return found
    return []


class UnknownFieldError(UsageError):
    """A source lacks a wanted field, perhaps because its format was not recognised."""


def unknown_field(name: str, fields: Sequence[str], source: str) -> UnknownFieldError:
    named = [field for field in fields if field]
    listed = shortened_list((field[:60] for field in named), _LISTED, len(named)) or "none"
    if named == ["line", "word", "char"]:
        listed += ". It was read as plain text: see --input-format and --separator"
    close = difflib.get_close_matches(name, named, n=1, cutoff=0.75)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return UnknownFieldError(f"{source} has no field {name!r}{hint}. Its fields are: {listed}")


def locate(name: str, fields: Sequence[str], source: str) -> int:
    """The place of the one field that `name` means."""
    found = candidates(name, fields)
    if not found:
        raise unknown_field(name, fields, source)
    if len(found) > 1:
        which = " and ".join(f"{fields[place]!r} (field {place + 1})" for place in found[:3])
        raise UsageError(f"{name!r} could mean more than one field of {source}: {which}")
    return found[0]


def resolve_fields(names: Sequence[str], fields: Sequence[str], source: str) -> tuple[str, ...]:
    """`names` as `fields` spells them.

    >>> resolve_fields(["user name", "ID"], ["Id", "User_Name"], "users.csv")
    ('User_Name', 'Id')
    """
    return tuple(fields[locate(name, fields, source)] for name in names)


def _times_among(fields: Sequence[str]) -> list[str]:
    found = ([field for field in fields if fold(field) in names.split()] for names in _TIME_NAMES)
    return next(filter(None, found), [])


def time_field(name: str, fields: Sequence[str], source: str, flag: str = "--time") -> str:
    """`name`, unless it is `time` and no field has that name: then the field that is the time.

    >>> time_field("time", ["user", "Date", "@timestamp"], "logins")
    '@timestamp'
    """
    if fold(name) != TIME or candidates(name, fields):
        return name
    found = _times_among(fields)
    if len(found) > 1:
        which = " and ".join(map(repr, found))
        raise UsageError(f"{source} has the times {which}: choose one with {flag}")
    return found[0] if found else name


def date_field(time: str, fields: Sequence[str]) -> str | None:
    """The field that has the date if `time` has only the time of day: `log_date` for `log_time`."""
    for name in (fold(time).replace(TIME, "date"), "date"):
        if name != fold(time) and len(found := candidates(name, fields)) == 1:
            return fields[found[0]]
    return None


def has_all(fields: Sequence[str], wanted: Sequence[str]) -> bool:
    """Whether `fields` has all the wanted ones. `file` may be absent, unless it alone is wanted."""
    lacking = set(map(fold, wanted)) - set(map(fold, set(fields)))
    if len(set(map(fold, wanted))) > 1:
        lacking.discard(FILE)
    return not lacking or (lacking == {TIME} and bool(_times_among(fields)))
