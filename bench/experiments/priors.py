"""The two priors behind the minimax lower bound: equal moments, and entropies far apart.

The best approximation of −ln x of degree L on [η, 1] has L + 2 alternation nodes. The divided
difference over them sends every polynomial of degree L to 0, so its positive and its negative
weights are two measures with L equal moments, whose means of −ln x differ by twice the error.
Reweighting both by η/x, and leaving the rest at 0, turns that into L + 1 moments and −x ln x.
"""

import functools
from typing import NamedTuple

import mpmath
import numpy as np
from scipy.stats import poisson

import fastfunc as ff
from fastfunc.runtime.arrays import FloatArray


class Prior(NamedTuple):
    """The law of S times one symbol's probability. Its mean is 1, and its first value is 0."""

    values: FloatArray
    chances: FloatArray

    def draw(self, support: int, rng: np.random.Generator) -> FloatArray:
        """The positive probabilities of a source made of `support` independent draws."""
        while True:
            weights = np.repeat(self.values[1:], rng.multinomial(support, self.chances)[1:])
            if len(weights):
                return weights / weights.sum()


class Pair(NamedTuple):
    priors: tuple[Prior, Prior]
    gap: float  # the first prior's entropy less the second's, on a large alphabet

    def overlap(self, support: int, n: int) -> float:
        """The Bhattacharyya coefficient of the two laws of a Poisson sample: 1 if they are one."""
        means = [prior.values * n / support for prior in self.priors]
        counts = np.arange(2 * int(np.concatenate(means).max()) + 50)[:, None]
        first, second = (
            poisson.pmf(counts, mean) @ prior.chances
            for mean, prior in zip(means, self.priors, strict=True)
        )
        return float(np.sqrt(first * second).sum() ** support)


@functools.cache
def least_favourable_pair(degree: int, floor: float) -> Pair:
    """The priors for L = `degree` and η = `floor`."""
    best = ff.best_polynomial(lambda x: -mpmath.log(x), degree, (floor, 1), digits=16)
    nodes = np.array(best.nodes, dtype=float)
    weights = 1 / np.abs(nodes[:, None] - nodes + np.eye(len(nodes))).prod(axis=1)

    def prior(side: int) -> Prior:
        values = nodes[side::2] / floor
        chances = weights[side::2] / weights[side::2].sum() / values
        return Prior(np.append(0.0, values), np.append(1 - chances.sum(), chances))

    return Pair((prior(0), prior(1)), 2 * float(best.error))
