"""`fastfunc tree`: the Chow–Liu tree over the fields of a file."""

from typing import Annotated

import typer

from fastfunc.cli import options, reading
from fastfunc.cli.dependence_options import Columns, File, NoClip, Weight, column_names

_FORMATS = (*options.FORMATS, "dot")
Format = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="FORMAT",
        help="table, csv, jsonl, parquet, or dot for Graphviz. The suffix of --output implies it.",
        autocompletion=options.completing(*_FORMATS),
        rich_help_panel=options.RESULTS,
    ),
]


def command(
    file: File,
    columns: Columns = None,
    weight: Weight = None,
    method: options.Method = "jvhw",
    base: options.Base = None,
    support: options.Support = None,
    no_clip: NoClip = False,
    format: Format = None,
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
    """Find the tree of the strongest dependences between fields (Chow-Liu)."""
    given = locals().copy()
    from fastfunc.cli.column_pairs import report_tree
    from fastfunc.cli.dependence_job import Job

    report_tree(Job.of(given, column_names(columns), _FORMATS))
