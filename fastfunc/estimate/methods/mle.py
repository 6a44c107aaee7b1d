"""The plug-in, or maximum-likelihood, estimate: Σ f_j φ(j/n)."""

import math

import numpy as np

from fastfunc.count.fingerprints import Entries, Fingerprints
from fastfunc.estimate import sums
from fastfunc.estimate.method import Method
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.jit import Out, kernel, loop


@loop
def _weight(j: int, n: int) -> float:
    return j / n * sums.surprisal(j, n)


@kernel
def plugin_entropies(entries: Entries, memo: Out[sums.Memo], out: Out[FloatArray]) -> None:
    sums.weighted_sums(_weight, entries, memo, out)


@loop
def plugin_power_sum(entries: Entries, stream: int, alpha: float, log: bool) -> float:
    """Σ f_j (j/n)^α. Its logarithm is taken relative to the largest term, and cannot underflow."""
    n = sums.sample_size(entries, stream)
    if n == 0:
        return np.nan
    scale = sums.largest_count(entries, stream) if log else n
    total = 0.0
    for entry in sums.entries_of(entries, stream):
        total += entries.multiplicities[entry] * (entries.counts[entry] / scale) ** alpha
    return math.log(total) - alpha * sums.surprisal(scale, n) if log else total


@kernel
def plugin_power_sums(entries: Entries, alpha: float, log: bool, out: Out[FloatArray]) -> None:
    for stream in range(len(out)):
        out[stream] = plugin_power_sum(entries, stream, alpha, log)


class MLE(Method):
    """The functional of the observed frequencies."""

    summary = "The plug-in; too low unless n is far above the alphabet size"
    blockwise = True
    kernel = plugin_entropies

    def power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        return fingerprints.evaluate(plugin_power_sums, alpha, False, workers=workers)

    def log_power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        return fingerprints.evaluate(plugin_power_sums, alpha, True, workers=workers)
