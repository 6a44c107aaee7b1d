"""Power sums by Σ f_j (j)_α/(n)_α, which is unbiased for whole α."""

import math

import numpy as np

from fastfunc.estimate.methods.mle import plugin_power_sum
from fastfunc.estimate.sums import sample_size
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import kernel, loop

_LONGEST_PRODUCT = 16
_STIRLING_FROM = 50.0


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
def _unbiased_power_sum(
    counts: IntArray, multiplicities: IntArray, start: int, stop: int, alpha: float, log: bool
) -> float:
    n, largest = sample_size(counts, multiplicities, start, stop), counts[stop - 1]
    too_rare = largest <= alpha - 1
    if n < alpha or (too_rare and alpha != math.floor(alpha)):
        return plugin_power_sum(counts, multiplicities, start, stop, alpha, log)
    if too_rare:
        return -np.inf if log else 0.0
    # Relative to the largest term, so that the logarithm cannot underflow.
    total = 0.0
    for entry in range(start, stop):
        if counts[entry] > alpha - 1:
            total += multiplicities[entry] * _falling_ratio(counts[entry], largest, alpha)
    if not log:
        return min(total * _falling_ratio(largest, n, alpha), 1.0)
    return min(math.log(total) + (_log_falling(largest, alpha) - _log_falling(n, alpha)), 0.0)


@kernel
def unbiased_power_sums(
    offsets: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    alpha: float,
    log: bool,
    out: FloatArray,
) -> None:
    for stream in range(len(out)):
        start, stop = offsets[stream], offsets[stream + 1]
        if start == stop:
            out[stream] = np.nan
        else:
            out[stream] = _unbiased_power_sum(counts, multiplicities, start, stop, alpha, log)
