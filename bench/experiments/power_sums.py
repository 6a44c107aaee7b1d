"""Whether `jvhw` with n samples estimates Σ p^α as well as the plug-in does with n ln n."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import fastfunc as ff
from bench.experiments import reports
from bench.experiments.drawing import ENLARGED, error_figure
from bench.experiments.regimes import zipf
from bench.experiments.reports import Claim, Report, named, ratio_claim, slashed
from bench.experiments.trials import OURS, Curves, Effort, Point, Setup, measure, spaced
from fastfunc.runtime.arrays import FloatArray

METHODS = ("jvhw", "jvhw_paper", "mle")
FIXED_SUPPORT, FLOOR_SUPPORT = 10_000, 1000
# The theorems bound the worst case, which depends on how often a rare symbol is expected.
EXPECTED_COUNTS = np.geomspace(0.001, 100, 16)

# (α, n, runs, rng) -> for each source: its power sum, and its samples
Family = Callable[[float, int, int, np.random.Generator], Iterator[tuple[float, ff.Fingerprints]]]


def _drawn(p: FloatArray, alpha: float, n: int, runs: int, rng: np.random.Generator) -> tuple:
    return np.sum(p**alpha), ff.from_counts(rng.multinomial(n, p, runs))


def _fixed(power: float, alpha: float, n: int, runs: int, rng: np.random.Generator) -> Iterator:
    yield _drawn(zipf(FIXED_SUPPORT, power), alpha, n, runs, rng)


def _floors(alpha: float, n: int, runs: int, rng: np.random.Generator) -> Iterator:
    """One common symbol, and many equally rare ones."""
    for expected in EXPECTED_COUNTS:
        rare = np.full(FLOOR_SUPPORT - 1, expected / n)
        yield _drawn(np.append(rare, 1 - rare.sum()), alpha, n, runs, rng)


def _uniforms(alpha: float, n: int, runs: int, rng: np.random.Generator) -> Iterator:
    for expected in EXPECTED_COUNTS:
        support = math.ceil(n / expected)
        yield support ** (1 - alpha), ff.from_samples(rng.integers(support, size=(runs, n)))


def _point(family: Family, alpha: float, n: int, runs: int, rng: np.random.Generator) -> Point:
    """Each method's errors on the member of the family that is worst for it."""

    def worst(sources: list, method: str) -> FloatArray:
        errors = (ff.power_sum(data, alpha, method=method) - truth for truth, data in sources)
        return max(errors, key=np.linalg.norm)

    sources = list(family(alpha, n, runs, rng))
    errors = {method: worst(sources, method) for method in METHODS}
    errors[ENLARGED] = worst(list(family(alpha, round(n * math.log(n)), runs, rng)), "mle")
    return Point(None, n, np.zeros(runs), errors)


def _setups(alpha: float, hardest: Family, sizes: list[int]) -> list[Setup]:
    families = [
        ("worst case", hardest, sizes),
        ("uniform", partial(_fixed, 0), spaced(1000, 1e6, 7)),
        ("Zipf", partial(_fixed, 1), spaced(1000, 1e6, 7)),
    ]
    return [
        Setup(f"α = {alpha}, {name}", "n", points, partial(_point, family, alpha))
        for name, family, points in families
    ]


def _claims(curves: Curves, method: str) -> list[Claim]:
    subject, ratios = (
        f"{curves.title}: {named(method)}",
        curves.rmse(method) / curves.rmse(ENLARGED),
    )
    return [
        Claim(
            f"{subject} matches the plug-in with n ln n samples",
            f"{ratios.min():.2f} to {ratios.max():.2f} times its error (test: always below 2)",
            [ratios.max() < 2],
        ),
        ratio_claim(f"{subject} beats the plug-in at equal n", [curves], method, "mle", below=1),
    ]


def run(effort: Effort) -> Report:
    setups = [
        *_setups(0.5, _floors, spaced(1e5, 1e8, 7)),
        *_setups(1.25, _uniforms, spaced(30, 30_000, 7)),
    ]
    results = measure("Power sums", setups, effort)
    claims = [claim for curves in results[::3] for m in OURS for claim in _claims(curves, m)]
    fixed = [curves for index, curves in enumerate(results) if index % 3]
    ratios = slashed(curves.typical("jvhw") / curves.typical(ENLARGED) for curves in fixed)
    shown = (*METHODS, ENLARGED)
    text = reports.paragraphs(
        reports.claims_table(claims),
        reports.errors_table(results, shown),
        f"On the four fixed sources, `jvhw` has {ratios} times the typical error of the plug-in "
        "with n ln n samples.",
    )
    numbers = [["setup", "method", "n", "runs", "bias", "rmse"]] + [
        [curves.title, method, n, effort.runs, f"{bias:.5g}", f"{rmse:.5g}"]
        for curves in results
        for method in shown
        for n, bias, rmse in zip(curves.x, curves.bias(method), curves.rmse(method), strict=True)
    ]
    return Report(text, numbers, error_figure(results, shown, 3, "Root-mean-square error"))
