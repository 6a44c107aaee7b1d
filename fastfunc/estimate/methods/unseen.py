"""Valiant and Valiant (2013): the entropy of a histogram whose expected fingerprint fits the data.

One linear programme finds the best fit, and a second the fewest symbols that fit nearly as well.

The unknowns are the shares of the mass at each rate λ = nx. At a count that no symbol has, the
misfit is the expected fingerprint itself, which is linear in them. So only counts that occur need
a row, and the size of a programme follows the fingerprint's length and not n.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy  # its parts are slow to import, and load on first use

from fastfunc.count.fingerprints import Entries, Fingerprints
from fastfunc.estimate.method import Method, Supports, check_field
from fastfunc.estimate.programmes import Programmes, solver
from fastfunc.estimate.repeats import evaluate_once_each, refuse_long_fingerprints
from fastfunc.runtime.arrays import BoolArray, FloatArray, IntArray, offsets_of

_NEGLIGIBLE = 1e-9  # HiGHS drops smaller coefficients anyway
_ROWS_AT_ONCE = 1024
# With more samples to fit, rounding decides the answer unless the programmes are conditioned.
_CONDITIONED_FROM = 1e8
# With more still, they span too many digits even then, and HiGHS can settle on a wrong answer.
_MOST_SAMPLES = 1e13


@dataclass(frozen=True)
class Unseen(Method):
    """It makes no use of `support`.

    Args:
        grid_ratio: The ratio of each probability that the histogram may use to the one below.
        slack: How much misfit the second programme may add.
    """

    grid_ratio: float = 1.1
    slack: float = 0.5

    summary = "Fits the histogram of rare probabilities by linear programming; slow"

    def __post_init__(self) -> None:
        check_field(self, "grid_ratio", float, 1.01, 2)
        check_field(self, "slack", float, 0.001, 1000)

    def entropy(self, fingerprints: Fingerprints, support: Supports, workers: int) -> FloatArray:
        refuse_long_fingerprints(self.name, fingerprints)
        return evaluate_once_each(
            self.name, self._fit, fingerprints, None, workers, grain=1, block=256
        )

    def _fit(self, entries: Entries, supports: FloatArray, out: FloatArray) -> None:
        for stream, span in enumerate(pairwise(entries.offsets)):
            counts, multiplicities = (column[slice(*span)] for column in entries[1:])
            out[stream] = fitted_entropy(counts, multiplicities, self.grid_ratio, self.slack)


def fitted_entropy(counts: IntArray, multiplicities: IntArray, ratio: float, slack: float) -> float:
    """NaN for an empty stream, for one with too many samples to fit, or if the solver fails."""
    if not len(counts):
        return math.nan
    n = float(counts @ multiplicities)
    alone = _isolated(counts, multiplicities)
    masses = counts * multiplicities / n
    entropy = math.fsum(masses[alone] * np.log(n / counts[alone]))
    if alone.all():
        return entropy
    j, y = counts[~alone].astype(np.float64), multiplicities[~alone].astype(np.float64)
    if math.fsum(j * y) > _MOST_SAMPLES:
        return math.nan
    lowest = 1 / max(10, n)
    rates = lowest * ratio ** np.arange(math.ceil(math.log(j[-1] / lowest) / math.log(ratio)) + 1)
    problem = _programmes(j, y, rates, slack)
    if math.fsum(j * y) > _CONDITIONED_FROM:
        solution = _solve_scaled(_conditioned(problem, j, y, rates))
    else:
        solution = solver()(problem)
    if solution is None:
        return math.nan
    shares = solution[: len(rates)]
    return entropy + math.fsum(masses[~alone]) * math.fsum(shares * np.log(n / rates))


def _isolated(counts: IntArray, multiplicities: IntArray) -> BoolArray:
    roots = np.sqrt(counts)
    reach, below = np.ceil(roots).astype(np.int64), offsets_of(multiplicities)
    first = np.searchsorted(counts, counts - reach)
    stop = np.searchsorted(counts, counts + np.minimum(reach, counts[-1] - counts), side="right")
    return below[stop] - below[first] < 2 * roots


def _poisson(j: FloatArray, rates: FloatArray) -> FloatArray:
    """A row for each count, written about its own rate so that huge counts keep their digits."""
    small = np.minimum(j, 1e4)
    peaks = np.where(
        j > small,
        -0.5 * np.log(2 * np.pi * j) - 1 / (12 * j),
        small * np.log(small) - small - scipy.special.gammaln(small + 1),
    )
    ratios = rates / j[:, None]
    return np.exp(peaks[:, None] - j[:, None] * (ratios - 1 - np.log(ratios)))


def _last_count(j: FloatArray) -> float:
    """The largest count whose misfit is weighed."""
    return j[-1] + math.ceil(math.sqrt(j[-1]))


def _programmes(j: FloatArray, y: FloatArray, rates: FloatArray, slack: float) -> Programmes:
    """The unknowns are the shares, and then each row's excess and shortfall."""
    symbols, last = math.fsum(j * y) / rates, _last_count(j)
    absent = np.where(
        rates < 1,
        -np.expm1(-rates) - scipy.special.pdtrc(last, rates),
        scipy.special.pdtr(last, rates) - np.exp(-rates),
    )
    entries = []
    for first in range(0, len(j), _ROWS_AT_ONCE):
        block = slice(first, first + _ROWS_AT_ONCE)
        chances = _poisson(j[block], rates)
        absent -= chances.sum(axis=0)
        expected = chances * symbols / np.sqrt(y[block, None] + 1)
        rows, columns = np.nonzero(expected > _NEGLIGIBLE)
        entries.append((rows + first, columns, expected[rows, columns]))
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    # A count that no rate on the grid can produce adds the same misfit to every histogram.
    reached, rows = np.unique(rows, return_inverse=True)
    height, width = len(reached), len(rates)
    each = np.arange(height)
    return Programmes(
        rows=np.concatenate([rows, np.full(width, height), each, each]),
        columns=np.concatenate([columns, np.arange(width + 2 * height)]),
        values=np.concatenate([values, np.ones(width + height), -np.ones(height)]),
        targets=np.append((y / np.sqrt(y + 1))[reached], 1),
        first=np.append(symbols * np.maximum(absent, 0), np.ones(2 * height)),
        second=np.append(symbols / y.sum(), np.zeros(2 * height)),
        slack=slack,
    )


def _conditioned(
    problem: Programmes, j: FloatArray, y: FloatArray, rates: FloatArray
) -> Programmes:
    """The same programmes, written so that no two huge numbers have to cancel."""
    rows, columns, values, targets, first, second, slack = problem
    samples, width = math.fsum(j * y), len(rates)
    if j[0] == 1 and 2 * y[0] > samples:
        # The singletons' row nearly repeats Σ shares = 1. Keep only how it differs from that.
        root, others = math.sqrt(y[0] + 1), (rows > 0) | (columns >= width)
        rows = np.append(rows[others], np.zeros(width, int))
        columns = np.append(columns[others], np.arange(width))
        values = np.append(values[others], samples / root * np.expm1(-rates))
        targets = np.append(-math.fsum(j[1:] * y[1:]) / root, targets[1:])
        # At tiny rates the chance of a count of 1 likewise drowns that of the absent counts.
        low = rates[rates < 1]
        absent = scipy.special.pdtrc(1, low) - scipy.special.pdtrc(_last_count(j), low)
        absent -= _poisson(j[1:_ROWS_AT_ONCE], low).sum(axis=0)
        first = np.append(samples / low * np.maximum(absent, 0), first[len(low) :])
    # Chao's estimate of the number of symbols keeps the second optimum near 1.
    unseen = y[0] ** 2 / (1 + 2 * y[j == 2].sum()) if j[0] == 1 else 0.0
    return Programmes(rows, columns, values, targets, first, second / (1 + unseen / y.sum()), slack)


def _solve_scaled(problem: Programmes) -> FloatArray | None:
    """Solve with each unknown in a unit that suits its coefficients; failing that, in another."""
    largest = np.maximum(problem.first, 1.0)
    np.maximum.at(largest, problem.columns, np.abs(problem.values))
    for units in (largest**-0.5, 1 / largest):
        scaled = problem._replace(
            values=problem.values * units[problem.columns],
            first=problem.first * units,
            second=problem.second * units,
        )
        if (solution := solver()(scaled)) is not None:
            return solution * units
    return None
