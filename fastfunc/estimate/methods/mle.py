"""The plug-in, or maximum-likelihood, estimate: Σ f_j φ(j/n)."""

import math
from dataclasses import dataclass

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.method import Method
from fastfunc.estimate.sums import (
    sample_size,
    surprisal,
    weighted_sums,
)
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import kernel, loop
from fastfunc.runtime.released import public


@public
@dataclass(frozen=True)
class MLE(Method):
    """The functional of the observed frequencies."""

    name = "mle"
    summary = "The plug-in; too low unless n is far above the alphabet size"
    blockwise = True

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        return fingerprints.evaluate(plugin_entropies, workers=workers)

    def power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        return fingerprints.evaluate(plugin_power_sums, alpha, False, workers=workers)

    def log_power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        return fingerprints.evaluate(plugin_power_sums, alpha, True, workers=workers)


@loop
def _weight(j: int, n: int) -> float:
    return j / n * surprisal(j, n)


@kernel
def plugin_entropies(
    offsets: IntArray, counts: IntArray, multiplicities: IntArray, out: FloatArray
) -> None:
    weighted_sums(_weight, offsets, counts, multiplicities, out)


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
