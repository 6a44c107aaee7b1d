"""Hausser and Strimmer (2009): the entropy of λ/S + (1 − λ) j/n, with λ from the data."""

import math

import numpy as np

from fastfunc.count.fingerprints import Entries
from fastfunc.estimate.method import Method
from fastfunc.estimate.sums import entries_of, sample_size, symbols_seen
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.jit import Out, kernel


@kernel
def shrunk_entropies(entries: Entries, supports: FloatArray, out: Out[FloatArray]) -> None:
    for stream in range(len(out)):
        support = supports[stream]
        n, seen, squares = sample_size(entries, stream), symbols_seen(entries, stream), 0.0
        for entry in entries_of(entries, stream):
            samples = entries.multiplicities[entry] * entries.counts[entry]
            squares += float(samples) * entries.counts[entry]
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
        for entry in entries_of(entries, stream):
            p = floor + slope * entries.counts[entry]
            total -= entries.multiplicities[entry] * p * math.log(p)
        out[stream] = total if seen > 1 and total > 0 else 0.0


class Shrinkage(Method):
    """The plug-in of the James–Stein estimate of the source."""

    summary = "The plug-in of frequencies shrunk towards uniform"
    needs_support = True
    kernel = shrunk_entropies
    scratch = None
