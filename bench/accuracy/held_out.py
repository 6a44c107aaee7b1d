"""Simulated populations of shapes that the fit never sees."""

import math

import numpy as np
from scipy import special

from bench.accuracy.families import Maker, by_quantile, by_rank, log_uniform
from bench.accuracy.populations import Population


def weibull(size: int, rng: np.random.Generator) -> Population:
    shape = log_uniform(0.25, 4, rng)
    return by_quantile(size, lambda share: (-np.log1p(-share)) ** (1 / shape))


def log_logistic(size: int, rng: np.random.Generator) -> Population:
    spread = rng.uniform(0.1, 1.3)
    return by_quantile(size, lambda share: (share / (1 - share)) ** spread)


def cut_off_zipf(size: int, rng: np.random.Generator) -> Population:
    """A power law that ends in an exponential."""
    power, decay = rng.uniform(0.5, 1.4), log_uniform(0.5, 8, rng)
    return by_rank(size, lambda rank: rank**-power * np.exp(-decay * rank / size))


def ripple(size: int, rng: np.random.Generator) -> Population:
    """Near-uniform: every probability is within 1% to 50% of 1/S."""
    depth = log_uniform(0.01, 0.5, rng)
    halves = np.array([size // 2, size - size // 2])
    return Population.of(np.array([1 + depth, 1 - depth]), halves)


def spike(size: int, rng: np.random.Generator) -> Population:
    """One common symbol over a uniform floor."""
    share = rng.uniform(0.05, 0.95)
    return Population.of(np.array([share, (1 - share) / (size - 1)]), np.array([1, size - 1]))


def coin_words(size: int, rng: np.random.Generator) -> Population:
    """Words of tosses of a biased coin."""
    length, heads = int(math.log2(size)), rng.uniform(0.1, 0.48)
    ones = np.arange(length + 1)
    weights = heads**ones * (1 - heads) ** (length - ones)
    return Population.of(weights, special.comb(length, ones).round())


def yule(size: int, rng: np.random.Generator) -> Population:
    """Whole-number abundances from preferential attachment."""
    counts = rng.geometric(np.exp(-rng.exponential(rng.uniform(0.4, 1.3), min(size, 10**5))))
    weights, members = np.unique(counts, return_counts=True)
    return Population.of(weights, members * max(1, size // 10**5)).coarsened()


def pairs(size: int, rng: np.random.Generator) -> Population:
    """The joint symbols of two independent Zipf variables."""
    side = max(2, math.isqrt(size))
    x, y = (by_rank(side, lambda rank: rank ** -rng.uniform(0.2, 1.5)) for _ in range(2))
    weights = np.outer(x.probabilities, y.probabilities)
    return Population.of(weights, np.outer(x.members, y.members)).coarsened()


def typing_monkey(size: int, rng: np.random.Generator) -> Population:
    """Words of random letters, in which every word of one length is equally likely."""
    letters = int(rng.integers(2, min(size, 26) + 1))
    lengths = np.arange(1, max(1, int(math.log(size, letters))) + 1)
    return Population.of((rng.uniform(0.5, 0.95) / letters) ** lengths, letters**lengths)


def half_normal(size: int, rng: np.random.Generator) -> Population:
    """A bell over the symbols, cut off at one to five standard deviations."""
    reach = rng.uniform(1, 5)
    return by_rank(size, lambda rank: np.exp(-((reach * rank / size) ** 2) / 2))


# The first seven were used to choose between designs; the last three were added afterwards.
HELD_OUT: tuple[Maker, ...] = (
    weibull,
    log_logistic,
    cut_off_zipf,
    ripple,
    spike,
    coin_words,
    yule,
    pairs,
    typing_monkey,
    half_normal,
)
