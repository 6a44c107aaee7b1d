"""Wolpert and Wolf (1995): Σ (x/A)(ψ(A + 1) − ψ(x + 1)), with x = j + a and A = n + Sa."""

from dataclasses import dataclass

from fastfunc.estimate.smoothed import Smoothed, posterior, smoothed_sums
from fastfunc.estimate.special import digamma
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import kernel, loop
from fastfunc.runtime.released import public


@loop
def _weight(j: int, n: int, support: float, a: float) -> float:
    x, total = posterior(j, n, support, a)
    return x / total * (digamma(total + 1) - digamma(x + 1))


@kernel
def bayes_entropies(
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
class Bayes(Smoothed):
    """The posterior mean of the entropy under a Dirichlet prior.

    Args:
        a: The pseudocount of every symbol; by default √n/S.
    """

    name = "bayes"
    summary = "The posterior mean under one Dirichlet prior"
    kernel = bayes_entropies
