"""A search for the sources on which `adaptive` is worst beside `jvhw`.

The largest of many noisy ratios is mostly noise, so the worst cases that a few draws suggest are
measured again on many fresh ones.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

import fastfunc as ff
from bench.accuracy.families import Maker, by_quantile, by_rank, log_uniform
from bench.accuracy.populations import Population
from bench.accuracy.yardstick import geometric_mean, root_mean_square
from bench.pages import markdown_table

LARGEST_ALPHABET, FEWEST_SAMPLES = 10**7, 10
SCREENING_DRAWS, CONFIRMING_DRAWS = 32, 1000
# Beside each family's worst few, any case whose ratio seems to pass this is measured again.
SUSPECTS, SUSPICIOUS = 3, 1.5

Case = tuple[Population, int]

TEXTBOOK = {
    "uniform": lambda size: by_rank(size, np.ones_like),
    "linear": lambda size: by_rank(size, lambda rank: rank),
    "Zipf(½)": lambda size: by_rank(size, lambda rank: rank**-0.5),
    "Zipf(1)": lambda size: by_rank(size, lambda rank: 1 / rank),
    "Zipf(2)": lambda size: by_rank(size, lambda rank: rank**-2.0),
    "Dirichlet(1)": lambda size: by_quantile(size, lambda share: -np.log1p(-share)),
}


class Trial(NamedTuple):
    ratio: float
    coverage: float
    size: int
    n: int


def sample_range(size: int) -> tuple[int, int]:
    return max(FEWEST_SAMPLES, int(size / math.log(size))), 100 * size


def random_cases(maker: Maker, cases: int, rng: np.random.Generator) -> Iterator[Case]:
    for _ in range(cases):
        population = maker(round(log_uniform(2, LARGEST_ALPHABET, rng)), rng)
        yield population, round(log_uniform(*sample_range(population.size), rng))


def textbook_cases(name: str, sizes: Iterable[int], steps: int) -> Iterator[Case]:
    for size in sizes:
        population = TEXTBOOK[name](size)
        for n in np.geomspace(*sample_range(size), steps):
            yield population, round(n)


def trial(population: Population, n: int, draws: int, rng: np.random.Generator) -> Trial:
    samples, truth = population.draw(n, draws, rng), population.entropy
    found = ff.entropy_interval(samples, method="adaptive", workers=1)
    ratio = root_mean_square(found.estimate - truth) / root_mean_square(
        ff.entropy(samples, workers=1) - truth
    )
    return Trial(ratio, np.mean((found.low <= truth) & (truth <= found.high)), population.size, n)


def search(cases: Iterable[Case], confirming: int, rng: np.random.Generator) -> list[Trial]:
    cases = list(cases)
    trials = [trial(*case, SCREENING_DRAWS, rng) for case in cases]
    confirmed: set[int] = set()
    while True:
        order = sorted(range(len(trials)), key=lambda index: -trials[index].ratio)
        suspects = {*order[:SUSPECTS], *(i for i in order if trials[i].ratio > SUSPICIOUS)}
        if suspects <= confirmed:
            return trials
        for index in sorted(suspects - confirmed):
            trials[index] = trial(*cases[index], confirming, rng)
        confirmed |= suspects


def safety_table(searches: dict[str, list[Trial]]) -> str:
    rows = []
    for name, trials in searches.items():
        ratios, coverage, _, _ = np.array(trials).T
        worst = max(trials)
        rows.append(
            [
                name,
                len(trials),
                f"{geometric_mean(ratios):.2f}",
                f"{worst.ratio:.2f}",
                f"S = {worst.size:,}, n = {worst.n:,}",
                f"{coverage.mean():.1%}",
                np.sum(coverage < 0.7),
            ]
        )
    header = ["Family", "Cases", "Typical ratio", "Worst", "Where"]
    return markdown_table([*header, "95% interval holds", "Cases below 70%"], rows)
