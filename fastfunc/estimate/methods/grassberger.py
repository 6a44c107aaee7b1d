"""Grassberger (2003, revised 2008): ln n − Σ f_j (j/n)(ln 2 + ψ(⌊j/2⌋ + ½))."""

import math

from fastfunc.count.fingerprints import Entries
from fastfunc.estimate.method import Method
from fastfunc.estimate.special import digamma
from fastfunc.estimate.sums import Memo, weighted_sums
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.jit import Out, kernel, loop


@loop
def _weight(j: int, n: int) -> float:
    return j / n * (math.log(n / 2) - digamma(j // 2 + 0.5))


@kernel
def grassberger_entropies(entries: Entries, memo: Out[Memo], out: Out[FloatArray]) -> None:
    weighted_sums(_weight, entries, memo, out)


class Grassberger(Method):
    """It can be a little below 0 where one symbol was seen."""

    summary = "Replaces ln j by a digamma term with less bias"
    blockwise = True
    kernel = grassberger_entropies
