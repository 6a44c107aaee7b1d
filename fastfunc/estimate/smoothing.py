"""Closed forms that pull the frequencies towards the uniform source on a known alphabet."""

import math

import numpy as np

from fastfunc.estimate.memo import new_memo, recall
from fastfunc.estimate.special import digamma
from fastfunc.estimate.sums import sample_size
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import helper, kernel, loop

_MOST_ERAS = 1 << 20


@loop
def support_era(tags: IntArray, supports: FloatArray, stream: int, era: int) -> int:
    """A small number that stands for the support in a memo: it moves on when the support does."""
    if stream == 0 or supports[stream] == supports[stream - 1]:
        return era
    if era < _MOST_ERAS:
        return era + 1
    for slot in range(len(tags)):
        tags[slot] = 0
    return 0


@helper
def _smoothed_weight(j: int, n: int, support: float, given: float, bayes: bool) -> float:
    a = given if given > 0 else math.sqrt(n) / support
    x, total = j + a, n + support * a
    if bayes:
        return x / total * (digamma(total + 1) - digamma(x + 1))
    return x / total * (math.log(total) - math.log(x))


@kernel
def smoothed_entropies(
    offsets: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    supports: FloatArray,
    a: float,
    bayes: bool,
    out: FloatArray,
) -> None:
    """Under a Dirichlet(a) prior, the posterior's mean entropy or the entropy of its mean.

    An `a` of 0 stands for √n/S.
    """
    tags, weights = new_memo(offsets[-1] - offsets[0])
    era = 0
    for stream in range(len(out)):
        era = support_era(tags, supports, stream, era)
        start, stop, support = offsets[stream], offsets[stream + 1], supports[stream]
        if start == stop:
            out[stream] = np.nan
            continue
        n = sample_size(counts, multiplicities, start, stop)
        total, seen = 0.0, 0
        for entry in range(np.uint64(start), np.uint64(stop)):
            slot, known = recall(tags, n, era, counts[entry])
            if not known:
                weights[slot] = _smoothed_weight(counts[entry], n, support, a, bayes)
            total += multiplicities[entry] * weights[slot]
            seen += multiplicities[entry]
        slot, known = recall(tags, n, era, 0)
        if not known:
            weights[slot] = _smoothed_weight(0, n, support, a, bayes)
        out[stream] = total + (support - seen) * weights[slot]


@kernel
def shrunk_entropies(
    offsets: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    supports: FloatArray,
    out: FloatArray,
) -> None:
    for stream in range(len(out)):
        start, stop, support = offsets[stream], offsets[stream + 1], supports[stream]
        n, seen, squares = 0, 0, 0.0
        for entry in range(np.uint64(start), np.uint64(stop)):
            samples = multiplicities[entry] * counts[entry]
            n += samples
            seen += multiplicities[entry]
            squares += float(samples) * counts[entry]
        if n == 0:
            out[stream] = np.nan
            continue
        collision = squares / (float(n) * n)
        noise, signal = max(1 - collision, 0.0), (n - 1) * (collision - 1 / support)
        if signal <= noise:
            out[stream] = math.log(support)
            continue
        shrinkage = noise / signal
        floor, slope = shrinkage / support, (1 - shrinkage) / n
        total = 0.0
        if floor > 0:
            total -= (support - seen) * floor * math.log(floor)
        for entry in range(np.uint64(start), np.uint64(stop)):
            p = floor + slope * counts[entry]
            total -= multiplicities[entry] * p * math.log(p)
        out[stream] = total if seen > 1 and total > 0 else 0.0
