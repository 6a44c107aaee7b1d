"""How many rows the Chow–Liu algorithm needs to find a star."""

from functools import partial
from pathlib import Path

import numpy as np

import fastfunc as ff
from bench import sources
from bench.experiments import reports
from bench.experiments.drawing import add_legend, look, scale_x, small_figure
from bench.experiments.reports import Claim, Report, named
from bench.experiments.trials import (
    ADDED,
    LOW_C1,
    OURS,
    Curves,
    Effort,
    Point,
    Setup,
    keywords,
    measure,
)
from bench.pages import markdown_table

METHODS = (*ADDED, "jvhw_paper", LOW_C1, "mle")
ROWS = [
    1000 * thousands
    for thousands in (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 44, 47, 50, 55)
]
# The paper states the first, but its figure for the plug-in suits the second.
SUPPORTS = (sources.STAR_SUPPORT, 300)
# The mean wrong-edge ratios that count as recovery and as complete failure.
RECOVERED, FAILING = 0.02, 0.98


def _point(support: int, n: int, runs: int, rng: np.random.Generator) -> Point:
    """The estimates are wrong-edge ratios, so the truth is 0."""
    wrong = {method: np.empty(runs) for method in METHODS}
    for run in range(runs):
        table, star = sources.star_table(rng, n, support=support)
        for method, ratios in wrong.items():
            edges = ff.chow_liu(table, **keywords(method, support)).edges
            ratios[run] = sources.wrong_edge_ratio(edges, star)
    return Point(support, n, np.zeros(runs), wrong)


def recovered_from(curves: Curves, method: str) -> float:
    """The sample size from which the tree stays right; infinite if it never does."""
    stays = np.logical_and.accumulate(curves.bias(method)[::-1] <= RECOVERED)[::-1]
    return curves.x[stays].min() if stays.any() else np.inf


def failing_up_to(curves: Curves, method: str) -> float:
    """The sample size up to which the tree is always as wrong as can be; 0 if it never is."""
    return curves.x[np.logical_and.accumulate(curves.bias(method) >= FAILING)].max(initial=0)


def _rows(n: float) -> str:
    return f"{n:,.0f}" if 0 < n < np.inf else "never"


def _claims(curves: Curves) -> list[Claim]:
    failing = failing_up_to(curves, "mle")
    says = "The plug-in's tree is wholly wrong until about 47,000 rows"
    claims = [Claim(says, f"Up to {_rows(failing)}", [40_000 <= failing <= 50_000])]
    for method in OURS:
        early, needed = curves.bias(method)[curves.x < 3000], recovered_from(curves, method)
        claims += [
            Claim(
                f"Below 3,000 rows, {named(method)} is wholly wrong too",
                f"Ratios {' and '.join(f'{ratio:.2f}' for ratio in early)}",
                [early.min() >= FAILING],
            ),
            Claim(
                f"{named(method)} finds the star by a little over 6,000 rows",
                f"From {_rows(needed)} (test: at most 8,000)",
                [needed <= 8000],
            ),
            Claim(
                f"The plug-in still fails with 8 times the rows that {named(method)} needs",
                f"{failing / needed:.1f} times (test: at least 6)",
                [failing / needed >= 6],
            ),
        ]
    return claims


def run(effort: Effort) -> Report:
    setups = [
        Setup(f"{support} values", "n", ROWS, partial(_point, support)) for support in SUPPORTS
    ]
    results = measure("Chow–Liu tree", setups, effort)
    columns = {"wholly wrong up to": failing_up_to, "right from": recovered_from}
    table = markdown_table(
        ["Rows", *(f"{curves.title}: {name}" for curves in results for name in columns)],
        [
            [named(m), *(_rows(size(curves, m)) for curves in results for size in columns.values())]
            for m in METHODS
        ],
    )
    numbers = [["method", "S", "n", "runs", "wrong_edge_ratio"]] + [
        [method, point.support, point.n, effort.runs, f"{ratio:.3g}"]
        for curves in results
        for method in METHODS
        for point, ratio in zip(curves.points, curves.bias(method), strict=True)
    ]
    text = reports.paragraphs(reports.claims_table(_claims(results[0])), table)
    return Report(text, numbers, partial(_draw, results))


def _draw(results: list[Curves], path: Path) -> None:
    with small_figure(path, (9, 3.6)) as drawing:
        for axes, curves in zip(drawing.subplots(1, len(results)), results, strict=True):
            for method in METHODS:
                axes.plot(curves.x, curves.bias(method), label=method, **look(method))
            scale_x(axes, curves)
            axes.set_xticks([1000, 3000, 6000, 20_000, 47_000])
            axes.set_title(f"A star of 7 variables with {curves.title}", fontsize=10)
        drawing.supylabel("Mean wrong-edge ratio", fontsize=10)
        add_legend(drawing, "outside lower center", len(METHODS))
