"""Zahl (1977): n times the plug-in, less n − 1 times its mean with one sample left out."""

import math
from dataclasses import dataclass

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.method import Method
from fastfunc.estimate.sums import (
    surprisal,
    weighted_sums,
)
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import kernel, loop
from fastfunc.runtime.released import public


@public
@dataclass(frozen=True)
class Jackknife(Method):
    """The jackknifed plug-in. It is NaN for a single sample."""

    name = "jackknife"
    summary = "The plug-in, less the bias that leaving out one sample shows"
    blockwise = True

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        return fingerprints.evaluate(jackknife_entropies, workers=workers)


@loop
def _rest(j: int) -> float:
    """j ln j − (j − 1) ln(j − 1), less ln j."""
    return (j - 1) * math.log1p(1 / (j - 1)) if j > 1 else 0.0


@loop
def _weight(j: int, n: int) -> float:
    return j / n * (surprisal(j, n) + (_rest(n) - _rest(j))) if n > 1 else np.nan


@kernel
def jackknife_entropies(
    offsets: IntArray, counts: IntArray, multiplicities: IntArray, out: FloatArray
) -> None:
    weighted_sums(_weight, offsets, counts, multiplicities, out)
