"""`fastfunc changes`: the windows that are unusual, and the symbol behind each."""

from typing import TYPE_CHECKING, Any

from fastfunc.cli import calls, options
from fastfunc.cli.parameters import flag_group
from fastfunc.errors import UsageError
from fastfunc.report.messages import tell
from fastfunc.report.output import Destination

if TYPE_CHECKING:
    from fastfunc.run.job import QueryJob

UNUSUAL = 3
_scoring = options.flags_in("Scoring")


@flag_group
class ScoreOptions:
    baseline: int = _scoring("COUNT", "How many earlier windows to compare with.", default=24)
    threshold: float = _scoring("SCORE", "A score further from 0 is unusual.", default=3.0)
    all: bool = _scoring(None, "Print every window, with a column 'unusual'.")
    fail: bool = _scoring(None, f"Exit with status {UNUSUAL} if anything is unusual.")


def command(
    files: calls.Files = None,
    *,
    query: calls.QueryOptions,
    scores: ScoreOptions,
    following: calls.FollowOptions,
    estimate: options.EstimateOptions,
    results: options.ResultOptions,
    rank: options.RankOptions,
    reading: options.ReadingOptions,
) -> None:
    """Find the windows whose entropy is unusual for their key, and name the symbol behind each.

    Examples:
      fastfunc changes access.log --value client --value path --window 1h --plot changes.png
      fastfunc changes access.log --value client --by vhost --window 5m --follow
    """
    if query.window is None:
        raise UsageError("changes compares windows of time, so it needs --window, such as 1h")
    run = calls.RunOptions(following.follow, following.lateness, None, None)
    call = calls.Call(files, query, run, results, rank, reading)

    def prepare() -> "QueryJob":
        from fastfunc.estimate.baselines import Scoring
        from fastfunc.run.changes import COLUMNS, Scores

        def analysis(target: Destination) -> Scores:
            # A gauge must fall again when the trouble is over.
            every = scores.all or target.format == "prometheus"
            return Scores(estimation, Scoring(scores.baseline, scores.threshold, every, "--"))

        estimation = estimate.checked()
        others = ("field",) * (len(set(query.value or ())) == 1) + ("unusual",) * scores.all
        return call.job(estimation, (*COLUMNS, *others), "entropy", analysis)

    job, table = call.answer(prepare)
    found: Any = job.analysis
    if job.results.plot is not None:
        from fastfunc.run.changes_plot import draw

        draw(job.results.plot, found.latest)
    if table is not None:
        job.results.write(table)
    if found.has_windows and not found.has_scores:
        tell("warning: no window was scored, as none has 8 before it: take a shorter --window")
    if scores.fail and found.has_unusual:
        raise SystemExit(UNUSUAL)
