"""Distributions whose entropy is known, and samples from them."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import gammaln

import fastfunc as ff
from fastfunc.count.fingerprints import Fingerprints
from fastfunc.runtime.arrays import Array, FloatArray, IntArray

# Up to this alphabet or this sample size, a sample of an exact size is cheap.
EXACT_UP_TO = 500
COUNTS_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Population:
    """Classes of equally likely symbols: the probability of one symbol, and how many there are."""

    probabilities: FloatArray
    members: IntArray

    @classmethod
    def of(cls, weights: Array, members: Array) -> "Population":
        """From weights in any scale."""
        kept = (weights > 0) & (members > 0)
        weights, members = weights[kept].astype(float), members[kept].astype(np.int64)
        return cls(weights / (weights @ members), members)

    @property
    def size(self) -> int:
        return int(self.members.sum())

    @property
    def entropy(self) -> float:
        return float(-(self.probabilities * self.members) @ np.log(self.probabilities))

    def noise(self, n: int) -> float:
        """√(Var ln p / n): the error that is left when every seen symbol's p is known."""
        deviations = np.log(self.probabilities) + self.entropy
        return math.sqrt((self.probabilities * self.members) @ deviations**2 / n)

    def coarsened(self, step: float = 0.2) -> "Population":
        """Classes within `step` in ln p merged, so that there are few to draw."""
        _, merged = np.unique(np.floor(np.log(self.probabilities) / step), return_inverse=True)
        members = np.bincount(merged, self.members)
        mass = np.bincount(merged, self.probabilities * self.members)
        return Population.of(mass / members, members)

    def draw(self, n: int, draws: int, rng: np.random.Generator) -> Fingerprints:
        """Samples of about n, by whichever way is quick."""
        if self.size <= EXACT_UP_TO:
            return self.draw_exactly(n, draws, rng)
        if n <= EXACT_UP_TO:
            return self.draw_one_by_one(n, draws, rng)
        return self.draw_by_class(n, draws, rng)

    def draw_one_by_one(self, n: int, draws: int, rng: np.random.Generator) -> Fingerprints:
        """Multinomial samples of exactly n, in time that does not grow with the alphabet."""
        classes = rng.choice(len(self.members), (draws, n), p=self.probabilities * self.members)
        symbols = np.cumsum(self.members)[classes] - 1 - rng.integers(self.members[classes])
        return ff.from_samples(symbols, workers=1)

    def draw_exactly(self, n: int, draws: int, rng: np.random.Generator) -> Fingerprints:
        """Multinomial samples of exactly n."""
        probabilities = np.repeat(self.probabilities, self.members)
        at_once = max(1, COUNTS_AT_ONCE // len(probabilities))
        batches = (min(at_once, draws - done) for done in range(0, draws, at_once))
        counted = (rng.multinomial(n, probabilities, size=batch) for batch in batches)
        return Fingerprints.concatenate([ff.from_counts(rows, workers=1) for rows in counted])

    def draw_by_class(self, n: int, draws: int, rng: np.random.Generator) -> Fingerprints:
        """Multinomial samples whose size is Poisson with mean n.

        The counts of such a sample are independent Poisson variables, so a class's fingerprint
        is one multinomial draw over their values, however many symbols the class has.
        """
        means = n * self.probabilities
        reach = 7 * np.sqrt(means) + 9
        lowest, highest = np.maximum(means - reach, 0).astype(int), (means + reach).astype(int)
        crowded = self.members > (highest - lowest) / 2
        table = np.zeros((draws, highest[crowded].max(initial=0) + 1), np.int64)
        for index in np.flatnonzero(crowded):
            values = np.arange(lowest[index], highest[index] + 1)
            chances = np.exp(values * math.log(means[index]) - means[index] - gammaln(values + 1))
            table[:, values[0] : values[-1] + 1] += rng.multinomial(
                self.members[index], chances / chances.sum(), size=draws
            )
        lone_means = np.repeat(means[~crowded], self.members[~crowded])
        lone = rng.poisson(lone_means, (draws, len(lone_means))).ravel()
        owners, counts = np.nonzero(table)
        return Fingerprints.from_entries(
            draws,
            np.concatenate([owners, np.repeat(np.arange(draws), len(lone_means))]),
            np.concatenate([counts, lone]),
            np.concatenate([table[owners, counts], np.ones_like(lone)]),
        )


def read_populations(folder: Path) -> dict[str, Population]:
    """Each JSON file's "fingerprint": pairs of a count and the number of symbols that have it."""
    populations = {}
    for path in sorted(folder.glob("*.json")):
        try:
            pairs = np.array(json.loads(path.read_bytes())["fingerprint"], dtype=float)
            if pairs.ndim != 2 or pairs.shape[1] != 2:
                raise ValueError("not a list of pairs")
            if not (np.isfinite(pairs) & (pairs >= 0) & (pairs == np.floor(pairs))).all():
                raise ValueError("an entry is not a whole number")
            if pairs[pairs[:, 0] > 0, 1].sum() < 2:
                raise ValueError("fewer than two symbols")
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise ValueError(
                f'{path} must hold {{"fingerprint": [[count, symbols], ...]}} ({error})'
            ) from None
        populations[path.stem] = Population.of(pairs[:, 0], pairs[:, 1])
    return populations
