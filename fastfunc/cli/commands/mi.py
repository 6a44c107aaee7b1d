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
    from fastfunc.run.job import Job
    from fastfunc.run.pairs import report_pairs

    target, estimation = rank.added_to(results.checked(), "mi"), estimate.checked()
    report_pairs(Job([file], table.checked(reading), estimation, target))
