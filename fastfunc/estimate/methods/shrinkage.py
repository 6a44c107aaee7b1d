"""Hausser and Strimmer (2009): the entropy of λ/S + (1 − λ) j/n, with λ from the data."""

from dataclasses import dataclass

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.method import Method
from fastfunc.estimate.parameters import usable_support
from fastfunc.estimate.smoothing import shrunk_entropies
from fastfunc.runtime.arrays import FloatArray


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
