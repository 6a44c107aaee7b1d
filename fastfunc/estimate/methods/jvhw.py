"""The minimax estimator of Jiao, Venkat, Han and Weissman (2015), with their released constants.

A rare symbol contributes an unbiased estimate of the best polynomial approximation of the
functional near 0, a common one the plug-in with a first-order correction, and one between them a
blend. For entropy, with the polynomial g on [0, T] and p = j/n, the two are

    T Σ_k g_k (j)_k/((n)_k T^k) − p ln T    and    −p ln p + 1/(2n).
"""

import math

import numpy as np

from fastfunc.count.fingerprints import Entries, Fingerprints
from fastfunc.estimate import sums
from fastfunc.estimate.approximation.tables import entropy_coefficients, power_coefficients
from fastfunc.estimate.method import Method
from fastfunc.estimate.methods.mle import plugin_power_sum
from fastfunc.runtime.arrays import FloatArray, frozen
from fastfunc.runtime.jit import FloatMatrix, Out, kernel, loop

# From here up x^α is smooth enough at 0 that approximating it gains nothing.
SMOOTH_ORDER = 3
# The interval below was tuned with this cap. Higher degrees are worse, even in exact arithmetic.
MAX_DEGREE = 22
_LONGEST_PRODUCT = 16
_STIRLING_FROM = 50.0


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
        weight += share * (p * sums.surprisal(j, n) + 0.5 / n)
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
    entries: Entries, stream: int, table: FloatArray, alpha: float | None, memo: sums.Memo
) -> float:
    """Σ f_j w_j of one stream: its power sum of order `alpha`, or for None its entropy."""
    n = sums.sample_size(entries, stream)
    if n == 0:
        return np.nan
    if sums.largest_count(entries, stream) == n:
        return 0.0 if alpha is None else 1.0
    singletons, (tags, weights) = sums.singleton_count(entries, stream), memo
    total, degree, reach = 0.0, 0, 0.0
    for entry in sums.entries_of(entries, stream):
        j = entries.counts[entry]
        slot, known = sums.recall(tags, n, singletons, j)
        if not known:
            if degree == 0:
                degree, reach = regime(n, singletons)
            if alpha is None:
                weights[slot] = entropy_weight(table, degree, reach, j, n)
            else:
                weights[slot] = _power_weight(table, degree, reach, j, n, alpha)
        total += entries.multiplicities[entry] * weights[slot]
    return total


@kernel
def jvhw_entropies(
    entries: Entries, table: FloatMatrix, memo: Out[sums.Memo], out: Out[FloatArray]
) -> None:
    for stream in range(len(out)):
        out[stream] = jvhw_sum(entries, stream, table, None, memo)


@kernel
def jvhw_power_sums(
    entries: Entries,
    table: FloatMatrix,
    alpha: float,
    log: bool,
    memo: Out[sums.Memo],
    out: Out[FloatArray],
) -> None:
    """For α < 3 and not whole."""
    for stream in range(len(out)):
        total = jvhw_sum(entries, stream, table, alpha, memo)
        if total <= 0:
            total = plugin_power_sum(entries, stream, alpha, False)
        elif total < 1 if alpha < 1 else total > 1:
            total = 1.0
        out[stream] = math.log(total) if log else total


@loop
def _stirling_remainder(x: float) -> float:
    inverse_square = 1 / (x * x)
    return (1 / 12 - (1 / 360 - inverse_square / 1260) * inverse_square) / x


@loop
def _log_falling(x: int, alpha: float) -> float:
    """ln Γ(x + 1)/Γ(x + 1 − α), without subtracting two huge logarithms."""
    top = x + 1.0
    bottom = top - alpha
    if bottom < _STIRLING_FROM:
        return math.lgamma(top) - math.lgamma(bottom)
    leading = alpha * (math.log(top) - 1) - (bottom - 0.5) * math.log1p(-alpha / top)
    return leading + _stirling_remainder(top) - _stirling_remainder(bottom)


@loop
def _falling_ratio(j: int, n: int, alpha: float) -> float:
    """(j)_α/(n)_α, for α − 1 < j ≤ n."""
    if alpha > _LONGEST_PRODUCT or alpha != math.floor(alpha):
        return math.exp(_log_falling(j, alpha) - _log_falling(n, alpha))
    ratio = 1.0
    for k in range(int(alpha)):
        ratio *= (j - k) / (n - k)
    return ratio


@loop
def _unbiased_power_sum(entries: Entries, stream: int, alpha: float, log: bool) -> float:
    n = sums.sample_size(entries, stream)
    if n == 0:
        return np.nan
    largest = sums.largest_count(entries, stream)
    too_rare = largest <= alpha - 1
    if n < alpha or (too_rare and alpha != math.floor(alpha)):
        return plugin_power_sum(entries, stream, alpha, log)
    if too_rare:
        return -np.inf if log else 0.0
    # Relative to the largest term, so that the logarithm cannot underflow.
    total = 0.0
    for entry in sums.entries_of(entries, stream):
        if entries.counts[entry] > alpha - 1:
            ratio = _falling_ratio(entries.counts[entry], largest, alpha)
            total += entries.multiplicities[entry] * ratio
    if not log:
        return min(total * _falling_ratio(largest, n, alpha), 1.0)
    return min(math.log(total) + (_log_falling(largest, alpha) - _log_falling(n, alpha)), 0.0)


@kernel
def unbiased_power_sums(entries: Entries, alpha: float, log: bool, out: Out[FloatArray]) -> None:
    """Σ f_j (j)_α/(n)_α, which is unbiased for whole α."""
    for stream in range(len(out)):
        out[stream] = _unbiased_power_sum(entries, stream, alpha, log)


class JVHW(Method):
    """The default: with n samples, about as good as the plug-in with n ln n."""

    summary = "The default: minimax polynomial approximation, with the authors' tuned rule"
    caps_at_support = True
    blockwise = True
    kernel = jvhw_entropies

    def arguments(self) -> tuple[FloatArray]:
        return (frozen(entropy_coefficients()),)

    def power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        return _power_sums(fingerprints, alpha, False, workers)

    def log_power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        return _power_sums(fingerprints, alpha, True, workers)


def _power_sums(fingerprints: Fingerprints, alpha: float, log: bool, workers: int) -> FloatArray:
    if is_smooth(alpha):
        return fingerprints.evaluate(unbiased_power_sums, alpha, log, workers=workers)
    table = frozen(power_coefficients(alpha))
    return fingerprints.evaluate(
        jvhw_power_sums, table, alpha, log, workers=workers, scratch=sums.new_memo
    )


def is_smooth(alpha: float) -> bool:
    """Whether x^α leaves nothing to approximate, so that the unbiased estimate serves."""
    return alpha.is_integer() or alpha > SMOOTH_ORDER
