"""Grassberger (2003, revised 2008): ln n − Σ f_j (j/n)(ln 2 + ψ(⌊j/2⌋ + ½))."""

from dataclasses import dataclass

from fastfunc.estimate.corrected import Corrected
from fastfunc.estimate.corrections import GRASSBERGER


@dataclass(frozen=True)
class Grassberger(Corrected):
    """It can be a little below 0 where one symbol was seen."""

    name = "grassberger"
    summary = "Replaces ln j by a digamma term with less bias"
    rule = GRASSBERGER
