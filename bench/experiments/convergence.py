"""Every estimator along n = 10 S/ln S, on sources drawn from the priors of the lower bound."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from bench.experiments import reports
from bench.experiments.drawing import ERROR, add_legend, plot_errors, small_figure
from bench.experiments.priors import Pair, least_favourable_pair
from bench.experiments.reports import Claim, Report, listed, named, slashed
from bench.experiments.trials import (
    DROPPED,
    EVERY,
    OURS,
    SHOWN,
    Curves,
    Effort,
    Point,
    Setup,
    entropy_point,
    measure,
    spaced,
)
from bench.pages import markdown_table

SUPPORTS = spaced(10, 1e6, 15)
# The paper's D, in η = 1/(DL)².
WIDTHS = {"Wide priors": 1.0, "Narrow priors": 0.4}


def sample_size(support: int) -> int:
    return round(10 * support / math.log(support))


def pair_for(support: int, width: float) -> Pair:
    degree = max(3, round(0.7 * math.log(support)))
    return least_favourable_pair(degree, (width * degree) ** -2)


def _point(width: float, support: int, runs: int, rng: np.random.Generator) -> Point:
    priors = pair_for(support, width).priors
    sources = (prior.draw(support, rng) for prior in priors for _ in range(runs))
    return entropy_point(sources, support, sample_size(support), rng)


def run(effort: Effort) -> Report:
    setups = [Setup(title, "S", SUPPORTS, partial(_point, d)) for title, d in WIDTHS.items()]
    results = measure("Convergence", setups, effort)
    text = reports.paragraphs(
        _priors_table(results[0].x),
        reports.claims_table(_claims(results)),
        _growth_table(results),
        "On the largest third of the alphabets:",
        reports.losses(results, _thirds(results[0])[1]),
    )
    return Report(text, reports.numbers(results), partial(_draw, results))


def _thirds(curves: Curves) -> tuple[slice, slice]:
    """The middle and the last third of the alphabets."""
    third = max(len(curves.points) // 3, 1)
    return slice(-2 * third, -third), slice(-third, None)


def _growth(curves: Curves, method: str) -> float:
    middle, last = _thirds(curves)
    return curves.typical(method, last) / curves.typical(method, middle)


def _claims(results: Sequence[Curves]) -> list[Claim]:
    claims = []
    for method in (*OURS, "unseen", "bub"):
        growth = [_growth(curves, method) for curves in results]
        measured = f"Growth {slashed(growth, '{:.2f}'.format)} (test: below 1)"
        says = f"The error of {named(method)} does not grow with S"
        claims.append(Claim(says, measured, [factor < 1 for factor in growth]))
    others = ("mle", *DROPPED)
    level = [[m for m in others if _growth(curves, m) < 1] for curves in results]
    claims.append(
        Claim(
            "The error of the plug-in and of each of the other eight grows",
            f"No growth for: {' / '.join(map(listed, level))}",
            [method not in found for found in level for method in others],
        )
    )
    ahead = reports.dropped_claim(results, _thirds(results[0])[1])
    return [*claims, ahead._replace(says=f"{ahead.says}, on the largest alphabets")]


def _growth_table(results: Sequence[Curves]) -> str:
    last = _thirds(results[0])[1]
    rows = [
        [
            named(method),
            slashed(curves.typical(method) for curves in results),
            slashed(curves.typical(method, last) for curves in results),
            slashed((_growth(curves, method) for curves in results), "{:.2f}".format),
        ]
        for method in sorted(EVERY, key=lambda method: results[0].typical(method, last))
    ]
    large = f"For S ≥ {results[0].x[last][0]:,}"
    return markdown_table(["Wide / narrow priors", "Typical error", large, "Growth"], rows)


def _priors_table(supports: Sequence[int]) -> str:
    shown = [int(supports[index]) for index in (0, len(supports) // 2, -1)]
    rows = []
    for title, width in WIDTHS.items():
        pairs = {support: pair_for(support, width) for support in shown}
        gaps = (f"{pair.gap:.4f}" for pair in pairs.values())
        overlaps = (f"{pair.overlap(s, sample_size(s)):.2f}" for s, pair in pairs.items())
        rows += [[f"{title}: gap in entropy, nats", *gaps], [f"{title}: overlap", *overlaps]]
    return markdown_table(["S", *(f"{support:,}" for support in shown)], rows)


def _draw(results: Sequence[Curves], path: Path) -> None:
    with small_figure(path, (9, 6.2)) as drawing:
        grid = drawing.subplots(len(results), 2, sharex=True, sharey=True)
        for row, curves in zip(grid, results, strict=True):
            for axes, methods in zip(row, (SHOWN, DROPPED), strict=True):
                plot_errors(axes, curves, methods)
                axes.label_outer()
            row[1].set_title(f"{curves.title}: the eight that the paper drops", fontsize=10)
        drawing.supylabel(ERROR, fontsize=10)
        add_legend(drawing)
