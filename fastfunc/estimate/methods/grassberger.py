"""Grassberger (2003, revised 2008): ln n − Σ f_j (j/n)(ln 2 + ψ(⌊j/2⌋ + ½))."""

import math
from dataclasses import dataclass

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.method import Method
from fastfunc.estimate.special import digamma
from fastfunc.estimate.sums import (
    weighted_sums,
)
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import kernel, loop
from fastfunc.runtime.released import public


@public
@dataclass(frozen=True)
class Grassberger(Method):
    """It can be a little below 0 where one symbol was seen."""

    name = "grassberger"
    summary = "Replaces ln j by a digamma term with less bias"
    blockwise = True

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        return fingerprints.evaluate(grassberger_entropies, workers=workers)


@loop
def _weight(j: int, n: int) -> float:
    return j / n * (math.log(n / 2) - digamma(j // 2 + 0.5))


@kernel
def grassberger_entropies(
    offsets: IntArray, counts: IntArray, multiplicities: IntArray, out: FloatArray
) -> None:
    weighted_sums(_weight, offsets, counts, multiplicities, out)
