"""Schober (2013): the entropy of (j + a)/(n + Sa), over all S symbols."""

from dataclasses import dataclass

from fastfunc.estimate.smoothed import Smoothed


@dataclass(frozen=True)
class Dirichlet(Smoothed):
    """The entropy of the posterior mean under a Dirichlet prior.

    Args:
        a: The pseudocount of every symbol; by default √n/S.
    """

    name = "dirichlet"
    summary = "The plug-in after adding a pseudocount to every symbol"
    posterior_mean = False
