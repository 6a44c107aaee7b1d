"""What the commands that run a query share: their options, checked together, and the run."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from fastfunc.cli import options
from fastfunc.cli.parameters import Argument, flag_group
from fastfunc.cli.signals import deferred_stop
from fastfunc.errors import UsageError, shortened_list
from fastfunc.report.messages import tell
from fastfunc.report.output import Destination

if TYPE_CHECKING:
    from fastfunc.estimate.estimation import Estimation
    from fastfunc.read.counts.roles import TableOptions
    from fastfunc.run.job import QueryJob
    from fastfunc.run.query import Query
    from fastfunc.run.running import Analysis

_what, _timed = options.flags_in("What to count"), options.flags_in("Over time")
_table = options.flags_in("Tables of counts")
Files = Annotated[
    list[Path] | None,
    Argument("FILE", "Logs, tables, text or folders, compressed or not; - is standard input."),
]


@flag_group
class QueryOptions:
    value: list[str] | None = _what("FIELD", "The field to measure. May be repeated.")
    by: list[str] | None = _what("FIELD", "A row for each key. May be repeated.")
    weight: str | None = _what("FIELD", "How many samples each line stands for.")
    window: str | None = _timed("SPAN", "A row for each window, such as 10m or 1d.")
    window_zone: str | None = _timed("ZONE", "Cut windows by this zone's clock, not by UTC.")
    time: str | None = _timed("FIELD", "The time field, if no name makes it obvious.")

    def checked(self, has_files: bool) -> "Query":
        from fastfunc.count.windows import Windows
        from fastfunc.run.query import Query

        windows = Windows.parse(self.window, vars(self).get("step"), "--", self.window_zone)
        time = self.time
        if has_files:
            if time is not None and windows is None:
                tell("warning: --time has no effect without --window")
            time = None if windows is None else time or "time"
        value, *more = dict.fromkeys(self.value or [""])
        keys = tuple(dict.fromkeys(self.by or ()))
        return Query(value, keys, time, self.weight, windows, more_values=(*more,))


@flag_group
class SlidingOptions(QueryOptions):
    step: str | None = _timed("SPAN", "Start a window this often, so that they slide.")


@flag_group
class CountOptions:
    counts: bool = _table(None, "Read a table of counts, such as of sites by species.")
    streams: str | None = _table("WAY", "Which are the streams: rows (the default) or columns.")
    label: str | None = _table("COLUMN", "The column that names the rows, or none.")
    drop: list[str] | None = _table("COLUMN", "A column that is not counts. May be repeated.")

    def checked(self) -> "TableOptions | None":
        from fastfunc.read.counts.roles import TableOptions

        for flag, given in vars(self).items():
            if given and not self.counts:
                raise UsageError(f"--{flag} is for a table of counts, so it needs --counts")
        return TableOptions(self.streams, self.label, self.drop or ()) if self.counts else None


@flag_group
class FollowOptions:
    follow: bool = _timed(None, "Keep reading, and print each window as it closes.")
    lateness: str | None = _timed("SPAN", "How long --follow waits for lines out of order.")


@flag_group
class RunOptions(FollowOptions):
    state: Path | None = _timed("FILE", "Keep the counts here, and read only new lines next time.")
    scheduler: str | None = _what("ADDRESS", "Count on this Dask cluster; 'local' starts one.")


@flag_group
class Call:
    files: list[Path] | None
    query: QueryOptions
    run: RunOptions
    results: options.ResultOptions
    rank: options.RankOptions
    reading: options.ReadingOptions
    counting: CountOptions | None = None  # None if the command takes no tables of counts

    @property
    def names(self) -> list[str]:
        return [str(file) for file in self.files or ()]

    @property
    def counts(self) -> bool:
        return self.counting is not None and self.counting.counts

    def job(
        self,
        estimation: "Estimation",
        figures: tuple[str, ...],
        main: str,
        analysis: Callable[[Destination], "Analysis"],
    ) -> "QueryJob":
        """`figures` are the columns after the keys, and `main` the one to rank by."""
        from fastfunc.report.table import distinct_names
        from fastfunc.run.job import QueryJob

        target = self.rank.added_to(self.results.checked(), main, self.run.follow)
        query = self.query.checked(bool(self.names))
        if target.ranking is not None and self.names and not self.counts:
            places = ["window"] * bool(query.windows) + ["field"] * bool(query.more_values)
            target.ranking.check(distinct_names([*places, *figures, *query.by]))
        wanted = {"time": query.time, "weight": query.weight, "counts": self.counts}
        reading = self.reading.checked(None if self.counts else query.fields, **wanted)
        return QueryJob(self.names, reading, estimation, target, query, analysis(target))

    def answer(self, prepare: Callable[[], "QueryJob"]) -> tuple["QueryJob", Any]:
        """The job, and its table; which is None after `--follow`, as that writes its own rows."""
        self._check_together()
        run = self.run
        # Before the slow imports, so that an early signal also ends it cleanly.
        with deferred_stop() if run.follow else nullcontext(bool) as stopped:
            job, shape = prepare(), self.counting and self.counting.checked()
            if run.follow:
                from fastfunc.run.following import follow

                follow(job, run.state, run.lateness or "0", stopped)
                return job, None
        if run.scheduler is not None:
            try:
                from fastfunc.dask.files import count_on_cluster
            except ImportError:
                raise UsageError("--scheduler needs Dask: pip install 'fastfunc[dask]'") from None
            return job, count_on_cluster(job, run.scheduler)
        if run.state is not None:
            from fastfunc.run.resuming import report_state, update_state

            if not self.names:
                return report_state(job, run.state)
            return job, update_state(job, run.state)
        if shape:
            from fastfunc.run.count_tables import read_counts

            return job, read_counts(job, shape)
        return job, job.count(job.query).table(job.analysis)

    def _check_together(self) -> None:
        names, counts = self.names, self.counts
        query, run, results = self.query, self.run, self.results
        if not names and (run.state is None or run.follow or counts):
            raise UsageError("name the files to read, or - for standard input")
        if counts:
            others = vars(query) | {"state": run.state, "follow": run.follow or None}
            for flag, given in others.items():
                if given is not None:
                    flag = flag.replace("_", "-")
                    raise UsageError(
                        f"--counts reads a stream from each row, so it takes no --{flag}"
                    )
        elif names and not query.value:
            otherwise = ", or --counts for a table of counts" * (self.counting is not None)
            raise UsageError(f"give --value FIELD{otherwise}{_fields(names[0])}")
        for flag, given in {"counts": counts, "follow": run.follow, "state": run.state}.items():
            if given and run.scheduler is not None:
                raise UsageError(f"--scheduler cannot go with --{flag}, which runs on one machine")
        if run.follow and query.window is None:
            raise UsageError("--follow prints each window as it closes, so it needs --window")
        if run.follow and results.plot is not None:
            raise UsageError("--follow keeps no history to draw: leave out --plot")
        if run.follow and self.rank.top is not None and not query.by:
            raise UsageError("with --follow, --top chooses among a window's keys: add --by")
        if run.lateness is not None and not run.follow:
            raise UsageError("--lateness needs --follow; without it no line is ever late")
        targets = {"--output": results.output, "--plot": results.plot, "--state": run.state}
        refuse_overwriting(names, targets)


def _fields(name: str) -> str:
    """A hint at a file's fields, if they are to be had without using up a pipe."""
    from fastfunc.read.reading import list_fields

    try:
        fields = list_fields(name) if os.path.isfile(name) else ()
    except (OSError, ValueError):
        return ""
    listed = shortened_list((field[:60] for field in fields), 20)
    return f". The fields of {name} are: {listed}" if fields else ". 'fastfunc fields' lists them"


def refuse_overwriting(inputs: list[str], targets: dict[str, Path | None]) -> None:
    taken = {os.path.realpath(name): "an input" for name in inputs if name != "-"}
    for flag, path in targets.items():
        if path is None or str(path) == "-" or (path.exists() and not path.is_file()):
            continue
        if (use := taken.setdefault(os.path.realpath(path), flag)) != flag:
            raise UsageError(f"{path} is both {use} and {flag}; it would be overwritten")
