"""The picture of `fastfunc entropy --plot`: over time if there are windows, else key by key."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastfunc.count.windows import Windows, spell
from fastfunc.count.zones import ZoneClock
from fastfunc.encode.arrow import arrow_symbols
from fastfunc.encode.keys import rank_rows
from fastfunc.estimate.estimation import Estimation
from fastfunc.read.times.dating import find_zone
from fastfunc.report import plotting
from fastfunc.report.formats import spelled, spelled_offset
from fastfunc.report.table import FIELD, key_names
from fastfunc.runtime.arrays import Array, FloatArray
from fastfunc.runtime.arrow import fixed_values, take

MOST_LINES, MOST_BARS = 10, 30
_MARKED_POINTS = 60
# Matplotlib's dates end with the years 1 and 9999.
TIME_LIMITS = np.array(["0001-01-01", "9999-12-31T23:59:59"], "M8[us]")
# It also makes ticks beyond the axis, which near those ends overflow in any zone but UTC.
_ZONED_TIME_LIMITS = np.array(["1600-01-01", "3000-01-01"], "M8[us]")


def _figures(table: Any, rows: Array) -> list[FloatArray]:
    """The entropies of these rows, and the ends of their intervals if they have any."""
    last = table.column_names.index("entropy")
    return [fixed_values(column, np.float64)[rows] for column in table.columns[last:]]


def draw(
    path: Path, table: Any, values: Sequence[str], windows: Windows | None, estimation: Estimation
) -> None:
    """`values` are the fields that were measured. A table of counts has none."""
    names = key_names(table)
    keys = table.select(names + [FIELD] * (len(values) > 1)).columns
    quantity = "Entropy" if estimation.alpha == 1 else f"Rényi entropy (α = {estimation.alpha:g})"
    title = quantity + (f" of {plotting.label(', '.join(values))}" if any(values) else "")
    if names:
        title += f" by {plotting.label(', '.join(names))}"
    details = [estimation.method.name]
    if estimation.level:
        details.append(f"{100 * estimation.level:g}% intervals")
    if windows:
        steps = "" if windows.step == windows.length else f" every {spell(windows.step)}"
        details.insert(0, f"{spell(windows.length)} windows{steps}")
    height = 5.5 if windows else 1.6 + 0.25 * min(max(len(table), 2), MOST_BARS)
    axis_label = f"entropy ({plotting.unit_name(estimation.base)})"
    with plotting.figure(path, (10, height)) as figure:
        if windows and len(table):
            axes, shown, total = _over_time(figure, table, keys, windows)
            axes.set_ylabel(axis_label)
        else:
            axes, shown, total = _by_key(figure, table, keys)
            axes.set_xlabel(axis_label)
        if shown < total:
            details.append(f"the {shown} of {total:,} keys with most samples")
        axes.set_title(f"{title}\n{', '.join(details)}", loc="left", fontsize="medium")


def row_names(keys: list[Any], rows: Array) -> list[str]:
    cells = [spelled(take(key, rows)).to_pylist() for key in keys]
    return [", ".join(map(plotting.label, row)) for row in zip(*cells, strict=True)] or [""]


def _top(table: Any, rows: Array) -> float:
    """A height above every finite figure, at which an infinite upper end is drawn."""
    figures = np.concatenate(_figures(table, rows))
    return 1.08 * float(figures[np.isfinite(figures)].max(initial=0)) or 1.0


def _over_time(figure: Any, table: Any, keys: list[Any], windows: Windows) -> tuple[Any, int, int]:
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    starts, sizes = fixed_values(table["window"], "M8[us]"), fixed_values(table["n"], np.int64)
    symbols = [arrow_symbols(key, "a key", 1) for key in keys]
    owners = rank_rows(symbols, 1) if keys else np.zeros(len(starts), np.int64)
    volumes = np.bincount(owners, sizes)
    chosen = np.sort(np.argsort(-volumes, kind="stable")[:MOST_LINES])
    series = [np.flatnonzero(owners == owner) for owner in chosen]
    top, lines = _top(table, np.concatenate(series)), []
    starts = np.clip(starts, *TIME_LIMITS)
    for rows in series:
        # A line breaks where a key has no window. A window with no neighbour is a dot.
        gaps = np.flatnonzero(np.diff(windows.last_started(starts[rows].view(np.int64))) > 1) + 1
        times = np.insert(starts[rows], gaps, starts[rows][gaps])
        curves = [sizes[rows].astype(float), *_figures(table, rows)]
        n, entropy, *ends = (np.insert(values, gaps, np.nan) for values in curves)
        absent = np.isnan(np.concatenate([[np.nan], n, [np.nan]]))
        alone = absent[:-2] & absent[2:]
        dots = np.flatnonzero(alone | (len(rows) <= _MARKED_POINTS)).tolist()
        style = {"marker": "o", "markersize": 3, "markevery": dots, "linewidth": 1.3}
        lines += upper.plot(times, entropy, **style)
        lower.plot(times, n, **style)
        if ends:
            low, high = np.minimum(ends, top)
            shade = {"color": lines[-1].get_color(), "alpha": 0.2}
            upper.fill_between(times, low, high, linewidth=0, **shade)
            upper.vlines(times[alone], low[alone], high[alone], linewidth=3, **shade)
    if keys:
        names = row_names(keys, np.array([rows[0] for rows in series]))
        upper.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    time_axis(lower, starts, windows)
    lower.set(ylabel="samples", ylim=(0, None))
    upper.set_ylim(-0.02 * top, top)
    for axes in (upper, lower):
        axes.grid(alpha=0.25)
    return upper, len(chosen), len(volumes)


def time_axis(axes: Any, starts: Array, windows: Windows) -> None:
    """Fit the x axis to these starts, and label it by the windows' clock."""
    from matplotlib import dates

    least = np.timedelta64(max(windows.step // 2, 1000), "us")
    margin = max((starts.max() - starts.min()) // 50, least)
    axes.set_xlim(*np.clip([starts.min() - margin, starts.max() + margin], *TIME_LIMITS))
    is_usual = (np.clip(starts, *_ZONED_TIME_LIMITS) == starts).all()
    name = windows.zone if windows.zone and is_usual else "UTC"
    zone = find_zone(name)
    locator = dates.AutoDateLocator(zone)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
    if name != "UTC":
        times = starts.view(np.int64)
        offsets = map(spelled_offset, np.unique(ZoneClock(name, times).offsets(times)).tolist())
        name = ", ".join(dict.fromkeys([name, " and ".join(offsets)]))
    axes.set_xlabel(f"start of window ({name})")


def _by_key(figure: Any, table: Any, keys: list[Any]) -> tuple[Any, int, int]:
    axes = figure.subplots()
    rows = np.argsort(-fixed_values(table["n"], np.int64), kind="stable")[:MOST_BARS]
    if not len(rows):
        axes.text(0.5, 0.5, "no samples", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
        return axes, 0, 0
    rows = rows[np.argsort(-_figures(table, rows)[0], kind="stable")]
    (entropy, *ends), places, top = _figures(table, rows), np.arange(len(rows)), _top(table, rows)
    axes.barh(places, entropy, height=0.7)
    if ends:
        axes.hlines(places, ends[0], np.minimum(ends[1], top), color="black")
    axes.set_yticks(places, row_names(keys, rows))
    axes.set(xlim=(0, top), ylim=(len(rows) - 0.4, -0.6))
    axes.grid(axis="x", alpha=0.25)
    axes.set_axisbelow(True)
    return axes, len(rows), len(table)
