"""Hausser and Strimmer (2009): the entropy of λ/S + (1 − λ) j/n, with λ from the data."""

import math
from dataclasses import dataclass

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.method import Method
from fastfunc.estimate.parameters import usable_support
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import kernel
from fastfunc.runtime.released import public


@public
@dataclass(frozen=True)
class Shrinkage(Method):
    """The plug-in of the James–Stein estimate of the source."""

    name = "shrinkage"
    summary = "The plug-in of frequencies shrunk towards uniform"
    needs_support = True

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        supports = usable_support(self, support)
        return fingerprints.evaluate(shrunk_entropies, workers=workers, per_stream=[supports])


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
