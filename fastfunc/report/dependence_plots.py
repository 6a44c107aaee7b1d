"""The heat map, the tree, and rate against memory."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastfunc.report.plotting import figure, label, unit_name
from fastfunc.runtime.arrays import FloatArray

Edge = tuple[int, int, float]
# Beyond these numbers of columns, text would no longer be legible.
_MOST_ANNOTATED, _MOST_TICKS, _MOST_NAMED_NODES = 16, 80, 300
_MOST_PIXELS = 1000
_THIN_COVERAGE = 0.5


def _information(base: float | None) -> str:
    return f"mutual information ({unit_name(base)})"


def heat_map(path: Path, names: Sequence[str], matrix: FloatArray, base: float | None) -> None:
    """NaN is drawn grey."""
    from matplotlib import colormaps

    width = len(names)
    side = min(4 + 0.3 * width, 14)
    with figure(path, (side + 1.2, side)) as drawing:
        axes = drawing.subplots()
        known = matrix[np.isfinite(matrix)]
        low, high = known.min(initial=0), known.max(initial=0) or 1
        cells, step = _pooled(matrix)
        edge = max(len(cells) * step, 1) - 0.5
        image = axes.imshow(
            cells,
            cmap=colormaps["viridis"].with_extremes(bad="0.9"),
            vmin=low,
            vmax=high,
            interpolation="nearest",
            extent=(-0.5, edge, edge, -0.5),
        )
        drawing.colorbar(image, label=_information(base), shrink=0.8)
        axes.spines[:].set_visible(False)
        ticks = range(0, width, width // (_MOST_TICKS + 1) + 1)
        labels = [label(names[tick], 24) for tick in ticks]
        size = 10 if width <= 40 else 8
        axes.set_xticks(ticks, labels, rotation=45, ha="right", rotation_mode="anchor", size=size)
        axes.set_yticks(ticks, labels, size=size)
        for row, column in np.argwhere(np.isfinite(matrix)) if width <= _MOST_ANNOTATED else ():
            value = matrix[row, column]
            colour = "black" if value - low > 0.6 * (high - low) else "white"
            axes.text(column, row, f"{value:.2f}", ha="center", va="center", color=colour, size=9)


def _pooled(matrix: FloatArray) -> tuple[FloatArray, int]:
    """The largest value in each square of cells, so that no strong pair falls between pixels."""
    if not len(matrix):
        return np.full((1, 1), np.nan), 1
    step = -(-len(matrix) // _MOST_PIXELS)
    starts = np.arange(0, len(matrix), step)
    return np.fmax.reduceat(np.fmax.reduceat(matrix, starts, axis=0), starts, axis=1), step


def tree_layout(nodes: int, edges: Sequence[Edge]) -> tuple[list[int], list[float]]:
    """Each node's depth below the best-connected one, and its row. Every leaf has its own row."""
    neighbours: list[list[int]] = [[] for _ in range(nodes)]
    for first, second, _ in edges:
        neighbours[first].append(second)
        neighbours[second].append(first)
    depths, rows, order, leaves = [0] * nodes, [0.0] * nodes, [], 0
    pending = [max(range(nodes), key=lambda node: len(neighbours[node]))] if nodes else []
    while pending:
        order.append(node := pending.pop())
        for child in neighbours[node]:
            neighbours[child].remove(node)
            depths[child] = depths[node] + 1
        pending += reversed(neighbours[node])
        if not neighbours[node]:
            rows[node], leaves = leaves, leaves + 1
    for node in reversed(order):
        if children := neighbours[node]:
            rows[node] = (rows[children[0]] + rows[children[-1]]) / 2
    return depths, rows


def tree_plot(path: Path, names: Sequence[str], edges: Sequence[Edge], base: float | None) -> None:
    from matplotlib.collections import LineCollection

    depths, rows = tree_layout(len(names), edges)
    columns, lines = max(depths, default=0) + 1, max(rows, default=0) + 1
    labels = [label(name, 24) for name in names]
    pitch = 1.3 + 0.085 * max(map(len, labels), default=0)
    wanted = np.array([max(pitch * columns, 6), 0.5 * lines + 1.2])
    shrink = min(1, *(30 / wanted))
    strongest = max((weight for *_, weight in edges if weight > 0), default=1)
    with figure(path, tuple(np.clip(wanted * shrink, (6, 2), 30))) as drawing:
        axes = drawing.subplots()
        axes.set(xlim=(-0.5, columns - 0.5), ylim=(lines - 0.5, -0.5))
        axes.set_title(f"Chow–Liu tree, with {_information(base)}")
        axes.set_axis_off()
        segments, widths = [], []
        for first, second, weight in edges:
            parent, child = sorted((first, second), key=depths.__getitem__)
            # The fork lies just past the parent's box, and the weight between it and the child's.
            fork = depths[parent] + 0.5 - 0.35 / pitch
            corners = [(depths[parent], rows[parent]), (fork, rows[parent]), (fork, rows[child])]
            segments += [corners, [corners[-1], (depths[child], rows[child])]]
            widths += [0.8, 0.8 + 4 * shrink * (weight / strongest if weight > 0 else 0)]
            if len(names) <= _MOST_NAMED_NODES:
                place = (fork + 0.4 / pitch, rows[child] - 0.12)
                axes.text(*place, f"{weight:.2f}", ha="center", va="bottom", size=9 * shrink)
        axes.add_collection(LineCollection(segments, linewidths=widths, colors="C0"))
        box = {"boxstyle": "round,pad=0.35", "facecolor": "white", "edgecolor": "0.4"}
        for node, text in enumerate(labels if len(names) <= _MOST_NAMED_NODES else ()):
            place = (depths[node], rows[node])
            axes.text(*place, text, ha="center", va="center", bbox=box, size=10 * shrink)


def rate_plot(
    path: Path,
    memories: Sequence[int],
    curves: Sequence[tuple[Any, FloatArray, FloatArray]],
    title: str,
    base: float | None,
) -> None:
    """Each curve is a name, its rates and their coverage. Thinly covered points are hollow."""
    from matplotlib.ticker import MaxNLocator

    with figure(path, (8, 4.5)) as drawing:
        axes = drawing.subplots()
        handles, names = [], []
        for name, rates, coverage in curves:
            (line,) = axes.plot(memories, rates, marker="o", clip_on=False)
            thin = coverage < _THIN_COVERAGE
            style = {"color": line.get_color(), "markerfacecolor": "white", "clip_on": False}
            axes.plot(np.asarray(memories)[thin], rates[thin], "o", **style)
            if name is not None:
                handles.append(line)
                names.append(name)
        if any((coverage < _THIN_COVERAGE).any() for *_, coverage in curves):
            handles += axes.plot([], [], "o", color="0.3", markerfacecolor="white")
            names.append(f"coverage below {_THIN_COVERAGE}")
        if handles:
            drawing.legend(handles, names, loc="outside right upper")
        axes.set(
            xlabel="memory", ylabel=f"entropy rate ({unit_name(base)} per symbol)", title=title
        )
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if not any((rates < 0).any() for _, rates, _ in curves):
            axes.set_ylim(0, max(axes.dataLim.y1 * 1.08, 0.01))
        axes.grid(axis="y", color="0.9")
