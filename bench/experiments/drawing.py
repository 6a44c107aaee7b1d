"""Figures, with one look for each method throughout."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import ticker
from PIL import Image

from bench.experiments.trials import LOW_C1, Curves
from fastfunc.report.plotting import figure

ENLARGED = "mle, given n ln n samples"
# Colour, marker and line. The first seven colours are Okabe and Ito's, safe for colour-blind eyes.
LOOKS = {
    "jvhw": ("#0072b2", "o", "-"),
    "adaptive": ("#009e73", "s", "-"),
    "wu_yang": ("#cc79a7", "v", "-"),
    "jvhw_paper": ("#56b4e9", "D", "-"),
    "unseen": ("#e69f00", "^", "-"),
    "bub": ("#000000", "x", "-"),
    "mle": ("#d55e00", "o", "-"),
    LOW_C1: ("#56b4e9", "", ":"),
    ENLARGED: ("#d55e00", "", "--"),
    "miller_madow": ("#8c564b", "+", "--"),
    "jackknife": ("#7b3294", "1", "--"),
    "chao_shen": ("#999933", "<", "--"),
    "grassberger": ("#44aa99", ">", "--"),
    "shrinkage": ("#888888", "*", "--"),
    "dirichlet": ("#332288", "", ":"),
    "bayes": ("#882255", "p", "--"),
    "nsb": ("#ee3377", "d", "--"),
}
AXIS_NAMES = {"S": "Alphabet size S", "n": "Sample size n"}
ERROR = "Root-mean-square error, nats"


def look(method: str) -> dict[str, Any]:
    colour, marker, line = LOOKS[method]
    on_top = 3 if method == "jvhw" else 2
    return {"c": colour, "marker": marker, "ls": line, "ms": 4, "lw": 1.4, "zorder": on_top}


@contextmanager
def small_figure(path: Path, size: tuple[float, float]) -> Iterator[Any]:
    """A figure saved with a palette, which makes the file much smaller."""
    with figure(path, size) as drawing:
        yield drawing
    with Image.open(path) as image:
        paletted = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    paletted.save(path, optimize=True)


def _plain(value: float, _position: int) -> str:
    """A tick's label: 0.002 and 5,000, but 10⁶."""
    if 1e-3 <= value < 1e5:
        return f"{value:,g}"
    digit, exponent = f"{value:.0e}".split("e")
    power = "10" + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return power if digit == "1" else f"{digit}·{power}"


def label_plainly(axis: Any) -> None:
    axis.set_major_formatter(_plain)
    axis.set_minor_formatter(ticker.NullFormatter())


def scale_x(axes: Any, curves: Curves) -> None:
    axes.set_xlabel(AXIS_NAMES[curves.varied])
    if curves.x[-1] > 4 * curves.x[0]:
        axes.set_xscale("log")
        if curves.x[-1] <= 10 * curves.x[0]:
            axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 2.5, 5, 10], integer=True))
    label_plainly(axes.xaxis)


def plot_errors(axes: Any, curves: Curves, methods: Sequence[str]) -> None:
    for method in methods:
        axes.plot(curves.x, curves.rmse(method), label=method, **look(method))
    scale_x(axes, curves)
    axes.set_yscale("log")
    decades = np.ptp(np.log10(axes.get_ylim()))
    multiples = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 2.7 else (1,)
    axes.yaxis.set_major_locator(ticker.LogLocator(subs=multiples))
    label_plainly(axes.yaxis)
    axes.set_title(curves.title, fontsize=10)
    axes.grid(axis="y", color="#e8e8e8")


def add_legend(drawing: Any, place: str = "outside right center", columns: int = 1) -> None:
    entries = {line.get_label(): line for axes in drawing.axes for line in axes.lines}
    drawing.legend(entries.values(), entries, loc=place, ncols=columns, fontsize=9)


def error_figure(
    results: Sequence[Curves], methods: Sequence[str], columns: int, unit: str = ERROR
) -> Callable[[Path], None]:
    """A panel of errors for each set-up."""

    def draw(path: Path) -> None:
        rows = len(results) // columns
        with small_figure(path, (9 if columns > 1 else 6.5, 0.9 + 2.7 * rows)) as drawing:
            grid = drawing.subplots(rows, columns, squeeze=False)
            for axes, curves in zip(grid.flat, results, strict=True):
                plot_errors(axes, curves, methods)
            drawing.supylabel(unit, fontsize=10)
            if columns > 1:
                add_legend(drawing, "outside lower center", len(methods))
            else:
                add_legend(drawing)

    return draw
