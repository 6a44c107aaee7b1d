"""Hausser and Strimmer (2009): the entropy of λ/S + (1 − λ) j/n, with λ from the data."""

from dataclasses import dataclass

from fastfunc.arrays import FloatArray
from fastfunc.estimators.base import Method
from fastfunc.estimators.parameters import usable_support
from fastfunc.fingerprints import Fingerprints
from fastfunc.kernels.smoothing import shrunk_entropies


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
