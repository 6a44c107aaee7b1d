"""`fastfunc mi`: the mutual information of every pair of fields."""

from fastfunc.cli.options import (
    ColumnOptions,
    DependenceOptions,
    File,
    ReadingOptions,
    ResultOptions,
)


def command(
    file: File,
    table: ColumnOptions,
    estimate: DependenceOptions,
    results: ResultOptions,
    reading: ReadingOptions,
) -> None:
    """Estimate the mutual information of every pair of fields. --plot draws a heat map."""
    from fastfunc.cli.column_pairs import column_job, report_pairs

    report_pairs(column_job(file, table, reading, estimate.checked(), results.checked()))
