"""The minimax estimator of Jiao, Venkat, Han and Weissman (2015), with their released constants.

A rare symbol contributes an unbiased estimate of the best polynomial approximation of the
functional near 0, a common one the plug-in with a first-order correction, and one between them a
blend. For entropy, with the polynomial g on [0, T] and p = j/n, the two are

    T Σ_k g_k (j)_k/((n)_k T^k) − p ln T    and    −p ln p + 1/(2n).
"""

import math
from dataclasses import dataclass

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.approximation.tables import entropy_coefficients, power_coefficients
from fastfunc.estimate.memo import new_memo, recall
from fastfunc.estimate.method import Method, cap_at_support
from fastfunc.estimate.methods.mle import plugin_power_sum
from fastfunc.estimate.sums import sample_size, singleton_count, surprisal
from fastfunc.estimate.unbiased import unbiased_power_sums
from fastfunc.runtime.arrays import FloatArray, IntArray, frozen
from fastfunc.runtime.jit import kernel, loop
from fastfunc.runtime.released import public

# From here up x^α is smooth enough at 0 that approximating it gains nothing.
SMOOTH_ORDER = 3
# The interval below was tuned with this cap. Higher degrees are worse, even in exact arithmetic.
MAX_DEGREE = 22


@public
@dataclass(frozen=True)
class JVHW(Method):
    """The default: with n samples, about as good as the plug-in with n ln n."""

    name = "jvhw"
    summary = "The default: minimax polynomial approximation, with the authors' tuned rule"
    caps_at_support = True
    blockwise = True

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        table = frozen(entropy_coefficients())
        return cap_at_support(
            fingerprints.evaluate(jvhw_entropies, table, workers=workers), support
        )

    def power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        return _power_sums(fingerprints, alpha, False, workers)

    def log_power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        return _power_sums(fingerprints, alpha, True, workers)


def _power_sums(fingerprints: Fingerprints, alpha: float, log: bool, workers: int) -> FloatArray:
    if alpha.is_integer() or alpha > SMOOTH_ORDER:
        return fingerprints.evaluate(unbiased_power_sums, alpha, log, workers=workers)
    table = frozen(power_coefficients(alpha))
    return fingerprints.evaluate(jvhw_power_sums, table, alpha, log, workers=workers)


@loop
def regime(n: int, singletons: int) -> tuple[int, float]:
    """The degree K, and the count M = nT where the polynomial's interval ends.

    M is 0 when every symbol is in the smooth regime.
    """
    log_n = math.log(n)
    degree = min(4 + math.ceil(1.2 * log_n), MAX_DEGREE)
    if singletons == 0 or n < degree:
        return degree, 0.0
    t = math.log(n / singletons)
    if n < 200 or t > 1.5:
        c = 0.3303 * t + 0.4679
    else:
        c = -0.530556484842359 * t * t + 1.09787328176926 * t + 0.184831781602259
    return degree, 4 * log_n * max(c, 1 / (1.9 * log_n))


@loop
def smooth_share(j: int, reach: float) -> float:
    """How much of a symbol's weight is the corrected plug-in: 0 up to M/2, and 1 from M."""
    return 1.0 if j >= reach else max(2 * j / reach - 1, 0.0)


@loop
def falling_polynomial(
    table: FloatArray, row: int, degree: int, j: int, n: int, width: float
) -> float:
    """Σ_k g_k (j)_k / ((n)_k T^k), with g = table[row] and T = width: unbiased for g(p/T)."""
    total, ratio = table[row, 0], 1.0
    for k in range(min(degree, j)):
        ratio *= (j - k) / ((n - k) * width)
        total += table[row, k + 1] * ratio
    return total


@loop
def entropy_weight(table: FloatArray, degree: int, reach: float, j: int, n: int) -> float:
    p, share, weight = j / n, smooth_share(j, reach), 0.0
    if share > 0:
        weight += share * (p * surprisal(j, n) + 0.5 / n)
    if share < 1:
        width = reach / n
        polynomial = width * falling_polynomial(table, degree, degree, j, n, width)
        weight += (1 - share) * (polynomial - p * math.log(width))
    return max(weight, 0.0)


@loop
def _power_weight(
    table: FloatArray, degree: int, reach: float, j: int, n: int, alpha: float
) -> float:
    p, share, weight = j / n, smooth_share(j, reach), 0.0
    if share > 0:
        weight += share * p**alpha * (1 + alpha * (1 - alpha) * (1 - p) / (2.0 * j))
    if share < 1:
        width = reach / n
        polynomial = falling_polynomial(table, degree, degree, j, n, width)
        weight += (1 - share) * width**alpha * polynomial
    return weight


@loop
def jvhw_sum(
    counts: IntArray,
    multiplicities: IntArray,
    start: int,
    stop: int,
    table: FloatArray,
    alpha: float | None,
    tags: IntArray,
    weights: FloatArray,
) -> float:
    """Σ f_j w_j of one stream: its power sum of order `alpha`, or for None its entropy."""
    if start == stop:
        return np.nan
    n = sample_size(counts, multiplicities, start, stop)
    if counts[np.uint64(start)] == n:
        return 0.0 if alpha is None else 1.0
    singletons = singleton_count(counts, multiplicities, start)
    total, degree, reach = 0.0, 0, 0.0
    for entry in range(np.uint64(start), np.uint64(stop)):
        j = counts[entry]
        slot, known = recall(tags, n, singletons, j)
        if not known:
            if degree == 0:
                degree, reach = regime(n, singletons)
            if alpha is None:
                weights[slot] = entropy_weight(table, degree, reach, j, n)
            else:
                weights[slot] = _power_weight(table, degree, reach, j, n, alpha)
        total += multiplicities[entry] * weights[slot]
    return total


@kernel
def jvhw_entropies(
    offsets: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    table: FloatArray,
    out: FloatArray,
) -> None:
    tags, weights = new_memo(offsets[-1] - offsets[0])
    for stream in range(len(out)):
        start, stop = offsets[stream], offsets[stream + 1]
        out[stream] = jvhw_sum(counts, multiplicities, start, stop, table, None, tags, weights)


@kernel
def jvhw_power_sums(
    offsets: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    table: FloatArray,
    alpha: float,
    log: bool,
    out: FloatArray,
) -> None:
    """For α < 3 and not whole."""
    tags, weights = new_memo(offsets[-1] - offsets[0])
    for stream in range(len(out)):
        start, stop = offsets[stream], offsets[stream + 1]
        total = jvhw_sum(counts, multiplicities, start, stop, table, alpha, tags, weights)
        if total <= 0:
            total = plugin_power_sum(counts, multiplicities, start, stop, alpha, False)
        elif total < 1 if alpha < 1 else total > 1:
            total = 1.0
        out[stream] = math.log(total) if log else total
