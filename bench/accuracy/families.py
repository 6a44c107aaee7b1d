"""The simulated populations that the fit sees. Each maker draws its own parameters."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from bench.accuracy.populations import Population
from fastfunc.runtime.arrays import FloatArray

Maker = Callable[[int, np.random.Generator], Population]


def log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def by_rank(size: int, weight: Callable[[FloatArray], FloatArray]) -> Population:
    """The population whose symbol of rank r = 1 … size has about `weight(r)`."""
    steps = np.geomspace(1, size, int(10 * math.log(size)) + 2).round()
    edges = np.unique(np.concatenate([steps, size - steps, np.linspace(0, size, 41).round()]))
    weights = weight((edges[:-1] + edges[1:] + 1) / 2)
    return Population.of(np.maximum(weights, 1e-30 * weights.max()), np.diff(edges)).coarsened()


def by_quantile(size: int, quantile: Callable[[FloatArray], FloatArray]) -> Population:
    """The population whose weights are spread as a distribution with this quantile function."""
    return by_rank(size, lambda rank: quantile(1 - (rank - 0.5) / size))


def uniform(size: int, rng: np.random.Generator) -> Population:
    return Population.of(np.ones(1), np.array([size]))


def zipf(size: int, rng: np.random.Generator) -> Population:
    """Zipf–Mandelbrot."""
    power = log_uniform(0.5, 2.2, rng) if rng.random() < 0.85 else rng.uniform(0, 0.5)
    shift = log_uniform(1, size**0.7, rng) - 1 if rng.random() < 0.6 else 0
    return by_rank(size, lambda rank: (rank + shift) ** -power)


def bent_zipf(size: int, rng: np.random.Generator) -> Population:
    """One power law for the common symbols and a steeper one for the rare."""
    head, extra = rng.uniform(0.3, 1.2), rng.uniform(0.2, 1.5)
    knee = size ** rng.uniform(0.3, 0.9)
    return by_rank(size, lambda rank: rank**-head * (rank + knee) ** -extra)


def dirichlet(size: int, rng: np.random.Generator) -> Population:
    shape = log_uniform(0.1, 30, rng)
    return by_quantile(size, lambda share: special.gammaincinv(shape, share))


def log_normal(size: int, rng: np.random.Generator) -> Population:
    spread = rng.uniform(0.05, 3)
    return by_quantile(size, lambda share: np.exp(spread * special.ndtri(share)))


def geometric(size: int, rng: np.random.Generator) -> Population:
    decay = log_uniform(0.3, 15, rng)
    return by_rank(size, lambda rank: np.exp(-decay * rank / size))


def beta(size: int, rng: np.random.Generator) -> Population:
    a, b = log_uniform(0.3, 3, rng), log_uniform(0.3, 3, rng)
    return by_quantile(size, lambda share: special.betaincinv(a, b, share))


def levels(size: int, rng: np.random.Generator) -> Population:
    """Two to five classes, at any distance from one another."""
    classes = min(int(rng.integers(2, 6)), size)
    weights = np.exp(rng.normal(0, log_uniform(0.3, 4, rng), classes))
    shares = rng.dirichlet(np.ones(classes)) / weights ** rng.random()
    return Population.of(weights, 1 + rng.multinomial(size - classes, shares / shares.sum()))


def stepped(size: int, rng: np.random.Generator) -> Population:
    """A smooth population in a few wide steps: much the same fingerprint, with less entropy."""
    smooth = (zipf, zipf, dirichlet, log_normal)[rng.integers(4)](size, rng)
    return smooth.coarsened(log_uniform(0.7, 4, rng))


def mixture(size: int, rng: np.random.Generator) -> Population:
    """Two populations on separate alphabets."""
    if size < 4:
        return levels(size, rng)
    few = max(2, int(log_uniform(size**0.3, size, rng) / 2))
    makers = (uniform, zipf, zipf, dirichlet, log_normal, geometric)
    first, second = (makers[rng.integers(len(makers))](part, rng) for part in (few, size - few))
    share = rng.uniform(0.02, 0.98)
    return Population.of(
        np.concatenate([share * first.probabilities, (1 - share) * second.probabilities]),
        np.concatenate([first.members, second.members]),
    ).coarsened()


def census(size: int, rng: np.random.Generator) -> Population:
    """A finite collection, such as a book or a day's log: itself a sample from a larger source."""
    makers = (zipf, zipf, bent_zipf, bent_zipf, log_normal, log_normal, dirichlet, mixture)
    source = makers[rng.integers(len(makers))](int(size * log_uniform(1.1, 100, rng)) + 1, rng)
    totals = np.geomspace(size, 300 * size, 40)
    seen = -np.expm1(-np.outer(totals, source.probabilities)) @ source.members
    total = int(np.interp(size, seen, totals))
    counted = source.draw(total, 1, rng)
    if counted.observed[0] < 2:
        return levels(size, rng)
    return Population.of(counted.counts, counted.multiplicities).coarsened()


def comb(size: int, rng: np.random.Generator) -> Population:
    """Up to eight classes, each far commoner than the last, with any shares of the mass."""
    classes = min(int(rng.integers(2, 9)), size)
    gaps = rng.uniform(0.3, 3.5) * rng.lognormal(0, 0.5, classes) / np.arange(1, classes + 1) ** 0.5
    weights = np.exp(np.cumsum(gaps))
    shares = rng.dirichlet(np.full(classes, log_uniform(0.5, 10, rng))) / weights
    return Population.of(weights, 1 + rng.multinomial(size - classes, shares / shares.sum()))


def jagged(size: int, rng: np.random.Generator) -> Population:
    """A smooth population in steps, with some steps swollen and others shrunk."""
    smooth = (zipf, zipf, dirichlet, log_normal)[rng.integers(4)](size, rng)
    steps = smooth.coarsened(log_uniform(0.3, 2, rng))
    members = steps.members * rng.lognormal(0, rng.uniform(0.3, 2), len(steps.members))
    return Population.of(steps.probabilities, np.ceil(members * size / members.sum()))


def least_favourable(size: int, degree: int, side: int, lift: float = 1) -> Population:
    """One of two populations that share `degree` + 1 moments and differ most in entropy.

    This is the construction behind the minimax lower bound, with η = lift/degree².
    Chebyshev nodes stand in for the alternation points of ln x on [η, 1], and each side takes
    every other one.
    """
    floor = lift / degree**2
    nodes = floor + (1 - floor) * (1 - np.cos(np.linspace(0, np.pi, degree + 2))) / 2
    gaps = np.abs(nodes[:, None] - nodes) + np.eye(degree + 2)
    mass, nodes = 1 / gaps.prod(axis=1)[side::2], nodes[side::2]
    members = np.ceil(size * mass / mass.sum() * floor / nodes)
    return Population.of(nodes, members)


def hardest(size: int, rng: np.random.Generator) -> Population:
    degree = max(2, round(rng.uniform(0.3, 1.2) * math.log(size)))
    population = least_favourable(size, degree, int(rng.integers(2)), log_uniform(0.2, 2, rng))
    return population if population.size > 1 else levels(size, rng)


# Each family, and its share of the fit's populations.
FITTED: dict[Maker, float] = {
    uniform: 0.03,
    stepped: 0.04,
    zipf: 0.11,
    bent_zipf: 0.06,
    dirichlet: 0.07,
    log_normal: 0.08,
    geometric: 0.03,
    beta: 0.05,
    levels: 0.10,
    mixture: 0.10,
    census: 0.33,
}
# Shapes on which the fit must do no harm, but need do no good.
AWKWARD: dict[Maker, float] = {comb: 0.4, jagged: 0.2, levels: 0.1, mixture: 0.2, stepped: 0.1}
