"""Options that several commands share. Give each its default where it is used.

def command(method: Method = "jvhw", base: Base = None, format: Format = None): ...
"""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

ESTIMATE, RESULTS = "Estimate", "Results"
FORMATS = ("table", "csv", "jsonl", "parquet")


def completing(*choices: str) -> Callable[[str], list[str]]:
    return lambda incomplete: [choice for choice in choices if choice.startswith(incomplete)]


def _complete_method(incomplete: str) -> list[str]:
    from fastfunc.estimate.methods import CLASS_NAMES

    return completing(*CLASS_NAMES)(incomplete)


Method = Annotated[
    str,
    typer.Option(
        "--method",
        metavar="NAME",
        help="The estimator; 'fastfunc methods' lists them.",
        autocompletion=_complete_method,
        rich_help_panel=ESTIMATE,
    ),
]
Base = Annotated[
    float | None,
    typer.Option(
        "--base",
        metavar="BASE",
        help="The logarithm's base: 2 gives bits. Without it, nats.",
        rich_help_panel=ESTIMATE,
    ),
]
Support = Annotated[
    int | None,
    typer.Option(
        "--support",
        metavar="SIZE",
        help="The number of possible symbols, for the methods that need it.",
        rich_help_panel=ESTIMATE,
    ),
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", metavar="COUNT", help="Threads to use. Without it, every CPU."),
]
Format = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="FORMAT",
        help="table, csv, jsonl or parquet. Without it, the suffix of --output decides, or table.",
        autocompletion=completing(*FORMATS),
        rich_help_panel=RESULTS,
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the results here, not to standard output.",
        readable=False,
        rich_help_panel=RESULTS,
    ),
]
Plot = Annotated[
    Path | None,
    typer.Option(
        "--plot",
        metavar="FILE",
        help="Also draw the results, in a .png or .svg file.",
        readable=False,
        rich_help_panel=RESULTS,
    ),
]
