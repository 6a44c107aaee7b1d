"""`fastfunc changes`: the windows that are unusual, and the symbol behind each."""

from collections import Counter
from typing import TYPE_CHECKING

from fastfunc.cli import calls, options
from fastfunc.cli.parameters import flag_group
from fastfunc.errors import UsageError
from fastfunc.report.messages import tell

if TYPE_CHECKING:
    from fastfunc.cli.queries import QueryJob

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
        from fastfunc.cli.change_job import ChangeJob
        from fastfunc.estimate.baselines import Scoring
        from fastfunc.run.changes import COLUMNS

        others = ("field",) * (len(set(query.value or ())) == 1) + ("unusual",) * scores.all
        job = call.job(estimate.checked(), (*COLUMNS, *others), "entropy")
        # A gauge must fall again when the trouble is over.
        every = scores.all or job.results.format == "prometheus"
        scoring = Scoring(scores.baseline, scores.threshold, every, "--")
        return ChangeJob(**vars(job), scoring=scoring, tally=tally)

    tally: Counter[str] = Counter()
    job, table = call.answer(prepare)
    if table is not None:
        job.results.write(table)
    if tally["windows"] and not tally["scored"]:
        tell("warning: no window was scored, as none has 8 before it: take a shorter --window")
    if scores.fail and tally["unusual"]:
        raise SystemExit(UNUSUAL)
