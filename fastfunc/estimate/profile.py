"""The diversity profile of Chao and Jost (2015), kept from rising with the order.

Their estimate of Σ p^q is Σ f_j (j)_q/(n)_q, with (x)_q = Γ(x + 1)/Γ(x + 1 − q), plus a tail for
the symbols not seen. It gives Chao1 at order 0, and Chao–Wang–Jost at order 1. On even or short
samples the Hill number rises with q, as no source's does; it is then held at its lowest so far.
"""

import math

import numpy as np

from fastfunc.count.fingerprints import Entries, Fingerprints
from fastfunc.estimate.estimation import is_shannon
from fastfunc.estimate.methods.chao_wang_jost import ChaoWangJost
from fastfunc.estimate.richness import richnesses, unseen_by_chao1
from fastfunc.estimate.special import log_rising
from fastfunc.estimate.sums import entries_of, largest_count, sample_size, singleton_count
from fastfunc.runtime.arrays import Array, FloatArray
from fastfunc.runtime.jit import FloatMatrix, Out, helper, kernel, loop

# Past this order the terms of the rarest symbols, which are 0 at every whole order, swing ever
# more widely in between. They are left out, as `jvhw` leaves them out.
_LAST_SWINGING = 3.0
# The lowest value so far is looked for at these orders, and not at the caller's, so that a result
# does not depend on the others asked for. No count reaches the last.
_KNOTS = np.unique([0, 0.5, 1.5, 2.5, *np.round(1.25 ** np.arange(198))])
# The tail's integral by the trapezoidal rule, which is good to about 12 digits with these.
_FIRST_NODE, _STEP, _LAST_EXPONENT, _MOST_NODES = -3.5, 0.25, 36.0, 256
# Entries that are worth a thread.
_GRAIN = 1 << 10


def hill_profiles(fingerprints: Fingerprints, workers: int, orders: Array) -> FloatArray:
    """A row for each stream: its Hill number at each order, from 0 to ∞."""
    # Beyond the largest count there is nothing left to estimate from.
    last = _KNOTS[np.searchsorted(_KNOTS, fingerprints.counts.max(initial=2) + 1.0)]
    orders = np.minimum(orders, last)
    knots = _KNOTS[: np.searchsorted(_KNOTS, orders.max(initial=0)) + 1]
    grid = np.union1d(knots, orders)
    raw = fingerprints.evaluate(
        hill_estimates, grid, workers=workers, scratch=new_nodes, outputs=len(grid), grain=_GRAIN
    )
    raw[:, 0] = richnesses(fingerprints, workers)
    if (shannon := np.array([is_shannon(order) for order in grid])).any():
        raw[:, shannon] = np.exp(ChaoWangJost().entropy(fingerprints, None, workers))[:, None]
    lowest = np.minimum.accumulate(np.maximum(raw[:, np.searchsorted(grid, knots)], 1), axis=1)
    before, after = np.searchsorted(knots, grid, "right") - 1, np.searchsorted(knots, grid)
    held = np.clip(raw, lowest[:, after], lowest[:, before])
    # Once more, against rounding and a swing between two knots.
    return np.minimum.accumulate(held, axis=1)[:, np.searchsorted(grid, orders)]


def new_nodes(entries: Entries) -> FloatArray:
    return np.empty((2, _MOST_NODES))


@loop
def _log_ratio(j: int, top: int, q: float) -> float:
    """ln (j)_q/(top)_q, for q − 1 < j ≤ top."""
    return log_rising(j - q + 1, q) - log_rising(top - q + 1, q)


@loop
def _weight(j: int, n: int, q: float) -> float:
    """(j)_q/(n)_q for any j, by way of the first count from j on that has a logarithm."""
    start, factor = min(max(j, 3), n), 1.0
    for count in range(j, start):
        factor *= (count + 1 - q) / (count + 1)
    return factor if start == n else factor * math.exp(_log_ratio(start, n, q))


@helper
def _tail_nodes(n: int, odds: float, nodes: FloatArray) -> int:
    """Weights w and exponents x with Σ w e^(−qx) = ∫ e^(−u) (1 + odds (1 − e^(−u/n)))^(−q) du.

    The tail is a hypergeometric series with about n useful terms, and this is Euler's integral
    for it. The nodes crowd doubly exponentially towards 0. Returns their number.
    """
    scale = min(n / odds, 1.0)
    for node in range(_MOST_NODES):
        v = _FIRST_NODE + _STEP * node
        crowding = math.exp(-v)
        u = scale * math.exp(v - crowding)
        if u > _LAST_EXPONENT:
            return node
        nodes[0, node] = _STEP * u * (1 + crowding) * math.exp(-u)
        nodes[1, node] = math.log1p(-odds * math.expm1(-u / n))
    return _MOST_NODES


@loop
def _log_sum_with_tail(
    entries: Entries, stream: int, n: int, q: float, odds: float, nodes: FloatArray, used: int
) -> float:
    total = integral = 0.0
    for entry in entries_of(entries, stream):
        total += entries.multiplicities[entry] * _weight(entries.counts[entry], n, q)
    for node in range(0 if q == 2 else used):
        integral += nodes[0, node] * math.exp(-q * nodes[1, node])
    total += singleton_count(entries, stream) * _weight(1, n, q) * (1 - q) * odds / n * integral
    return math.log(total) if total > 0 else -np.inf


@loop
def _log_sum_of_common(entries: Entries, stream: int, n: int, q: float) -> float:
    """Relative to the largest term, so that the sum cannot underflow."""
    largest, total = largest_count(entries, stream), 0.0
    for entry in entries_of(entries, stream):
        if entries.counts[entry] > q - 1:
            ratio = math.exp(_log_ratio(entries.counts[entry], largest, q))
            total += entries.multiplicities[entry] * ratio
    return math.log(total) + _log_ratio(largest, n, q) if total else -np.inf


@kernel
def hill_estimates(
    entries: Entries, orders: FloatArray, nodes: Out[FloatMatrix], out: Out[FloatMatrix]
) -> None:
    """Infinite where the power sum is not positive. Orders 0 and 1 are left to the caller."""
    for stream in range(len(out)):
        n, singletons = sample_size(entries, stream), singleton_count(entries, stream)
        # (1 − A)/A, where A is the chance of a singleton's symbol in Chao and Jost's model.
        odds = n * unseen_by_chao1(entries, stream, n) / singletons if singletons else 0.0
        used = _tail_nodes(n, odds, nodes) if odds else 0
        for column in range(len(orders)):
            q = orders[column]
            if n == 0 or q == 0 or q == 1:
                log_sum = np.nan
            elif q < _LAST_SWINGING:
                log_sum = _log_sum_with_tail(entries, stream, n, q, odds, nodes, used)
            else:
                log_sum = _log_sum_of_common(entries, stream, n, q)
            out[stream, column] = math.exp(log_sum / (1 - q))
