"""The fit's data. A cell is one simulated population at one sample size, drawn many times."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bench.accuracy.families import Maker, log_uniform
from bench.accuracy.populations import Population
from fastfunc.count.fingerprints import Entries, Fingerprints
from fastfunc.estimate.approximation.tables import entropy_coefficients
from fastfunc.estimate.methods import adaptive as evidence
from fastfunc.runtime.arrays import Array, FloatArray, frozen
from fastfunc.runtime.jit import Matrix, Out, kernel

# Alphabets: (least, most, share of the cells).
ALPHABETS = [(2, 300, 0.2), (300, 3e5, 0.62), (3e5, 2e7, 0.18)]


class Cells(NamedTuple):
    features: Array  # by cell, draw and feature
    facts: Array  # by fact, cell and draw; the two estimates are held as their errors
    movable: Array  # by cell and draw: whether the estimate may differ from JVHW
    richness: FloatArray  # n over S/ln S
    sizes: FloatArray  # S
    families: Array  # positions in the mapping of families


def read_evidence(samples: Fingerprints) -> tuple[FloatArray, Array]:
    """The facts and the features of each sample, in columns, from the estimator's own code."""
    found = evidence.new_evidence(samples.entries(), len(samples))
    _gather(samples.entries(), frozen(entropy_coefficients()), found)
    return found.facts, found.features


@kernel
def _gather(entries: Entries, table: Matrix[np.float64], found: Out[evidence.Evidence]) -> None:
    evidence.gather_evidence(entries, table, found)


def sample_size(population: Population, rng: np.random.Generator) -> int:
    """Mostly where estimators differ, but also far too few samples, and plenty."""
    size = population.size
    least = size / math.log(size)
    ranges = [
        (min(size**0.5 / 3, least / 2), least),
        (0.8 * least, 30 * least),
        (10 * least, 150 * size),
        (100 * size, 1e9 if size <= 300 else 150 * size),
    ]
    low, high = ranges[rng.choice(4, p=[0.1, 0.66, 0.21, 0.03])]
    return max(int(log_uniform(low, high, rng)), int(rng.integers(2, 14)))


def simulate(families: Mapping[Maker, float], cells: int, draws: int, seed: int) -> Cells:
    rng = np.random.default_rng(seed)
    makers, shares = list(families), np.array(list(families.values()))
    made = Cells(
        np.empty((cells, draws, evidence.FEATURES), np.float32),
        np.empty((evidence.FACTS, cells, draws), np.float32),
        np.empty((cells, draws), bool),
        np.empty(cells),
        np.empty(cells),
        rng.choice(len(makers), cells, p=shares / shares.sum()),
    )
    for cell, family in enumerate(made.families):
        least, most, _ = ALPHABETS[rng.choice(len(ALPHABETS), p=[row[2] for row in ALPHABETS])]
        population = makers[family](int(log_uniform(least, most, rng)), rng)
        n = sample_size(population, rng)
        facts, features = read_evidence(population.draw(n, draws, rng))
        made.movable[cell] = facts[evidence.MOVABLE] == 1
        facts[[evidence.JVHW, evidence.SEEN]] -= population.entropy
        made.features[cell], made.facts[:, cell] = features.T, facts
        made.sizes[cell] = population.size
        made.richness[cell] = n * math.log(population.size) / population.size
    return made


def chosen(data: Cells, kept: Array) -> Cells:
    fields = zip(Cells._fields, data, strict=True)
    return Cells(*(field.compress(kept, axis=int(name == "facts")) for name, field in fields))


def joined(batches: list[Cells]) -> Cells:
    fields = zip(Cells._fields, zip(*batches, strict=True), strict=True)
    return Cells(*(np.concatenate(parts, axis=int(name == "facts")) for name, parts in fields))
