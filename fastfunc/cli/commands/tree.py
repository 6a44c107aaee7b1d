"""`fastfunc tree`: the Chow–Liu tree over the fields of a file."""

from dataclasses import dataclass

from fastfunc.cli.options import (
    ColumnOptions,
    DependenceOptions,
    File,
    ReadingOptions,
    ResultOptions,
    result_option,
)
from fastfunc.report.output import FORMATS

_FORMATS = (*FORMATS, "dot")


@dataclass(frozen=True)
class TreeOptions(ResultOptions):
    format: str | None = result_option(
        "FORMAT",
        "table, csv, jsonl, parquet, or dot for Graphviz. The suffix of --output implies it.",
        choices=lambda: _FORMATS,
    )


def command(
    file: File,
    table: ColumnOptions,
    estimate: DependenceOptions,
    results: TreeOptions,
    reading: ReadingOptions,
) -> None:
    """Find the tree of the strongest dependences between fields (Chow-Liu)."""
    from fastfunc.cli.column_pairs import column_job, report_tree

    report_tree(column_job(file, table, reading, estimate.checked(), results.checked(_FORMATS)))
