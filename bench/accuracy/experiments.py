"""`adaptive` beside `jvhw` on the experiments of Jiao, Venkat, Han and Weissman (2015).

In most of them the errors of several entropies add or cancel.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

import fastfunc as ff
from bench import sources
from bench.accuracy.families import least_favourable
from bench.accuracy.populations import Population
from bench.accuracy.safety import TEXTBOOK
from bench.accuracy.yardstick import geometric_mean
from bench.pages import markdown_table
from fastfunc.runtime.arrays import FloatArray

METHODS = ("adaptive", "jvhw")
STAR_ROWS = (1000, 2000, 3000, 4000, 5000, 6000, 8000, 12_000, 20_000, 55_000)

# (a point of the experiment, draws, rng) -> errors by method and draw
Experiment = Callable[[int, int, np.random.Generator], FloatArray]


def _errors(population: Population, n: int, draws: int, rng: np.random.Generator) -> FloatArray:
    samples = population.draw(n, draws, rng)
    return np.array([ff.entropy(samples, method=name) for name in METHODS]) - population.entropy


def priors(size: int, draws: int, rng: np.random.Generator) -> FloatArray:
    degree, n = max(2, round(0.7 * math.log(size))), int(10 * size / math.log(size))
    sides = [least_favourable(size, degree, side) for side in (0, 1)]
    return np.hstack([_errors(side, n, draws, rng) for side in sides])


def rich(name: str, size: int, draws: int, rng: np.random.Generator) -> FloatArray:
    return _errors(TEXTBOOK[name](size), 50 * size, draws, rng)


def sparse(name: str, c: int, size: int, draws: int, rng: np.random.Generator) -> FloatArray:
    return _errors(TEXTBOOK[name](size), int(c * size / math.log(size)), draws, rng)


def information(size: int, draws: int, rng: np.random.Generator) -> FloatArray:
    pairs = [sources.noisy_pair(rng, size) for _ in range(draws)]
    x, y, truth = map(np.array, zip(*pairs, strict=True))
    return np.array([ff.mutual_information(x, y, method=name) - truth for name in METHODS])


def rate(size: int, draws: int, rng: np.random.Generator) -> FloatArray:
    chains = [sources.markov_chain(rng, size) for _ in range(draws)]
    x, truth = map(np.array, zip(*chains, strict=True))
    return np.array([ff.entropy_rate(x, sources.CHAIN_MEMORY, method=m) - truth for m in METHODS])


def star(rows: int, draws: int, rng: np.random.Generator) -> FloatArray:
    """The share of wrong edges, by method and draw."""
    tables = (sources.star_table(rng, rows) for _ in range(draws))
    wrong = [
        [sources.wrong_edge_ratio(ff.chow_liu(table, method=name).edges, edges) for name in METHODS]
        for table, edges in tables
    ]
    return np.array(wrong).T


def _spaced(low: float, high: float, points: int) -> list[int]:
    return [round(size) for size in np.geomspace(low, high, points)]


EXPERIMENTS: dict[str, tuple[Experiment, Iterable[int]]] = {
    "Least favourable priors, n = 10 S/ln S": (priors, _spaced(10, 1e6, 15)),
    "Uniform, n = 50 S": (partial(rich, "uniform"), _spaced(100, 1000, 8)),
    "Zipf, n = 50 S": (partial(rich, "Zipf(1)"), _spaced(100, 1000, 8)),
    "Uniform, n = 5 S/ln S": (partial(sparse, "uniform", 5), _spaced(1e4, 4e4, 8)),
    "Zipf, n = 15 S/ln S": (partial(sparse, "Zipf(1)", 15), _spaced(1e4, 4e4, 8)),
    "Mutual information": (information, sources.PAIR_SUPPORTS),
    "Entropy rate": (rate, sources.CHAIN_SUPPORTS),
}


def experiments_table(draws: int, points: int | None, rng: np.random.Generator) -> str:
    """`points` limits each experiment to its first few alphabets."""
    rows = []
    for name, (experiment, sizes) in EXPERIMENTS.items():
        sizes = list(sizes)[:points]
        errors = np.array([np.linalg.norm(experiment(size, draws, rng), axis=1) for size in sizes])
        ratios = errors[:, 0] / errors[:, 1]
        typical, worst = f"{geometric_mean(ratios):.2f}", f"{ratios.max():.2f}"
        rows.append([name, typical, worst, f"S = {sizes[ratios.argmax()]:,}"])
    return markdown_table(["Experiment", "Typical ratio", "Worst", "Where"], rows)


def star_table(draws: int, points: int | None, rng: np.random.Generator) -> str:
    sizes = STAR_ROWS[:points]
    wrong = np.array([star(rows, draws, rng).mean(axis=1) for rows in sizes]).T
    rows = [[f"`{m}`", *(f"{x:.1%}" for x in row)] for m, row in zip(METHODS, wrong, strict=True)]
    return markdown_table(["Wrong edges at n =", *(f"{size:,}" for size in sizes)], rows)
