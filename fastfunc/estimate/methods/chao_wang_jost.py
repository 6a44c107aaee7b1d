"""Chao, Wang and Jost (2013): Σ f_j (j/n)(ψ(n) − ψ(j)), plus a tail set by f_1 and f_2."""

from dataclasses import dataclass

from fastfunc.estimate.corrected import Corrected
from fastfunc.estimate.corrections import CHAO_WANG_JOST


@dataclass(frozen=True)
class ChaoWangJost(Corrected):
    """Assumes that new symbols turn up at a rate that decays geometrically."""

    name = "chao_wang_jost"
    summary = "Extrapolates the discovery of new symbols from f1 and f2"
    rule = CHAO_WANG_JOST
