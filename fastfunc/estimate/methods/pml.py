"""Pavlichin, Jiao and Weissman (2017): the entropy of a fitted piecewise-constant source."""

from dataclasses import dataclass

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.method import Method
from fastfunc.estimate.methods.pml_kernel import pml_entropies
from fastfunc.estimate.parameters import usable_support
from fastfunc.estimate.repeats import evaluate_once_each, refuse_long_fingerprints
from fastfunc.runtime.arrays import FloatArray


@dataclass(frozen=True)
class PML(Method):
    """Without `support` it fits that too, and gives NaN where the fit has no end of symbols."""

    name = "pml"
    summary = "Approximate profile maximum likelihood; uses the support if given"

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        refuse_long_fingerprints(self.name, fingerprints)
        supports = None if support is None else usable_support(self, support)
        return evaluate_once_each(self.name, pml_entropies, fingerprints, supports, workers)
