"""Entropy where samples are plentiful, and where they are scarce."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from bench.experiments import reports
from bench.experiments.drawing import error_figure
from bench.experiments.reports import Claim, Report, named, ratio_claim, slashed
from bench.experiments.trials import (
    LOW_C1,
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
from fastfunc.runtime.arrays import FloatArray

RICH_SUPPORTS, SPARSE_SUPPORTS = spaced(100, 1000, 8), spaced(10_000, 40_000, 8)

Source = Callable[[int, np.random.Generator], FloatArray]


def zipf(support: int, power: float = 1.0) -> FloatArray:
    """With a power of 0, the uniform source."""
    weights = np.arange(1.0, support + 1) ** -power
    return weights / weights.sum()


SOURCES: dict[str, Source] = {
    "Uniform": lambda support, rng: zipf(support, 0),
    "Zipf": lambda support, rng: zipf(support),
    "Zipf(0.6)": lambda support, rng: zipf(support, 0.6),
    "Mixture": lambda support, rng: (zipf(support, 0) + zipf(support)) / 2,
    "Dirichlet": lambda support, rng: rng.dirichlet(np.ones(support)),
}
OTHERS = ("Zipf(0.6)", "Mixture", "Dirichlet")


def rich_size(support: int) -> int:
    return 50 * support


def sparse_size(support: int, c: int) -> int:
    return round(c * support / math.log(support))


def _setup(name: str, rule: str, supports: Sequence[int], size: Callable[[int], int]) -> Setup:
    def point(support: int, runs: int, rng: np.random.Generator) -> Point:
        sources = (SOURCES[name](support, rng) for _ in range(runs))
        return entropy_point(sources, support, size(support), rng)

    return Setup(f"{name}, n = {rule}", "S", supports, point)


def _rich(name: str) -> Setup:
    return _setup(name, "50 S", RICH_SUPPORTS, rich_size)


def _sparse(name: str, c: int) -> Setup:
    return _setup(name, f"{c} S/ln S", SPARSE_SUPPORTS, lambda support: sparse_size(support, c))


def error_report(results: Sequence[Curves], claims: Sequence[Claim], columns: int) -> Report:
    text = reports.paragraphs(
        reports.claims_table([*claims, reports.dropped_claim(results)]),
        reports.errors_table(results, (*SHOWN, LOW_C1)),
        reports.losses(results),
    )
    return Report(text, reports.numbers(results), error_figure(results, SHOWN, columns))


def _bias_claim(results: Sequence[Curves], method: str, mostly_bias: bool) -> Claim:
    shares = [curves.bias_share(method) for curves in results]
    return Claim(
        f"The squared error of {named(method)} is mostly {'bias' if mostly_bias else 'variance'}",
        f"Bias is {slashed(shares, '{:.0%}'.format)} of it",
        [(share > 0.5) == mostly_bias for share in shares],
    )


def _beats_plug_in(results: Sequence[Curves], method: str, below: float) -> Claim:
    says = f"{named(method)} is accurate where the plug-in is not"
    return ratio_claim(says, results, method, "mle", below=below)


def _unseen_trails(results: Sequence[Curves]) -> Claim:
    says = "With plenty of samples, `unseen` is worse than the plug-in"
    return ratio_claim(says, results, "unseen", "mle", above=1)


def rich(effort: Effort) -> Report:
    results = measure("Plenty of samples", [_rich("Uniform"), _rich("Zipf")], effort)
    claims = [
        *(_beats_plug_in(results, method, 0.67) for method in (*OURS, "bub")),
        _unseen_trails(results),
        *(_bias_claim(results, method, False) for method in (*OURS, "bub")),
        *(_bias_claim(results, method, True) for method in ("mle", "unseen")),
    ]
    return error_report(results, claims, 2)


def sparse(effort: Effort) -> Report:
    results = measure("Few samples", [_sparse("Uniform", 5), _sparse("Zipf", 15)], effort)
    uniform, heavy = results[:1], results[1:]
    claims = [
        *(_beats_plug_in(results, method, 0.25) for method in (*OURS, "unseen")),
        _bias_claim(results, "mle", True),
        *(
            ratio_claim(f"Uniform source: `bub` trails {named(m)}", uniform, "bub", m, above=1)
            for m in (*OURS, "unseen")
        ),
        ratio_claim(
            "Zipf source: `shrinkage` is poor, gaining little on the plug-in",
            *(heavy, "shrinkage", "mle"),
            above=0.67,
        ),
    ]
    return error_report(results, claims, 2)


def others(effort: Effort) -> Report:
    setups = [*map(_rich, OTHERS), *(_sparse(name, 10) for name in OTHERS)]
    results = measure("Other sources", setups, effort)
    plenty, few = results[: len(OTHERS)], results[len(OTHERS) :]
    claims = [
        *(
            ratio_claim(f"{amount} samples: {named(m)} beats the plug-in", part, m, "mle", below=b)
            for amount, part, b in (("Many", plenty, 0.67), ("Few", few, 0.25))
            for m in OURS
        ),
        _unseen_trails(plenty),
    ]
    return error_report(results, claims, len(OTHERS))
