"""`fastfunc entropy`."""

import os
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from fastfunc.cli import options, reading
from fastfunc.errors import UsageError
from fastfunc.report.messages import tell


def _option(name: str, metavar: str | None, description: str, panel: str) -> Any:
    return typer.Option(
        name, metavar=metavar, help=description, rich_help_panel=panel, readable=False
    )


_WHAT, _LIVE = "What to count", "Over time"
Files = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="FILE",
        help="Logs, tables or text, compressed or not; - is standard input.",
        readable=False,
    ),
]
Value = Annotated[str | None, _option("--value", "FIELD", "The field to measure.", _WHAT)]
By = Annotated[
    list[str] | None, _option("--by", "FIELD", "A row for each key. May be repeated.", _WHAT)
]
Weight = Annotated[
    str | None, _option("--weight", "FIELD", "How many samples each line stands for.", _WHAT)
]
Counts = Annotated[
    bool, _option("--counts", None, "Each row is a label and the counts of one stream.", _WHAT)
]
Time = Annotated[str | None, _option("--time", "FIELD", "The time field, if not 'time'.", _LIVE)]
Window = Annotated[
    str | None, _option("--window", "SPAN", "A row for each window, such as 10m or 1d.", _LIVE)
]
Step = Annotated[
    str | None, _option("--step", "SPAN", "Start a window this often, so that they slide.", _LIVE)
]
Follow = Annotated[
    bool, _option("--follow", None, "Keep reading, and print each window as it closes.", _LIVE)
]
Lateness = Annotated[
    str | None,
    _option("--lateness", "SPAN", "How long --follow waits for lines out of order.", _LIVE),
]
StateFile = Annotated[
    Path | None,
    _option("--state", "FILE", "Keep the counts here, and read only new lines next time.", _LIVE),
]
Alpha = Annotated[
    float | None, _option("--alpha", "ORDER", "The Rényi entropy of this order.", options.ESTIMATE)
]
Interval = Annotated[
    float | None,
    _option("--interval", "LEVEL", "Add low and high, at a level such as 0.95.", options.ESTIMATE),
]
Scheduler = Annotated[
    str | None,
    _option("--scheduler", "ADDRESS", "Count on this Dask cluster; 'local' starts one.", _WHAT),
]


def command(
    files: Files = None,
    value: Value = None,
    by: By = None,
    weight: Weight = None,
    counts: Counts = False,
    window: Window = None,
    step: Step = None,
    time: Time = None,
    follow: Follow = False,
    lateness: Lateness = None,
    state: StateFile = None,
    method: options.Method = "jvhw",
    base: options.Base = None,
    support: options.Support = None,
    alpha: Alpha = None,
    interval: Interval = None,
    format: options.Format = None,
    output: options.Output = None,
    plot: options.Plot = None,
    input_format: reading.InputFormat = None,
    pattern: reading.Pattern = None,
    na: reading.Na = None,
    timezone: reading.Timezone = None,
    year: reading.Year = None,
    time_format: reading.TimeFormat = None,
    strict: reading.Strict = False,
    encoding: reading.Encoding = None,
    separator: reading.Separator = None,
    workers: options.Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Estimate the entropy of a field, for each key and time window.

    Examples:
      fastfunc entropy book.txt --value word --base 2
      fastfunc entropy access.log --value path --by client --format csv
      fastfunc entropy access.log --value client --window 1h --plot clients.png
      fastfunc entropy access.log --value client --window 5m --follow
      fastfunc entropy access.log --value path --window 1d --state paths.state
      fastfunc entropy species.csv --counts
    """
    from fastfunc.cli.signals import deferred_stop

    names = [str(file) for file in files or ()]
    if not names and (state is None or follow or counts):
        raise UsageError("name the files to read, or - for standard input")
    if counts:
        given = (value, by, weight, time, window, step, state, follow or None)
        flags = (
            "--value",
            "--by",
            "--weight",
            "--time",
            "--window",
            "--step",
            "--state",
            "--follow",
        )
        for flag, setting in zip(flags, given, strict=True):
            if setting is not None:
                raise UsageError(f"--counts reads a stream from each row, so it takes no {flag}")
    elif names and not value:
        raise UsageError(
            f"give --value FIELD, or --counts for a table of counts{_fields(names[0])}"
        )
    if scheduler is not None:
        for flag, used in {"--counts": counts, "--follow": follow, "--state": state}.items():
            if used:
                raise UsageError(f"--scheduler cannot go with {flag}, which runs on one machine")
    if follow and window is None:
        raise UsageError("--follow prints each window as it closes, so it needs --window")
    if follow and plot is not None:
        raise UsageError("--follow keeps no history to draw: leave out --plot")
    if lateness is not None and not follow:
        raise UsageError("--lateness needs --follow; without it no line is ever late")
    _refuse_overwriting(names, {"--output": output, "--plot": plot, "--state": state})

    # Before the slow imports, so that an early signal also ends it cleanly.
    with deferred_stop() if follow else nullcontext(bool) as stopped:
        from fastfunc.cli import jobs
        from fastfunc.count.durations import microseconds
        from fastfunc.count.windows import Windows
        from fastfunc.estimate.estimation import Estimation
        from fastfunc.read.options import ReadOptions
        from fastfunc.report import plotting
        from fastfunc.report.output import destination
        from fastfunc.runtime.scheduler import resolve_workers
        from fastfunc.state.settings import Settings

        estimation = Estimation(
            method, base, support, workers, alpha=alpha, level=interval, prefix="--"
        )
        results = destination(format, output)
        plotting.check_plot(plot)
        windows = Windows.parse(window, step, "--")
        if names:
            if time is not None and windows is None:
                tell("warning: --time has no effect without --window")
            time = None if windows is None else time or "time"
        keys = tuple(dict.fromkeys(by or ()))
        settings = Settings(value or "", keys, time, weight, windows, pattern, tuple(na or ()))
        read_options = ReadOptions(
            fields=None if counts else (settings.value, *keys),
            time=time,
            weight=weight,
            counts=counts,
            input_format=input_format,
            pattern=pattern,
            na=settings.na,
            timezone=timezone,
            year=year,
            time_format=time_format,
            strict=strict,
            encoding=encoding,
            separator=separator,
        )
        job = jobs.Job(names, settings, read_options, estimation, resolve_workers(workers))

        if follow:
            from fastfunc.cli import following

            if results.format == "parquet":
                raise UsageError("--follow writes rows as they come, which Parquet cannot hold")
            wait = microseconds(lateness or "0", "--lateness", zero=True)
            following.follow(job, state, wait, results, stopped)
            return
    if scheduler is not None:
        from fastfunc.cli.cluster import count_on_cluster

        table = count_on_cluster(job, scheduler)
    elif state is None:
        table = jobs.read_counts(job) if counts else jobs.count_files(job)
    elif names:
        table = jobs.update_state(job, state)
    else:
        table, settings = jobs.report_state(job, state)
    if plot is not None:  # first, as the reader of a pipe may leave before the table ends
        from fastfunc.report.entropy_plot import draw

        draw(plot, table, settings, estimation)
    results.write(table)


def _fields(name: str) -> str:
    """A hint at a file's fields, if they are to be had without using up a pipe."""
    from fastfunc.read.reading import list_fields

    try:
        fields = list_fields(name) if os.path.isfile(name) else ()
    except (OSError, ValueError):
        return ""
    listed = ", ".join(field[:60] for field in fields[:20]) + ", ..." * (len(fields) > 20)
    return f". The fields of {name} are: {listed}" if fields else ""


def _refuse_overwriting(inputs: list[str], targets: dict[str, Path | None]) -> None:
    taken = {os.path.realpath(name): "an input" for name in inputs if name != "-"}
    for flag, path in targets.items():
        if path is None or str(path) == "-" or (path.exists() and not path.is_file()):
            continue
        if (use := taken.setdefault(os.path.realpath(path), flag)) != flag:
            raise UsageError(f"{path} is both {use} and {flag}; it would be overwritten")
