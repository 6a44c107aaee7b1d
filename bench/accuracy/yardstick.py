"""Every method's error, and the intervals' coverage, at n = c S/ln S."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

import fastfunc as ff
from bench.accuracy.populations import Population
from bench.pages import markdown_table
from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.methods import method_class
from fastfunc.runtime.arrays import Array, FloatArray

RICHNESS = (1, 5, 25)
LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
AT_95 = LEVELS.index(0.95)
INTERVAL_METHODS = ("jvhw", "adaptive", "nsb")
NOISE = "sampling noise alone"
# These solve an optimisation for each sample, so they get only the first few draws.
SLOW_METHODS, SLOW_DRAWS = ("unseen", "pml", "bub", "nsb"), 30


class Results(NamedTuple):
    """For each method, an array by population and c; for intervals, also by level."""

    names: list[str]
    sizes: list[int]
    errors: dict[str, FloatArray]
    coverage: dict[str, FloatArray]
    widths: dict[str, FloatArray]

    def against_jvhw(self, method: str) -> FloatArray:
        return self.errors[method] / self.errors["jvhw"]


def is_told_support(method: str) -> bool:
    # Without it, `pml` has no answer on some of the smallest samples.
    return method_class(method).needs_support or method == "pml"


def root_mean_square(errors: Array) -> float:
    return math.sqrt(np.mean(np.square(errors)))


def geometric_mean(values: Array) -> float:
    with np.errstate(divide="ignore"):
        return math.exp(np.mean(np.log(values)))


def measure(
    populations: Mapping[str, Population], methods: Iterable[str], draws: int, seed: int
) -> Results:
    rng, shape = np.random.default_rng(seed), (len(populations), len(RICHNESS))
    results = Results(
        list(populations),
        [population.size for population in populations.values()],
        {method: np.empty(shape) for method in (*methods, NOISE)},
        *({method: np.empty((*shape, len(LEVELS))) for method in INTERVAL_METHODS} for _ in "cw"),
    )
    for row, population in enumerate(populations.values()):
        for column, richness in enumerate(RICHNESS):
            n = int(richness * population.size / math.log(population.size))
            _measure_cell(
                results, (row, column), population, population.draw_exactly(n, draws, rng)
            )
    return results


def _measure_cell(
    results: Results, cell: tuple[int, int], population: Population, samples: Fingerprints
) -> None:
    truth, few = population.entropy, samples.take(np.arange(min(SLOW_DRAWS, len(samples))))
    for method, errors in results.errors.items():
        if method == NOISE:
            errors[cell] = population.noise(samples.sizes[0])
            continue
        data = few if method in SLOW_METHODS else samples
        support = population.size if is_told_support(method) else None
        estimates = ff.entropy(data, method=method, support=support)
        errors[cell] = root_mean_square(estimates - truth)
        for index, level in enumerate(LEVELS if method in INTERVAL_METHODS else ()):
            found = ff.entropy_interval(data, level, method=method, support=support)
            results.coverage[method][cell][index] = np.mean(
                (found.low <= truth) & (truth <= found.high)
            )
            results.widths[method][cell][index] = np.median(found.high - found.low)


def methods_table(groups: Mapping[str, Results]) -> str:
    """Methods from best to worst on the first group."""
    first = next(iter(groups))
    errors = {method: geometric_mean(cells) for method, cells in groups[first].errors.items()}
    rows = [
        [
            _label(method),
            f"{errors[method]:.3f}",
            *(_ratio(geometric_mean(group.against_jvhw(method))) for group in groups.values()),
        ]
        for method in sorted(
            errors, key=lambda method: (math.isnan(errors[method]), errors[method])
        )
    ]
    ratios = [f"Against `jvhw`, {name}" for name in groups]
    return markdown_table(["Method", f"Error in nats, {first}", *ratios], rows)


def _ratio(mean: float) -> str:
    # A uniform source has no sampling noise, nor any error for a method that guesses it exactly.
    return f"{mean:.2f}" if mean else "–"


def _label(method: str) -> str:
    if method == NOISE:
        return method
    return f"`{method}`" + (", told S" if is_told_support(method) else "")


def populations_table(results: Results) -> str:
    header = ["Population", "S", "Error of `jvhw`, nats", "`adaptive` against `jvhw`"]
    columns = [
        (results.errors["jvhw"], ".3f"),
        (results.against_jvhw("adaptive"), ".2f"),
        (results.coverage["adaptive"][..., AT_95], ".0%"),
    ]
    rows = [
        [name, f"{size:,}", *(" / ".join(format(x, form) for x in v[row]) for v, form in columns)]
        for row, (name, size) in enumerate(zip(results.names, results.sizes, strict=True))
    ]
    return markdown_table([*header, "Its 95% interval holds"], rows)


def coverage_table(groups: Mapping[str, Results]) -> str:
    rows = [
        [
            name,
            _label(method),
            *(f"{held:.1%}" for held in group.coverage[method].mean(axis=(0, 1))),
            f"{group.coverage[method][..., AT_95].min():.0%}",
            f"{geometric_mean(group.widths[method][..., AT_95] / group.errors['jvhw']):.1f}",
        ]
        for name, group in groups.items()
        for method in INTERVAL_METHODS
        if method in group.errors
    ]
    levels = [f"{level:.0%}" for level in LEVELS]
    return markdown_table(["Populations", "Method", *levels, "Worst at 95%", "Width at 95%"], rows)
