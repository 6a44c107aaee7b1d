"""The picture of `fastfunc diversity --plot`: each stream's Hill numbers against the order."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fastfunc.report import plotting
from fastfunc.runtime.arrays import FloatArray, IntArray

# Ten colours in three kinds of line can be told apart. More streams than that are a crowd.
_COLOURS, _DASHES, _MOST_IN_CROWD = 10, ("-", "--", ":"), 500
_NAMED_IN_CROWD = 7
_ORDER_NAMES = {0: "richness", 1: "Shannon", 2: "Simpson"}


def draw_profiles(
    path: Path, orders: FloatArray, numbers: FloatArray, names: Sequence[object]
) -> None:
    """`numbers` has a row for each name and a column for each of the increasing, finite orders.

    Without names there is no legend. Rows of NaN, from empty streams, are left out.
    """
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import LogLocator, NullFormatter

    rows = np.flatnonzero(np.isfinite(numbers).all(axis=1))
    rows = rows[np.argsort(-numbers[rows, 0], kind="stable")]
    named, title = rows, "Diversity profile" + "s" * (len(rows) > 1)
    with plotting.figure(path, (9, 5.5)) as figure:
        axes = figure.subplots()
        if len(rows) > _COLOURS * len(_DASHES):
            named, crowd = _spread(rows, _NAMED_IN_CROWD), _spread(rows, _MOST_IN_CROWD)
            points = np.stack(np.broadcast_arrays(orders, numbers[crowd]), axis=-1)
            axes.add_collection(LineCollection([*points], colors="0.6", linewidths=0.5, alpha=0.4))
            drawn = f"{len(crowd):,} of " * (len(crowd) < len(rows))
            title += f"\n{drawn}{len(rows):,} streams; those in colour are evenly spaced in rank"
        lines = [
            axes.plot(orders, numbers[row], _DASHES[at // _COLOURS], color=f"C{at % _COLOURS}")[0]
            for at, row in enumerate(named)
        ]
        if not len(rows):
            axes.text(0.5, 0.5, "no samples", ha="center", transform=axes.transAxes)
        elif numbers[rows].max() > 20 * numbers[rows].min():
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter("{x:,.0f}")
            axes.yaxis.set_minor_formatter(NullFormatter())
        else:
            axes.set_ylim(0, 1.05 * numbers[rows].max())
        if len(names) and lines:
            labels = [plotting.label(names[row]) for row in named.tolist()]
            figure.legend(lines, labels, loc="outside right upper", fontsize="small")
        marks = {at: name for at, name in _ORDER_NAMES.items() if orders[0] <= at <= orders[-1]}
        axes.secondary_xaxis("top").set_ticks([*marks], [*marks.values()], color="0.4")
        axes.set(xlabel="order", ylabel="effective number of symbols (Hill number)")
        axes.margins(x=0)
        axes.grid(alpha=0.25)
        axes.set_title(title, loc="left", fontsize="medium")


def _spread(rows: IntArray, most: int) -> IntArray:
    """The first, the last, and others evenly between them."""
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]
