"""Chao and Shen (2003): Σ f_j φ(q)/(1 − (1 − q)^n), with q the coverage times j/n."""

import math

from fastfunc.count.fingerprints import Entries
from fastfunc.estimate import sums
from fastfunc.estimate.method import Method
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.jit import Out, kernel, loop


@loop
def _weight(j: int, n: int, singletons: int) -> float:
    covered = max(n - singletons, 1)
    q = j / n * (covered / n)
    weight = q * (-math.log(q) if q < 0.5 else sums.surprisal(j, n) + sums.surprisal(covered, n))
    surely_seen = q == 1 or n * q > 38
    return weight if surely_seen else weight / -math.expm1(n * math.log1p(-q))


@kernel
def chao_shen_entropies(entries: Entries, memo: Out[sums.Memo], out: Out[FloatArray]) -> None:
    for stream in range(len(out)):
        n, f1 = sums.sample_size(entries, stream), sums.singleton_count(entries, stream)
        out[stream] = sums.weighted_sum(_weight, entries, stream, n, memo, f1, (f1,))


class ChaoShen(Method):
    """The coverage-adjusted estimate."""

    summary = "Scales by coverage, and weights symbols by their chance of being seen"
    blockwise = True
    kernel = chao_shen_entropies
