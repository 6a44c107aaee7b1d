"""Plug-in estimates from fingerprints, and the pieces that other estimators build on."""

import math

import numpy as np

from fastfunc.estimate.memo import new_memo, recall
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import kernel, loop


@loop
def sample_size(counts: IntArray, multiplicities: IntArray, start: int, stop: int) -> int:
    n = 0
    for entry in range(np.uint64(start), np.uint64(stop)):
        n += counts[entry] * multiplicities[entry]
    return n


@loop
def singleton_count(counts: IntArray, multiplicities: IntArray, start: int) -> int:
    """f_1 of a stream that is not empty."""
    return multiplicities[np.uint64(start)] * (counts[np.uint64(start)] == 1)


@loop
def surprisal(j: int, n: int) -> float:
    """−ln(j/n), which keeps its digits as j nears n and is +0.0 there."""
    return math.log(n / j) if j < n // 2 else math.log1p((n - j) / j)


@loop
def plugin_power_sum(
    counts: IntArray, multiplicities: IntArray, start: int, stop: int, alpha: float, log: bool
) -> float:
    """Σ f_j (j/n)^α. Its logarithm is taken relative to the largest term, and cannot underflow."""
    n = sample_size(counts, multiplicities, start, stop)
    scale = counts[stop - 1] if log else n
    total = 0.0
    for entry in range(start, stop):
        total += multiplicities[entry] * (counts[entry] / scale) ** alpha
    return math.log(total) - alpha * surprisal(scale, n) if log else total


@kernel
def plugin_entropies(
    offsets: IntArray, counts: IntArray, multiplicities: IntArray, out: FloatArray
) -> None:
    tags, weights = new_memo(offsets[-1] - offsets[0])
    for stream in range(len(out)):
        start, stop = offsets[stream], offsets[stream + 1]
        n = sample_size(counts, multiplicities, start, stop)
        total = 0.0 if n else np.nan
        for entry in range(np.uint64(start), np.uint64(stop)):
            j = counts[entry]
            slot, known = recall(tags, n, 0, j)
            if not known:
                weights[slot] = j / n * surprisal(j, n)
            total += multiplicities[entry] * weights[slot]
        out[stream] = total


@kernel
def plugin_power_sums(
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
            out[stream] = plugin_power_sum(counts, multiplicities, start, stop, alpha, log)


@kernel
def min_entropies(
    offsets: IntArray, counts: IntArray, multiplicities: IntArray, out: FloatArray
) -> None:
    """−ln of the largest frequency."""
    for stream in range(len(out)):
        start, stop = offsets[stream], offsets[stream + 1]
        n = sample_size(counts, multiplicities, start, stop)
        out[stream] = surprisal(counts[stop - 1], n) if n else np.nan
