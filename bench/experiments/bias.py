"""The README's figure: estimates of a heavy-tailed source's entropy as the sample grows."""

from functools import partial
from pathlib import Path

import numpy as np

from bench.experiments import reports
from bench.experiments.drawing import look, scale_x, small_figure
from bench.experiments.regimes import zipf
from bench.experiments.reports import Report, named
from bench.experiments.trials import Curves, Effort, Point, Setup, entropy_point, measure, spaced
from bench.pages import markdown_table

SUPPORT = 100_000
LABELS = {"adaptive": "adaptive", "jvhw": "jvhw (the default)", "mle": "plug-in"}


def _point(n: int, runs: int, rng: np.random.Generator) -> Point:
    return entropy_point([zipf(SUPPORT)] * runs, SUPPORT, n, rng, list(LABELS))


def run(effort: Effort) -> Report:
    setup = Setup(f"A Zipf source of {SUPPORT:,} symbols", "n", spaced(1000, 1e7, 13), _point)
    (curves,) = measure("Bias", [setup], effort)
    table = markdown_table(
        ["Bias in nats, at n =", *(f"{n:,}" for n in curves.x[::3])],
        [[named(m), *(f"{bias:+.3f}" for bias in curves.bias(m)[::3])] for m in LABELS],
    )
    return Report(table, reports.numbers([curves]), partial(_draw, curves))


def _draw(curves: Curves, path: Path) -> None:
    truth = curves.truth[0]
    with small_figure(path, (5.4, 3.2)) as drawing:
        axes = drawing.subplots()
        axes.axhline(truth, color="black", lw=1, ls="--")
        axes.annotate(
            "true entropy", (curves.x[-1], truth), (0, 5), textcoords="offset points", ha="right"
        )
        for method, label in LABELS.items():
            style = look(method) | {"marker": "", "ls": "-", "lw": 2}
            axes.plot(curves.x, truth + curves.bias(method), label=label, **style)
            low, high = np.quantile(truth + curves.errors(method), [0, 1], axis=1)
            axes.fill_between(curves.x, low, high, color=style["c"], alpha=0.18, lw=0)
        scale_x(axes, curves)
        axes.set_ylim(top=max(axes.get_ylim()[1], truth + 0.3))
        axes.set_ylabel("Estimate, nats")
        axes.set_title(curves.title, fontsize=10)
        axes.legend(loc="lower right")
