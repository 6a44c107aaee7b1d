"""Schober (2013): the entropy of (j + a)/(n + Sa), over all S symbols."""

import math
from dataclasses import dataclass

from fastfunc.estimate.smoothed import Smoothed, posterior, smoothed_sums
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import kernel, loop
from fastfunc.runtime.released import public


@loop
def _weight(j: int, n: int, support: float, a: float) -> float:
    x, total = posterior(j, n, support, a)
    return x / total * (math.log(total) - math.log(x))


@kernel
def dirichlet_entropies(
    offsets: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    supports: FloatArray,
    a: float,
    out: FloatArray,
) -> None:
    smoothed_sums(_weight, offsets, counts, multiplicities, supports, a, out)


@public
@dataclass(frozen=True)
class Dirichlet(Smoothed):
    """The entropy of the posterior mean under a Dirichlet prior.

    Args:
        a: The pseudocount of every symbol; by default √n/S.
    """

    name = "dirichlet"
    summary = "The plug-in after adding a pseudocount to every symbol"
    kernel = dirichlet_entropies
