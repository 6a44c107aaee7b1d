"""`fastfunc tree`: the Chow–Liu tree over the fields of a file."""

from fastfunc.cli import options
from fastfunc.cli.parameters import flag_group
from fastfunc.report.output import FORMATS

_FORMATS = (*FORMATS, "dot")


@flag_group
class TreeOptions(options.ResultOptions):
    format: str | None = options.result_option(
        "FORMAT",
        "table, csv, jsonl, parquet, prometheus, or Graphviz's dot. --output's suffix implies it.",
        choices=lambda: _FORMATS,
    )


def command(
    file: options.File,
    table: options.ColumnOptions,
    estimate: options.InformationOptions,
    results: TreeOptions,
    reading: options.ReadingOptions,
) -> None:
    """Find the tree of the strongest dependences between fields (Chow-Liu)."""
    from fastfunc.run.job import Job
    from fastfunc.run.pairs import report_tree

    estimation, target = estimate.checked(), results.checked(_FORMATS)
    report_tree(Job([file], table.checked(reading), estimation, target))
