"""`fastfunc rate`: the entropy rate of a field, read as a sequence."""

from typing import Annotated

import typer

from fastfunc.cli import options, reading
from fastfunc.cli.dependence_options import File, NoClip
from fastfunc.errors import UsageError


def command(
    file: File,
    value: Annotated[
        str, typer.Option(metavar="FIELD", help="The symbols; of plain text, char, word or line.")
    ],
    memory: Annotated[
        int, typer.Option(metavar="COUNT", help="How many symbols before the next one are known.")
    ],
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="FIELD", help="Read the rows of each key as a sequence of their own."),
    ] = None,
    every: Annotated[
        bool, typer.Option("--all", help="Print every memory from 0 up to --memory.")
    ] = False,
    method: options.Method = "jvhw",
    base: options.Base = None,
    support: options.Support = None,
    no_clip: NoClip = False,
    format: options.Format = None,
    output: options.Output = None,
    plot: options.Plot = None,
    input_format: reading.InputFormat = None,
    pattern: reading.Pattern = None,
    na: reading.Na = None,
    strict: reading.Strict = False,
    encoding: reading.Encoding = None,
    separator: reading.Separator = None,
    workers: options.Workers = None,
) -> None:
    """Estimate the entropy of a symbol given those before it. --plot shows it against memory."""
    given = locals().copy()
    if not 0 <= memory < 1 << 63:
        raise UsageError(f"--memory must be 0 or more, and below 2^63; not {memory}")
    if by and len(by) > 1:
        raise UsageError("rate takes one --by")
    from fastfunc.cli.dependence_job import Job
    from fastfunc.cli.rates import report_rates

    report_rates(Job.of(given, (value, *(by or ()))), memory, every)
