"""Nemenman, Shafee and Bialek (2002): `bayes`, averaged over a prior nearly flat in entropy.

The integral over t = ln a is by the trapezoid rule, outwards from the peak of its weight.
Log-gammas of large counts would cancel to noise. So the weight at a is taken relative to its value
at a nearby anchor, with the large parts of Stirling's formula subtracted on paper.
"""

import math
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Entries, Fingerprints
from fastfunc.estimate.method import Method, Supports, usable_support
from fastfunc.estimate.repeats import entry_columns, evaluate_once_each
from fastfunc.estimate.special import (
    SERIES_FROM,
    digamma,
    log_gamma_rest,
    log_gap,
    log_rising_rest,
    trigamma,
    trigamma_remainder,
)
from fastfunc.estimate.sums import sample_size, symbols_seen
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.jit import FloatMatrix, Out, helper, kernel, loop

_GOLDEN = (3 - math.sqrt(5)) / 2
_WIDEST_STEP = 0.4
_NEGLIGIBLE = -27.0  # in the logarithm of a weight
_MOST_NODES = 4000  # on each side; the widest weight spans ln S
_Scratch = tuple[FloatArray, FloatArray]


class NSB(Method):
    """The full integral over the pseudocount. `entropy_interval` also gives its deviation."""

    summary = "The posterior mean under a prior that is nearly flat in entropy"
    needs_support = True

    def entropy(self, fingerprints: Fingerprints, support: Supports, workers: int) -> FloatArray:
        return self.posterior(fingerprints, support, workers)[0]

    def posterior(
        self, fingerprints: Fingerprints, support: Supports, workers: int
    ) -> tuple[FloatArray, FloatArray]:
        """The mean and the standard deviation of each stream's entropy."""
        supports = usable_support(self, support)
        options: Any = {"scratch": entry_columns(float, float), "outputs": 2}
        both = evaluate_once_each(
            self.name, nsb_posteriors, fingerprints, supports, workers, **options
        )
        return both[:, 0].copy(), both[:, 1].copy()


@loop
def _trigamma_gap(x: float) -> float:
    """1 − x ψ′(x + 1), which falls like 1/(2x)."""
    return 1 - x * trigamma(x + 1) if x < SERIES_FROM else (0.5 - trigamma_remainder(x)) / x


@loop
def _trigamma_excess(x: float) -> float:
    """x ψ′(x) − 1, which falls like 1/(2x)."""
    return x * trigamma(x) - 1 if x < SERIES_FROM else (0.5 + trigamma_remainder(x)) / x


@helper
def _slow_part(j: FloatArray, f: FloatArray, n: float, support: float, a: float) -> float:
    """The prior's logarithm, and the likelihood's without Stirling's x ln x − x."""
    mass = support * a
    if mass < 1:
        prior = mass * trigamma(mass + 1) - a * trigamma(a + 1)
    else:
        prior = _trigamma_gap(a) - _trigamma_gap(mass)
    total = math.log(prior) - log_rising_rest(mass, n)
    base = log_gamma_rest(a)
    for entry in range(1, len(j)):
        if a < SERIES_FROM:  # the same, without repeating the costly half
            total += f[entry] * (log_gamma_rest(a + j[entry]) - base)
        else:
            total += f[entry] * log_rising_rest(a, j[entry])
    return total


@helper
def _slope(j: FloatArray, f: FloatArray, n: float, support: float, a: float) -> float:
    """The derivative in a of what `_slow_part` leaves out."""
    mean, total = n / support, 0.0
    for entry in range(len(j)):
        total -= f[entry] * log_gap((j[entry] + a) / (mean + a), (j[entry] - mean) / (mean + a))
    return total


@helper
def _bend(j: FloatArray, f: FloatArray, n: float, support: float, a: float, anchor: float) -> float:
    """How far what `_slow_part` leaves out lies above its tangent at the anchor."""
    mean, total = n / support, 0.0
    growth, shift = (mean + a) / (mean + anchor), (anchor - a) / (mean + anchor)
    for entry in range(len(j)):
        x = j[entry] + a
        ratio, excess = (j[entry] + anchor) / x * growth, (mean - j[entry]) / x * shift
        total += f[entry] * x * log_gap(ratio, excess)
    return total


@helper
def _fast_rise(
    j: FloatArray, f: FloatArray, n: float, support: float, a: float, anchor: float
) -> float:
    """The change from the anchor to a in what `_slow_part` leaves out."""
    # The tangent at the larger of the two is the flatter, and cancels less against the bend.
    low, high = min(a, anchor), max(a, anchor)
    rise = (high - low) * _slope(j, f, n, support, high) - _bend(j, f, n, support, low, high)
    return rise if a > anchor else -rise


@helper
def _peak(j: FloatArray, f: FloatArray, n: float, support: float) -> tuple[float, float]:
    """The a of about the greatest weight, by golden section, and a step in t that resolves it."""
    low, high = -math.log(support) - 10, math.log(n) + 10
    best = low + (1 - _GOLDEN) * (high - low)
    level = _slow_part(j, f, n, support, math.exp(best))
    low_drop = high_drop = np.inf
    while max(low_drop, high_drop) > 1 and high - low > 1e-10:
        t = best + _GOLDEN * ((high if high - best > best - low else low) - best)
        slow = _slow_part(j, f, n, support, math.exp(t))
        gain = slow - level + _fast_rise(j, f, n, support, math.exp(t), math.exp(best))
        if gain > 0:
            if t > best:
                low, low_drop, high_drop = best, gain, high_drop + gain
            else:
                high, high_drop, low_drop = best, gain, low_drop + gain
            best, level = t, slow
        elif t > best:
            high, high_drop = t, -gain
        else:
            low, low_drop = t, -gain
    curvature = 2 * (low_drop / (best - low) + high_drop / (high - best)) / (high - low)
    step = 0.7 / math.sqrt(curvature) if 0 < curvature < np.inf else _WIDEST_STEP
    return math.exp(best), min(step, _WIDEST_STEP)


@helper
def _moments(
    j: FloatArray, f: FloatArray, n: float, support: float, a: float
) -> tuple[float, float]:
    """The mean and variance of the entropy under the posterior of one Dirichlet prior."""
    total = n + support * a
    top = digamma(total + 1)
    mass, mean, spread, within = 0.0, 0.0, 0.0, -_trigamma_excess(total + 1)
    for entry in range(len(j)):
        x = j[entry] + a
        share = f[entry] * x / total
        if share > 0:
            gap = top - digamma(x + 1) - mean
            spread += gap * gap * share * (mass / (mass + share))
            mass += share
            mean += gap * (share / mass)
            within += share * _trigamma_excess(x + 1)
    return mean, (within + spread) / (total + 1)


@helper
def _posterior(j: FloatArray, f: FloatArray, n: float, support: float) -> tuple[float, float]:
    anchor, step = _peak(j, f, n, support)
    level = _slow_part(j, f, n, support, anchor)
    centre, second = _moments(j, f, n, support, anchor)
    weights, first = 1.0, 0.0
    for direction in (-step, step):
        for node in range(1, _MOST_NODES):
            a = anchor * math.exp(node * direction)
            slow = _slow_part(j, f, n, support, a)
            height = slow - level + _fast_rise(j, f, n, support, a, anchor)
            if not height > _NEGLIGIBLE:
                break
            weight = math.exp(min(height, -_NEGLIGIBLE))
            mean, variance = _moments(j, f, n, support, a)
            weights += weight
            first += weight * (mean - centre)
            second += weight * (variance + (mean - centre) ** 2)
    offset = first / weights
    return centre + offset, math.sqrt(max(second / weights - offset * offset, 0.0))


@kernel
def nsb_posteriors(
    entries: Entries, supports: FloatArray, scratch: Out[_Scratch], out: Out[FloatMatrix]
) -> None:
    """The posterior mean and standard deviation of each stream's entropy."""
    for stream in range(len(out)):
        n, support = sample_size(entries, stream), supports[stream]
        if n == 0 or support == 1:
            out[stream, 0] = out[stream, 1] = np.nan if n == 0 else 0.0
            continue
        # Entry 0 holds the unseen symbols.
        start, stop = entries.offsets[stream], entries.offsets[stream + 1]
        j, f = scratch[0][: stop - start + 1], scratch[1][: stop - start + 1]
        for place in range(1, len(j)):
            j[place] = entries.counts[start + place - 1]
            f[place] = entries.multiplicities[start + place - 1]
        j[0], f[0] = 0.0, support - symbols_seen(entries, stream)
        out[stream, 0], out[stream, 1] = _posterior(j, f, float(n), support)
