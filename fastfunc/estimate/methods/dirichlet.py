"""Schober (2013): the entropy of (j + a)/(n + Sa), over all S symbols."""

import math

from fastfunc.count.fingerprints import Entries
from fastfunc.estimate.smoothed import Smoothed, posterior, smoothed_sums
from fastfunc.estimate.sums import Memo
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.jit import Out, kernel, loop


@loop
def _weight(j: int, n: int, support: float, a: float) -> float:
    x, total = posterior(j, n, support, a)
    return x / total * (math.log(total) - math.log(x))


@kernel
def dirichlet_entropies(
    entries: Entries, supports: FloatArray, a: float, memo: Out[Memo], out: Out[FloatArray]
) -> None:
    smoothed_sums(_weight, entries, supports, a, memo, out)


class Dirichlet(Smoothed):
    """The entropy of the posterior mean under a Dirichlet prior.

    Args:
        a: The pseudocount of every symbol; by default √n/S.
    """

    summary = "The plug-in after adding a pseudocount to every symbol"
    kernel = dirichlet_entropies
