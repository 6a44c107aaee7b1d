"""Matching the field names that a user types to those that a source has."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from fastfunc.errors import UsageError

_LISTED = 40
_WORD_GAPS = re.compile(r"[\s_-]+")


def fold(name: str) -> str:
    """`name` without regard to letter case, or to how its words are joined."""
    return _WORD_GAPS.sub("", unicodedata.normalize("NFKC", name).casefold()) or name.strip()


def candidates(name: str, fields: Sequence[str]) -> list[int]:
    """The places of the fields that `name` fits best."""
    for key in (str, str.strip, lambda text: text.strip().casefold(), fold):
        wanted = key(name)
        if found := [place for place, field in enumerate(fields) if key(field) == wanted]:
            return found
    return []


def unknown_field(name: str, fields: Sequence[str], source: str) -> UsageError:
    named = [field for field in fields if field]
    listed = ", ".join(field[:60] for field in named[:_LISTED]) or "none"
    if len(named) > _LISTED:
        listed += f" and {len(named) - _LISTED:,} more"
    if named == ["line", "word", "char"]:
        listed += ". It was read as plain text: see --input-format, --separator and --pattern"
    close = difflib.get_close_matches(name, named, n=1, cutoff=0.75)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return UsageError(f"{source} has no field {name!r}{hint}. Its fields are: {listed}")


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


def has_all(fields: Sequence[str], wanted: Sequence[str]) -> bool:
    return all(candidates(name, fields) for name in wanted)
