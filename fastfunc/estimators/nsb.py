"""Nemenman, Shafee and Bialek (2002): `bayes`, averaged over a prior nearly flat in entropy."""

from dataclasses import dataclass

from fastfunc.arrays import FloatArray
from fastfunc.estimators.base import Method
from fastfunc.estimators.parameters import usable_support
from fastfunc.estimators.repeats import evaluate_once_each
from fastfunc.fingerprints import Fingerprints
from fastfunc.kernels.nsb import nsb_posteriors


@dataclass(frozen=True)
class NSB(Method):
    """The full integral over the pseudocount. `entropy_interval` also gives its deviation."""

    name = "nsb"
    summary = "The posterior mean under a prior that is nearly flat in entropy"
    needs_support = True

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        return self.posterior(fingerprints, support, workers)[0]

    def posterior(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> tuple[FloatArray, FloatArray]:
        """The mean and the standard deviation of each stream's entropy."""
        supports = usable_support(self, support)
        both = evaluate_once_each(self.name, nsb_posteriors, fingerprints, supports, workers, (2,))
        return both[:, 0].copy(), both[:, 1].copy()
