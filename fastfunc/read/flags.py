"""The reading options, each declared once: for the reader, the command line and states.

`--help` imports this file, so it must stay quick to load.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

from fastfunc.read.formats import FORMATS

# How a state tells whether a later command has the same value.
Comparison = Literal["text", "set", "name", "tests", "zone"]
_FILTERS = "Filters, each of which may be repeated"


class Declaration(NamedTuple):
    metavar: str | None  # None for a switch
    description: str
    panel: str = "Reading"  # of the help
    choices: Iterable[str] | None = None
    binds: Comparison | None = None  # None if it may change from one run of a state to the next
    of_times: bool = False  # whether it matters only to a query that reads times
    last_counts: bool = False  # whether the flag may be repeated, though only one value is used


def _option(default: Any, *declared: Any, **more: Any) -> Any:
    return field(default=default, metadata={"declared": Declaration(*declared, **more)})


@dataclass(frozen=True, kw_only=True)
class ReadingFlags:
    """Each is the flag of the same name. One that holds a tuple may be repeated."""

    where: tuple[str, ...] = _option(
        (),
        "TEST",
        "Keep only rows like 'status>=400'. Also = != < <= >, and ~ !~ for a regex.",
        _FILTERS,
        binds="tests",
    )
    extract: tuple[str, ...] = _option(
        (),
        "FIELD:REGEX",
        "Make fields of the named groups, as in 'message:user (?P<name>\\S+)'.",
        _FILTERS,
        binds="text",
    )
    input_format: str | None = _option(
        None, "NAME", f"Skip detection: {', '.join(FORMATS)}.", choices=FORMATS
    )
    log_format: str | None = _option(
        None,
        "LAYOUT",
        "The lines' layout: nginx's log_format or Apache's LogFormat, as pasted.",
        binds="text",
    )
    pattern: str | None = _option(
        None,
        "REGEX",
        "Take fields from named groups; other lines are only counted.",
        binds="text",
        last_counts=True,
    )
    na: tuple[str, ...] = _option(
        (), "TEXT", "A cell that means missing, as an empty one does.", binds="set"
    )
    strict: bool = _option(False, None, "Stop at a line that cannot be read.")
    encoding: str | None = _option(
        None, "NAME", "For text that is not UTF-8, UTF-16 or Windows-1252."
    )
    separator: str | None = _option(
        None, "CHAR", "What separates a table's cells, such as ';' or tab."
    )
    no_header: bool = _option(False, None, "A table's first row is data: say 'column 1' and so on.")
    sheet: str | None = _option(
        None, "NAME", "The sheet of a workbook. Without it, the first.", binds="name"
    )
    timezone: str | None = _option(
        None,
        "ZONE",
        "The zone of times with no offset; UTC by default.",
        binds="zone",
        of_times=True,
    )
    # It belongs to a file and not to a state, so `follow/history.py` checks it for each log.
    year: int | None = _option(None, "YEAR", "The year of a file's first time, if times have none.")
    time_format: str | None = _option(
        None,
        "FORMAT",
        "Like '%d/%m/%y %H:%M', or dmy, mdy, s, ms, us, ns, excel.",
        binds="text",
        of_times=True,
    )


DECLARED: dict[str, Declaration] = {
    option.name: option.metadata["declared"] for option in fields(ReadingFlags)
}
REPEATED = {option.name for option in fields(ReadingFlags) if option.default == ()}
