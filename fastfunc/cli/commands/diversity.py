"""`fastfunc diversity`: an ecologist's usual figures, for each sample."""

from functools import partial
from typing import TYPE_CHECKING

from fastfunc.cli import calls, options

if TYPE_CHECKING:
    from fastfunc.run.job import QueryJob


def command(
    files: calls.Files = None,
    *,
    query: calls.SlidingOptions,
    counting: calls.CountOptions,
    run: calls.RunOptions,
    estimate: options.EstimateOptions,
    results: options.ResultOptions,
    rank: options.RankOptions,
    reading: options.ReadingOptions,
) -> None:
    """Estimate richness (Chao1), Shannon's entropy and the Gini–Simpson index of each sample.

    It reads as 'fastfunc entropy' does. --plot draws the diversity profiles.

    Examples:
      fastfunc diversity plots.csv --counts --plot profiles.png
      fastfunc diversity otu_table.tsv --counts --streams columns
      fastfunc diversity sightings.csv --value species --by site --weight individuals
    """
    call = calls.Call(files, query, run, results, rank, reading, counting)

    def prepare() -> "QueryJob":
        from fastfunc.report.diversity import COLUMNS, diversity_figures
        from fastfunc.run.results import Summary

        estimation, columns = estimate.checked(), ("n", "distinct", "coverage", *COLUMNS)
        figures = partial(diversity_figures, plot=results.plot is not None)
        return call.job(estimation, columns, "shannon", lambda _: Summary(estimation, figures))

    job, table = call.answer(prepare)
    if table is not None:
        from fastfunc.report.diversity import PROFILE, draw

        if job.results.plot is not None:
            draw(job.results.plot, job.results.chosen(table))
            table = table.drop_columns(PROFILE)
        job.write(table)
