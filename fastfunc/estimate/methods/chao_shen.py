"""Chao and Shen (2003): Σ f_j φ(q)/(1 − (1 − q)^n), with q the coverage times j/n."""

from dataclasses import dataclass

from fastfunc.estimate.corrected import Corrected
from fastfunc.estimate.corrections import CHAO_SHEN


@dataclass(frozen=True)
class ChaoShen(Corrected):
    """The coverage-adjusted estimate."""

    name = "chao_shen"
    summary = "Scales by coverage, and weights symbols by their chance of being seen"
    rule = CHAO_SHEN
