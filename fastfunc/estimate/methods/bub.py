"""Paninski (2003): weights a_j that minimise an upper bound on the error, given n and S.

Past the first few, the weights are m_j = φ(j/n) + (1 − j/n)/(2n), whose sum is Miller–Madow's.
The fit takes a time that depends on neither n nor S. Its objectives are divided by S², which could
overflow.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.method import Method, Supports, check_field, usable_support
from fastfunc.estimate.methods.miller_madow import MillerMadow
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import FloatArray, frozen
from fastfunc.runtime.progress import progress

# No weight from here up is ever fitted. A smaller sample has all of its weights fitted.
FITTED = 20
_MESH = 200
# A binomial whose mean is at most the first number never passes the second, to 16 digits.
_BIAS_MEAN, _BIAS_COUNT = 30, 100
_SUMMED_MEAN, _SUMMED_COUNT = 100, 200


@dataclass(frozen=True)
class BUB(Method):
    """The best upper bound. It can be far above ln S where n is far below S.

    Args:
        k_max: The most weights to fit, for n of 20 or more.
    """

    k_max: int = 11

    summary = "Linear weights that minimise a bound on the worst-case error"
    needs_support = True

    def __post_init__(self) -> None:
        check_field(self, "k_max", int, 1, FITTED)

    def entropy(self, fingerprints: Fingerprints, support: Supports, workers: int) -> FloatArray:
        supports = usable_support(self, support)
        sizes, size_codes = np.unique(fingerprints.sizes, return_inverse=True)
        alphabets, alphabet_codes = np.unique(supports, return_inverse=True)
        pairs, rows = np.unique(size_codes * len(alphabets) + alphabet_codes, return_inverse=True)
        table = np.zeros((len(pairs), FITTED))
        with progress(self.name, len(pairs)) as advance:

            def fit(row: int) -> None:
                size, alphabet = divmod(pairs[row], len(alphabets))
                if sizes[size]:
                    table[row] = corrections(int(sizes[size]), alphabets[alphabet], self.k_max)
                advance(1)

            scheduler.run(fit, range(len(pairs)), workers)
        entries = np.flatnonzero(fingerprints.counts < FITTED)
        owners = np.searchsorted(fingerprints.offsets, entries, side="right") - 1
        terms = table[rows[owners], fingerprints.counts[entries]]
        seen = np.bincount(owners, terms * fingerprints.multiplicities[entries], len(fingerprints))
        unseen = (supports - fingerprints.observed) * table[rows, 0]
        return MillerMadow().entropy(fingerprints, None, workers) + seen + unseen


@functools.lru_cache(maxsize=4096)
def corrections(n: int, support: float, k_max: int) -> FloatArray:
    """a_0, and then a_j − m_j for 0 < j < FITTED."""
    weights = _all_fitted(n, support) if n < FITTED else _best_candidate(n, support, k_max)
    table = np.zeros(FITTED)
    table[: len(weights)] = weights - _usual(np.arange(len(weights), dtype=np.float64), n)
    table[0] = weights[0]
    return frozen(table)


def _phi(p: FloatArray) -> FloatArray:
    return -p * np.log(np.where(p > 0, p, 1))


def _usual(j: FloatArray, n: int) -> FloatArray:
    """m_j."""
    return _phi(j / n) + (1 - j / n) / (2.0 * n)


def _usual_step(j: FloatArray, n: int) -> FloatArray:
    """m_(j+1) − m_j, without subtracting them."""
    return (np.log(n / (j + 1)) - j * np.log1p(1 / np.where(j > 0, j, 1)) - 0.5 / n) / n


def _binomials(n: int, p: FloatArray, most: int) -> FloatArray:
    """A row for each 0 < p < 1, of the chances of 0 to `most` successes in n trials."""
    j = np.arange(min(n, most) + 1.0)
    log_choices = np.append(0, np.cumsum(np.log((n - j[:-1]) / j[1:])))
    logs = log_choices + np.outer(np.log(p), j) + np.outer(np.log1p(-p), n - j)
    return np.exp(np.maximum(logs, -300))  # underflow is slow


def _all_fitted(n: int, support: float) -> FloatArray:
    p = np.arange(5 * n + 1) / (5 * n)
    unit = np.eye(n + 1)
    chances, steps = np.vstack([unit[0], _binomials(n, p[1:-1], n), unit[n]]), np.diff(unit, axis=0)
    normal = chances.T @ chances + n / support / support * (steps.T @ steps)
    normal[abs(normal) <= 1e-7 * abs(normal).max()] = 0
    return np.linalg.pinv(normal, rtol=(n + 1) * 2.0**-52) @ (chances.T @ _phi(p))


def _best_candidate(n: int, support: float, k_max: int) -> FloatArray:
    p = np.geomspace(1e-4 / n, min(1, _BIAS_MEAN / n) - 1e-10 / n, _MESH)
    chances = _binomials(n, p, _BIAS_COUNT)
    usual = _usual(np.arange(chances.shape[1], dtype=np.float64), n)
    bias = chances @ usual - _phi(p)
    stiffness = math.sqrt(n) / support

    # Row k − 1 holds a_j − m_j, for j up to k_max, with the first k fitted.
    changes = np.zeros((k_max, k_max + 1))
    basis, triangle = np.linalg.qr(chances[:, :k_max])
    target = -basis.T @ bias
    for k in range(1, k_max + 1):
        unit = np.eye(k)
        rough = np.diff(unit, axis=0) if k > 1 else unit
        system = np.vstack([triangle[:k, :k], stiffness * rough, stiffness * unit[-1]])
        wanted = np.concatenate([target[:k], -stiffness * (rough @ usual[:k]), [0]])
        changes[k - 1, :k] = np.linalg.lstsq(system, wanted)[0]

    worst_bias = abs(bias + changes @ chances[:, : k_max + 1].T).max(axis=1)
    scores = worst_bias**2 + stiffness**2 * _variance_bounds(n, support, np.diff(changes))
    k = int(scores.argmin()) + 1
    return usual[:k] + changes[k - 1, :k]


def _variance_bounds(n: int, support: float, step_changes: FloatArray) -> FloatArray:
    """min(d², 4V) of each candidate, given how its first steps a_(j+1) − a_j differ from m's."""
    usual = _usual_step(np.arange(min(n, _SUMMED_COUNT + 1), dtype=np.float64), n)
    steps = np.tile(usual, (len(step_changes), 1))
    steps[:, : step_changes.shape[1]] += step_changes
    # m is concave, so its steepest step is at one end.
    steepest = np.maximum(abs(steps).max(axis=1), abs(_usual_step(np.array([0, n - 1.0]), n)).max())

    # V is the largest min(Sq, 1) E[step_Y²], with Y ~ Binomial(n − 1, q).
    q = 1e-10 / support + np.arange(_MESH) * (min(1, 30 / support) / _MESH)
    near = (n - 1) * q <= _SUMMED_MEAN
    means = np.empty((len(steps), _MESH))
    means[:, near] = steps**2 @ _binomials(n - 1, q[near], _SUMMED_COUNT).T
    means[:, ~near] = _smooth_mean_square(n, q[~near])
    return np.minimum(steepest**2, 4 * (means * np.minimum(support * q, 1)).max(axis=1))


def _smooth_mean_square(n: int, q: FloatArray) -> FloatArray:
    """Far from 0 the steps are smooth, and two points with Y's first three moments do for Y."""
    mean, skew = (n - 1) * q, 0.5 - q
    spread = np.sqrt(mean * (1 - q) + skew**2)
    below, above = (_usual_step(mean + skew + side, n) ** 2 for side in (-spread, spread))
    return (below + above + skew / spread * (below - above)) / 2
