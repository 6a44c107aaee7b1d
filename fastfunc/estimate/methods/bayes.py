"""Wolpert and Wolf (1995): Σ (x/A)(ψ(A + 1) − ψ(x + 1)), with x = j + a and A = n + Sa."""

from dataclasses import dataclass

from fastfunc.estimate.smoothed import Smoothed


@dataclass(frozen=True)
class Bayes(Smoothed):
    """The posterior mean of the entropy under a Dirichlet prior.

    Args:
        a: The pseudocount of every symbol; by default √n/S.
    """

    name = "bayes"
    summary = "The posterior mean under one Dirichlet prior"
    posterior_mean = True
