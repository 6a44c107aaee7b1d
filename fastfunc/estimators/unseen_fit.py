"""The linear programmes of `unseen`, for one stream.

The unknowns are the shares of the mass at each rate λ = nx. At a count that no symbol has, the
misfit is the expected fingerprint itself, which is linear in them. So only counts that occur need
a row, and the size of a programme follows the fingerprint's length and not n.
"""

import math

import numpy as np
from scipy import sparse, special
from scipy.optimize import linprog

from fastfunc.arrays import BoolArray, FloatArray, IntArray, offsets_of

_NEGLIGIBLE = 1e-9  # HiGHS drops smaller coefficients anyway
_ROWS_AT_ONCE = 1024
_OPTIONS = {
    "presolve": False,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


def fitted_entropy(counts: IntArray, multiplicities: IntArray, ratio: float, slack: float) -> float:
    """NaN for an empty stream, or if the solver fails."""
    if not len(counts):
        return math.nan
    n = float(counts @ multiplicities)
    alone = _isolated(counts, multiplicities)
    masses = counts * multiplicities / n
    entropy = math.fsum(masses[alone] * np.log(n / counts[alone]))
    if alone.all():
        return entropy
    j, y = counts[~alone].astype(np.float64), multiplicities[~alone].astype(np.float64)
    lowest = 1 / max(10, n)
    rates = lowest * ratio ** np.arange(math.ceil(math.log(j[-1] / lowest) / math.log(ratio)) + 1)
    shares = _simplest_fit(j, y, rates, slack)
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
        small * np.log(small) - small - special.gammaln(small + 1),
    )
    ratios = rates / j[:, None]
    return np.exp(peaks[:, None] - j[:, None] * (ratios - 1 - np.log(ratios)))


def _expectations(
    j: FloatArray, y: FloatArray, rates: FloatArray
) -> tuple[sparse.csr_array, FloatArray]:
    """Per share at each rate: the weighted fingerprint, and the misfit at absent counts."""
    symbols, last = math.fsum(j * y) / rates, j[-1] + math.ceil(math.sqrt(j[-1]))
    absent = np.where(
        rates < 1,
        -np.expm1(-rates) - special.pdtrc(last, rates),
        special.pdtr(last, rates) - np.exp(-rates),
    )
    blocks = []
    for first in range(0, len(j), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        chances = _poisson(j[rows], rates)
        absent -= chances.sum(axis=0)
        weighted = chances * symbols / np.sqrt(y[rows, None] + 1)
        blocks.append(sparse.csr_array(np.where(weighted > _NEGLIGIBLE, weighted, 0)))
    return sparse.vstack(blocks, format="csr"), symbols * np.maximum(absent, 0)


def _simplest_fit(j: FloatArray, y: FloatArray, rates: FloatArray, slack: float) -> FloatArray:
    expected, stray = _expectations(j, y, rates)
    # A count that no rate on the grid can produce adds the same misfit to every histogram.
    reached = np.flatnonzero(np.diff(expected.indptr))
    unit = sparse.eye_array(len(reached))
    equations = sparse.block_array(
        [[expected[reached], unit, -unit], [np.ones((1, len(rates))), None, None]], format="csc"
    )
    targets = np.append((y / np.sqrt(y + 1))[reached], 1)
    misfit = np.append(stray, np.ones(2 * len(reached)))
    best = linprog(misfit, A_eq=equations, b_eq=targets, options=_OPTIONS)
    if not best.success:
        return np.full(len(rates), np.nan)
    # Symbols, in units of those seen.
    symbols = np.append(math.fsum(j * y) / y.sum() / rates, np.zeros(2 * len(reached)))
    simplest = linprog(symbols, [misfit], [best.fun + slack], equations, targets, options=_OPTIONS)
    return simplest.x[: len(rates)] if simplest.success else np.full(len(rates), np.nan)
