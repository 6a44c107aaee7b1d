"""Zahl (1977): n times the plug-in, less n − 1 times its mean with one sample left out."""

import math

import numpy as np

from fastfunc.count.fingerprints import Entries
from fastfunc.estimate.method import Method
from fastfunc.estimate.sums import Memo, surprisal, weighted_sums
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.jit import Out, kernel, loop


@loop
def _rest(j: int) -> float:
    """j ln j − (j − 1) ln(j − 1), less ln j."""
    return (j - 1) * math.log1p(1 / (j - 1)) if j > 1 else 0.0


@loop
def _weight(j: int, n: int) -> float:
    return j / n * (surprisal(j, n) + (_rest(n) - _rest(j))) if n > 1 else np.nan


@kernel
def jackknife_entropies(entries: Entries, memo: Out[Memo], out: Out[FloatArray]) -> None:
    weighted_sums(_weight, entries, memo, out)


class Jackknife(Method):
    """The jackknifed plug-in. It is NaN for a single sample."""

    summary = "The plug-in, less the bias that leaving out one sample shows"
    blockwise = True
    kernel = jackknife_entropies
