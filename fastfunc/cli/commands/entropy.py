"""`fastfunc entropy`."""

from typing import TYPE_CHECKING

from fastfunc.cli import calls, options
from fastfunc.cli.parameters import flag_group

if TYPE_CHECKING:
    from fastfunc.run.job import QueryJob


@flag_group
class EntropyOptions(options.EstimateOptions):
    alpha: float | None = options.estimate_option("ORDER", "The Rényi entropy of this order.")
    interval: float | None = options.estimate_option(
        "LEVEL", "Add low and high, at a level such as 0.95."
    )


def command(
    files: calls.Files = None,
    *,
    query: calls.SlidingOptions,
    counting: calls.CountOptions,
    run: calls.RunOptions,
    estimate: EntropyOptions,
    results: options.ResultOptions,
    rank: options.RankOptions,
    reading: options.ReadingOptions,
) -> None:
    """Estimate the entropy of a field, for each key and time window.

    Examples:
      fastfunc entropy book.txt --value word --base 2
      fastfunc entropy access.log --value path --by client --where 'status>=400' --top 10
      fastfunc entropy access.log --value client --window 1h --plot clients.png
      fastfunc entropy access.log --value client --window 5m --follow
      fastfunc entropy access.log --value path --window 1d --state paths.state
      fastfunc entropy species.csv --counts
      fastfunc entropy otu_table.tsv --counts --streams columns
    """
    call = calls.Call(files, query, run, results, rank, reading, counting)
    figures = ("n", "distinct", "coverage", "entropy") + ("low", "high") * bool(estimate.interval)

    def prepare() -> "QueryJob":
        from fastfunc.run.results import Summary

        estimation = estimate.checked(alpha=estimate.alpha, level=estimate.interval)
        return call.job(estimation, figures, "entropy", lambda _: Summary(estimation))

    job, table = call.answer(prepare)
    if table is None:
        return
    target = job.results
    if target.plot is not None:  # first, as the reader of a pipe may leave before the table ends
        from fastfunc.report.entropy_plot import draw

        draw(target.plot, target.chosen(table), job.query.values, job.query.windows, job.estimation)
    job.write(table)
