"""The picture of `fastfunc entropy --plot`: over time if there are windows, else key by key."""

from datetime import UTC
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastfunc.count.durations import spell
from fastfunc.count.query import Query
from fastfunc.encode.arrow import arrow_symbols
from fastfunc.encode.keys import rank_rows
from fastfunc.estimate.estimation import Estimation
from fastfunc.report import plotting
from fastfunc.report.formats import spelled
from fastfunc.runtime.arrays import Array, FloatArray
from fastfunc.runtime.arrow import contiguous, take, values_of

MOST_LINES, MOST_BARS = 10, 30
_MARKED_POINTS = 60
# Matplotlib's dates end with the years 1 and 9999.
_TIME_LIMITS = np.array(["0001-01-01", "9999-12-31T23:59:59"], "M8[us]")


class _Results(NamedTuple):
    keys: list[Any]
    n: Array
    entropy: FloatArray
    interval: tuple[FloatArray, FloatArray] | None


def _column(table: Any, name: str, dtype: Any = np.float64) -> Array:
    return values_of(contiguous(table[name]), dtype)


def draw(path: Path, table: Any, query: Query, estimation: Estimation) -> None:
    key_count = table.column_names.index("window" if query.windows else "n")
    interval = (_column(table, "low"), _column(table, "high")) if estimation.level else None
    results = _Results(
        table.columns[:key_count],
        _column(table, "n", np.int64),
        _column(table, "entropy"),
        interval,
    )
    quantity = "Entropy" if estimation.alpha == 1 else f"Rényi entropy (α = {estimation.alpha:g})"
    title = quantity + (f" of {plotting.label(query.value)}" if query.value else "")
    if key_count:
        title += f" by {plotting.label(', '.join(table.column_names[:key_count]))}"
    details = [estimation.method.name]
    if estimation.level:
        details.append(f"{100 * estimation.level:g}% intervals")
    if windows := query.windows:
        steps = "" if windows.step == windows.length else f" every {spell(windows.step)}"
        details.insert(0, f"{spell(windows.length)} windows{steps}")
    height = 5.5 if windows else 1.6 + 0.25 * min(max(len(table), 2), MOST_BARS)
    axis_label = f"entropy ({plotting.unit_name(estimation.base)})"
    with plotting.figure(path, (10, height)) as figure:
        if windows and len(table):
            starts = _column(table, "window", "M8[us]")
            axes, shown, total = _over_time(figure, results, starts, windows.step)
            axes.set_ylabel(axis_label)
        else:
            axes, shown, total = _by_key(figure, results)
            axes.set_xlabel(axis_label)
        if shown < total:
            details.append(f"the {shown} of {total:,} keys with most samples")
        axes.set_title(f"{title}\n{', '.join(details)}", loc="left", fontsize="medium")


def _names(keys: list[Any], rows: Array) -> list[str]:
    cells = [spelled(take(key, rows)).to_pylist() for key in keys]
    return [", ".join(map(plotting.label, row)) for row in zip(*cells, strict=True)] or [""]


def _top(results: _Results) -> float:
    """A height above every finite figure, at which an infinite upper end is drawn."""
    figures = np.concatenate([results.entropy, *(results.interval or ())])
    return 1.08 * float(figures[np.isfinite(figures)].max(initial=0)) or 1.0


def _rows(results: _Results, rows: Array) -> _Results:
    interval = results.interval and (results.interval[0][rows], results.interval[1][rows])
    return _Results([], results.n[rows], results.entropy[rows], interval)


def _over_time(figure: Any, results: _Results, starts: Array, step: int) -> tuple[Any, int, int]:
    from matplotlib import dates

    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    keys = [arrow_symbols(key, "a key", 1) for key in results.keys]
    owners = rank_rows(keys, 1) if keys else np.zeros(len(starts), np.int64)
    volumes = np.bincount(owners, results.n)
    chosen = np.sort(np.argsort(-volumes, kind="stable")[:MOST_LINES])
    series = [np.flatnonzero(owners == owner) for owner in chosen]
    top, lines = _top(_rows(results, np.concatenate(series))), []
    starts = np.clip(starts, *_TIME_LIMITS)
    for rows in series:
        own = _rows(results, rows)
        # A line breaks where a key has no window. A window with no neighbour is a dot.
        gaps = np.flatnonzero(np.diff(starts[rows].view(np.int64)) > step) + 1
        times = np.insert(starts[rows], gaps, starts[rows][gaps])
        entropy, n = (np.insert(v.astype(float), gaps, np.nan) for v in (own.entropy, own.n))
        absent = np.isnan(np.concatenate([[np.nan], n, [np.nan]]))
        alone = absent[:-2] & absent[2:]
        dots = np.flatnonzero(alone | (len(rows) <= _MARKED_POINTS)).tolist()
        style = {"marker": "o", "markersize": 3, "markevery": dots, "linewidth": 1.3}
        lines += upper.plot(times, entropy, **style)
        lower.plot(times, n, **style)
        if own.interval is not None:
            low, high = (np.insert(np.minimum(end, top), gaps, np.nan) for end in own.interval)
            shade = {"color": lines[-1].get_color(), "alpha": 0.2}
            upper.fill_between(times, low, high, linewidth=0, **shade)
            upper.vlines(times[alone], low[alone], high[alone], linewidth=3, **shade)
    if results.keys:
        names = _names(results.keys, np.array([rows[0] for rows in series]))
        upper.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    margin = max((starts.max() - starts.min()) // 50, np.timedelta64(max(step // 2, 1000), "us"))
    lower.set_xlim(*np.clip([starts.min() - margin, starts.max() + margin], *_TIME_LIMITS))
    locator = dates.AutoDateLocator(UTC)
    lower.xaxis.set_major_locator(locator)
    lower.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, UTC))
    lower.set(xlabel="start of window (UTC)", ylabel="samples", ylim=(0, None))
    upper.set_ylim(-0.02 * top, top)
    for axes in (upper, lower):
        axes.grid(alpha=0.25)
    return upper, len(chosen), len(volumes)


def _by_key(figure: Any, results: _Results) -> tuple[Any, int, int]:
    axes = figure.subplots()
    rows = np.argsort(-results.n, kind="stable")[:MOST_BARS]
    if not len(rows):
        axes.text(0.5, 0.5, "no samples", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
        return axes, 0, 0
    rows = rows[np.argsort(-results.entropy[rows], kind="stable")]
    own, places = _rows(results, rows), np.arange(len(rows))
    top = _top(own)
    axes.barh(places, own.entropy, height=0.7)
    if own.interval is not None:
        axes.hlines(places, own.interval[0], np.minimum(own.interval[1], top), color="black")
    axes.set_yticks(places, _names(results.keys, rows))
    axes.set(xlim=(0, top), ylim=(len(rows) - 0.4, -0.6))
    axes.grid(axis="x", alpha=0.25)
    axes.set_axisbelow(True)
    return axes, len(rows), len(results.n)
