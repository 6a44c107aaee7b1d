"""Wolpert and Wolf (1995): Σ (x/A)(ψ(A + 1) − ψ(x + 1)), with x = j + a and A = n + Sa."""

from fastfunc.count.fingerprints import Entries
from fastfunc.estimate.smoothed import Smoothed, posterior, smoothed_sums
from fastfunc.estimate.special import digamma
from fastfunc.estimate.sums import Memo
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.jit import Out, kernel, loop


@loop
def _weight(j: int, n: int, support: float, a: float) -> float:
    x, total = posterior(j, n, support, a)
    return x / total * (digamma(total + 1) - digamma(x + 1))


@kernel
def bayes_entropies(
    entries: Entries, supports: FloatArray, a: float, memo: Out[Memo], out: Out[FloatArray]
) -> None:
    smoothed_sums(_weight, entries, supports, a, memo, out)


class Bayes(Smoothed):
    """The posterior mean of the entropy under a Dirichlet prior.

    Args:
        a: The pseudocount of every symbol; by default √n/S.
    """

    summary = "The posterior mean under one Dirichlet prior"
    kernel = bayes_entropies
