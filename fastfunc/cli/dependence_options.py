"""The options of the commands that measure dependence."""

import csv
from collections import Counter
from typing import Annotated

import typer

from fastfunc.cli.options import ESTIMATE
from fastfunc.errors import UsageError

File = Annotated[
    str, typer.Argument(metavar="FILE", help="A table, a log or text; - is standard input.")
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--columns",
        metavar="A,B,C",
        help="The fields to compare. Without it, all. Quote a name with a comma as in CSV.",
    ),
]
Weight = Annotated[
    str | None,
    typer.Option("--weight", metavar="FIELD", help="How many times each row was seen."),
]
NoClip = Annotated[
    bool,
    typer.Option(
        "--no-clip", help="Show a negative estimate as it is, not as 0.", rich_help_panel=ESTIMATE
    ),
]


def column_names(columns: list[str] | None) -> tuple[str, ...] | None:
    if not columns:
        return None
    try:
        names = [name for row in csv.reader(columns, skipinitialspace=True) for name in row if name]
    except csv.Error:
        raise UsageError("--columns takes names on one line, such as a,b,c") from None
    if len(names) < 2:
        raise UsageError("--columns needs at least two names, such as a,b")
    check_distinct(names)
    return tuple(names)


def check_distinct(names: list[str]) -> None:
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise UsageError(f"--columns names the field {name!r} more than once")
