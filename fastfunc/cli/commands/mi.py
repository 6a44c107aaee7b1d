"""`fastfunc mi`: the mutual information of every pair of fields."""

from fastfunc.cli import options


def command(
    file: options.File,
    table: options.ColumnOptions,
    estimate: options.InformationOptions,
    results: options.ResultOptions,
    rank: options.RankOptions,
    reading: options.ReadingOptions,
) -> None:
    """Estimate the mutual information of every pair of fields. --plot draws a heat map."""
    from fastfunc.cli.column_pairs import column_job, report_pairs

    target = rank.added_to(results.checked(), "mi")
    report_pairs(column_job(file, table, reading, estimate.checked(), target))
