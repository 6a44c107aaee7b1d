"""The picture of `fastfunc changes --plot`: each field's entropy, in the band that was expected."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fastfunc.count.series import joint_codes
from fastfunc.count.windows import spell
from fastfunc.report import plotting
from fastfunc.report.entropy_plot import TIME_LIMITS, row_names, time_axis
from fastfunc.report.table import FIELD
from fastfunc.run.changes import Changes
from fastfunc.run.results import stream_names
from fastfunc.runtime.arrays import IntArray

MOST_PANELS = 8
_LINE, _ALARM = "tab:blue", "tab:red"


def draw(path: Path, changes: Changes) -> None:
    query, series = changes.query, changes.series
    assert query.windows is not None
    panels, keys = _panels(changes)
    title = f"Entropy in {spell(query.windows.length)} windows, against the last "
    title += f"{changes.scoring.baseline}"
    if len(panels) < len(series.firsts) - 1:
        title += f": the most unusual of {keys:,} keys" if query.by else ": the first fields"
    with plotting.figure(path, (10, 2.2 + 1.9 * max(len(panels), 1))) as figure:
        heights = [3] * len(panels) + [1.3]
        grid = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)
        *upper, lower = grid[:, 0]
        figure.suptitle(title, x=0.01, ha="left", fontsize="medium")
        if not panels:
            lower.text(0.5, 0.5, "no samples", ha="center", transform=lower.transAxes)
            return
        starts = np.clip(np.asarray(series.counted.starts).view("M8[us]"), *TIME_LIMITS)
        for axes, windows in zip(upper, panels, strict=True):
            _draw_panel(axes, changes, windows, starts[windows])
            sizes = series.counted.fingerprints.sizes[windows]
            lower.plot(starts[windows], sizes, color="gray", linewidth=1, drawstyle="steps-mid")
        figure.legend(*upper[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
        time_axis(lower, starts[np.concatenate(panels)], query.windows)
        lower.set(ylabel="samples", ylim=(0, None))
        lower.grid(alpha=0.25)


def _panels(changes: Changes) -> tuple[list[IntArray], int]:
    """The windows of each series to draw, for the keys with the largest scores; and the keys."""
    series, firsts = changes.series, changes.series.firsts
    heads = series.counted.take(firsts[:-1])
    labels = [key.labels for key in heads.keys[: len(changes.query.by)]]
    owners = joint_codes(labels, len(firsts) - 1)
    peaks = np.zeros(owners.max(initial=-1) + 1)
    np.fmax.at(peaks, owners.repeat(np.diff(firsts)), np.abs(changes.scores))
    ranks = replace(heads, starts=None).ranks(1)
    chosen = np.lexsort((ranks, -peaks[owners]))[:MOST_PANELS]
    return [np.arange(firsts[key], firsts[key + 1]) for key in chosen], len(peaks)


def _draw_panel(axes: Any, changes: Changes, windows: IntArray, times: Any) -> None:
    fitted, unit, threshold = changes.fitted, changes.estimation.unit, changes.scoring.threshold
    entropies, levels = fitted.entropies[windows] / unit, fitted.levels[windows] / unit
    margins, scores = threshold * fitted.deviations[windows] / unit, changes.scores[windows]
    band = {"step": "mid", "color": _LINE, "alpha": 0.15, "linewidth": 0}
    floors = np.maximum(levels - margins, 0)
    axes.fill_between(times, floors, levels + margins, label="expected", **band)
    axes.plot(times, entropies, ".-", color=_LINE, linewidth=1, markersize=3, label="entropy")
    flagged = np.flatnonzero(np.abs(scores) > threshold)
    axes.plot(times[flagged], entropies[flagged], "o", color=_ALARM, markersize=5, label="unusual")
    top = 1.15 * max(entropies.max(), np.nanmedian(np.append(levels + margins, 0.1)))
    axes.set(ylim=(-0.06 * top, top), ylabel=plotting.unit_name(changes.estimation.base))
    axes.grid(alpha=0.25)
    keys, places = stream_names(changes.query, changes.series.counted.take(windows[:1]))
    field = places[FIELD][0].as_py() if FIELD in places else changes.query.value
    names = [
        f"{plotting.label(name)} {row_names([key], np.zeros(1, int))[0]}" for name, key in keys
    ]
    axes.set_title(", ".join([plotting.label(field), *names]), loc="left", fontsize="medium")
