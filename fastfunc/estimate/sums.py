"""Sums over a fingerprint, from which the estimators' kernels are built."""

import math
from collections.abc import Callable

import numpy as np

from fastfunc.estimate.memo import new_memo, recall
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import inlined, loop


@loop
def sample_size(counts: IntArray, multiplicities: IntArray, start: int, stop: int) -> int:
    n = 0
    for entry in range(np.uint64(start), np.uint64(stop)):
        n += counts[entry] * multiplicities[entry]
    return n


@loop
def symbols_seen(multiplicities: IntArray, start: int, stop: int) -> int:
    seen = 0
    for entry in range(np.uint64(start), np.uint64(stop)):
        seen += multiplicities[entry]
    return seen


@loop
def singleton_count(counts: IntArray, multiplicities: IntArray, start: int) -> int:
    """f_1 of a stream that is not empty."""
    return multiplicities[np.uint64(start)] * (counts[np.uint64(start)] == 1)


@loop
def surprisal(j: int, n: int) -> float:
    """−ln(j/n), which keeps its digits as j nears n and is +0.0 there."""
    return math.log(n / j) if j < n // 2 else math.log1p((n - j) / j)


@loop
def weighted_sum(
    weight: Callable[..., float],
    counts: IntArray,
    multiplicities: IntArray,
    start: int,
    stop: int,
    n: int,
    memo: tuple[IntArray, FloatArray],
    key: int,
    extra: tuple[float, ...],
) -> float:
    """Σ f_j weight(j, n, *extra) of one stream, or NaN if it is empty.

    Weights are remembered, so the small number `key` must change whenever `extra` does.
    """
    tags, weights = memo
    total = 0.0 if n else np.nan
    for entry in range(np.uint64(start), np.uint64(stop)):
        slot, known = recall(tags, n, key, counts[entry])
        if not known:
            weights[slot] = weight(counts[entry], n, *extra)
        total += multiplicities[entry] * weights[slot]
    return total


@inlined
def weighted_sums(
    weight: Callable[[int, int], float],
    offsets: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    out: FloatArray,
) -> None:
    """Σ f_j weight(j, n) of every stream: the whole kernel of the simplest estimators."""
    memo = new_memo(offsets[-1] - offsets[0])
    for stream in range(len(out)):
        start, stop = offsets[stream], offsets[stream + 1]
        n = sample_size(counts, multiplicities, start, stop)
        out[stream] = weighted_sum(weight, counts, multiplicities, start, stop, n, memo, 0, ())
