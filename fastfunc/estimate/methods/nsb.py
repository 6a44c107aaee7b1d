"""Nemenman, Shafee and Bialek (2002): `bayes`, averaged over a prior nearly flat in entropy."""

from dataclasses import dataclass

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.method import Method
from fastfunc.estimate.methods.nsb_kernel import nsb_posteriors
from fastfunc.estimate.parameters import usable_support
from fastfunc.estimate.repeats import evaluate_once_each
from fastfunc.runtime.arrays import FloatArray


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
