"""`fastfunc entropy`."""

import os
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fastfunc.cli import options
from fastfunc.cli.signals import deferred_stop
from fastfunc.errors import UsageError
from fastfunc.report.messages import tell

if TYPE_CHECKING:
    from fastfunc.count.table_roles import TableOptions
    from fastfunc.state.settings import Settings

_what, _timed = options.flags_in("What to count"), options.flags_in("Over time")
_table = options.flags_in("Tables of counts")
Files = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="FILE",
        help="Logs, tables, text or folders, compressed or not; - is standard input.",
        readable=False,
    ),
]


@dataclass(frozen=True)
class QueryOptions:
    value: str | None = _what("FIELD", "The field to measure.")
    by: list[str] | None = _what("FIELD", "A row for each key. May be repeated.")
    weight: str | None = _what("FIELD", "How many samples each line stands for.")
    window: str | None = _timed("SPAN", "A row for each window, such as 10m or 1d.")
    step: str | None = _timed("SPAN", "Start a window this often, so that they slide.")
    window_zone: str | None = _timed("ZONE", "Cut windows by this zone's clock, not by UTC.")
    time: str | None = _timed("FIELD", "The time field, if no name makes it obvious.")

    def checked(self, reading: options.ReadingOptions, has_files: bool) -> "Settings":
        from fastfunc.count.windows import Windows
        from fastfunc.state.settings import Settings

        windows, time = Windows.parse(self.window, self.step, "--", self.window_zone), self.time
        if has_files:
            if time is not None and windows is None:
                tell("warning: --time has no effect without --window")
            time = None if windows is None else time or "time"
        keys, na = tuple(dict.fromkeys(self.by or ())), tuple(reading.na or ())
        query = self.value or "", keys, time, self.weight, windows
        pattern = reading.pattern[-1] if reading.pattern else None
        filters = tuple(reading.where or ()), tuple(reading.extract or ())
        return Settings(*query, pattern, na, reading.log_format, reading.sheet, *filters)


@dataclass(frozen=True)
class CountOptions:
    counts: bool = _table(None, "Read a table of counts, such as of sites by species.")
    streams: str | None = _table("WAY", "Which are the streams: rows (the default) or columns.")
    label: str | None = _table("COLUMN", "The column that names the rows, or none.")
    drop: list[str] | None = _table("COLUMN", "A column that is not counts. May be repeated.")

    def checked(self) -> "TableOptions | None":
        from fastfunc.count.table_roles import TableOptions

        for flag, given in vars(self).items():
            if given and not self.counts:
                raise UsageError(f"--{flag} is for a table of counts, so it needs --counts")
        return TableOptions(self.streams, self.label, self.drop or ()) if self.counts else None


@dataclass(frozen=True)
class RunOptions:
    follow: bool = _timed(None, "Keep reading, and print each window as it closes.")
    lateness: str | None = _timed("SPAN", "How long --follow waits for lines out of order.")
    state: Path | None = _timed("FILE", "Keep the counts here, and read only new lines next time.")
    scheduler: str | None = _what("ADDRESS", "Count on this Dask cluster; 'local' starts one.")


@dataclass(frozen=True)
class EntropyOptions(options.EstimateOptions):
    alpha: float | None = options.estimate_option("ORDER", "The Rényi entropy of this order.")
    interval: float | None = options.estimate_option(
        "LEVEL", "Add low and high, at a level such as 0.95."
    )


def command(
    files: Files = None,
    *,
    query: QueryOptions,
    counting: CountOptions,
    run: RunOptions,
    estimate: EntropyOptions,
    results: options.ResultOptions,
    reading: options.ReadingOptions,
) -> None:
    """Estimate the entropy of a field, for each key and time window.

    Examples:
      fastfunc entropy book.txt --value word --base 2
      fastfunc entropy access.log --value path --by client --format csv
      fastfunc entropy access.log --value client --window 1h --plot clients.png
      fastfunc entropy access.log --value client --window 5m --follow
      fastfunc entropy access.log --value path --window 1d --state paths.state
      fastfunc entropy species.csv --counts
      fastfunc entropy otu_table.tsv --counts --streams columns
    """
    names = [str(file) for file in files or ()]
    counts = counting.counts
    _check_together(names, query, run, counts, results)
    # Before the slow imports, so that an early signal also ends it cleanly.
    with deferred_stop() if run.follow else nullcontext(bool) as stopped:
        from fastfunc.cli import queries

        estimation = estimate.checked(alpha=estimate.alpha, level=estimate.interval)
        target, settings = results.checked(), query.checked(reading, bool(names))
        shape = counting.checked()
        fields = None if counts else settings.fields
        options = reading.checked(fields, time=settings.time, weight=query.weight, counts=counts)
        job = queries.QueryJob(names, options, estimation, target, settings)
        if run.follow:
            from fastfunc.cli.following import follow

            return follow(job, run.state, run.lateness or "0", stopped)
    if run.scheduler is not None:
        from fastfunc.cli.cluster import count_on_cluster

        table = count_on_cluster(job, run.scheduler)
    elif run.state is None:
        table = queries.read_counts(job, shape) if shape else queries.count_files(job)
    elif names:
        table = queries.update_state(job, run.state)
    else:
        table, settings = queries.report_state(job, run.state)
    if target.plot is not None:  # first, as the reader of a pipe may leave before the table ends
        from fastfunc.report.entropy_plot import draw

        draw(target.plot, table, settings, estimation)
    target.write(table)


def _check_together(
    names: list[str],
    query: QueryOptions,
    run: RunOptions,
    counts: bool,
    results: options.ResultOptions,
) -> None:
    if not names and (run.state is None or run.follow or counts):
        raise UsageError("name the files to read, or - for standard input")
    if counts:
        others = vars(query) | {"state": run.state, "follow": run.follow or None}
        for flag, given in others.items():
            if given is not None:
                flag = flag.replace("_", "-")
                raise UsageError(f"--counts reads a stream from each row, so it takes no --{flag}")
    elif names and not query.value:
        raise UsageError(
            f"give --value FIELD, or --counts for a table of counts{_fields(names[0])}"
        )
    for flag, given in {"counts": counts, "follow": run.follow, "state": run.state}.items():
        if given and run.scheduler is not None:
            raise UsageError(f"--scheduler cannot go with --{flag}, which runs on one machine")
    if run.follow and query.window is None:
        raise UsageError("--follow prints each window as it closes, so it needs --window")
    if run.follow and results.plot is not None:
        raise UsageError("--follow keeps no history to draw: leave out --plot")
    if run.lateness is not None and not run.follow:
        raise UsageError("--lateness needs --follow; without it no line is ever late")
    refuse_overwriting(
        names, {"--output": results.output, "--plot": results.plot, "--state": run.state}
    )


def _fields(name: str) -> str:
    """A hint at a file's fields, if they are to be had without using up a pipe."""
    from fastfunc.read.reading import list_fields

    try:
        fields = list_fields(name) if os.path.isfile(name) else ()
    except (OSError, ValueError):
        return ""
    listed = ", ".join(field[:60] for field in fields[:20]) + ", ..." * (len(fields) > 20)
    return f". The fields of {name} are: {listed}" if fields else ". 'fastfunc fields' lists them"


def refuse_overwriting(inputs: list[str], targets: dict[str, Path | None]) -> None:
    taken = {os.path.realpath(name): "an input" for name in inputs if name != "-"}
    for flag, path in targets.items():
        if path is None or str(path) == "-" or (path.exists() and not path.is_file()):
            continue
        if (use := taken.setdefault(os.path.realpath(path), flag)) != flag:
            raise UsageError(f"{path} is both {use} and {flag}; it would be overwritten")
