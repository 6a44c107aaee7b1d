"""Chao and Shen (2003): Σ f_j φ(q)/(1 − (1 − q)^n), with q the coverage times j/n."""

import math
from dataclasses import dataclass

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.memo import new_memo
from fastfunc.estimate.method import Method
from fastfunc.estimate.sums import (
    sample_size,
    singleton_count,
    surprisal,
    weighted_sum,
)
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import kernel, loop
from fastfunc.runtime.released import public


@public
@dataclass(frozen=True)
class ChaoShen(Method):
    """The coverage-adjusted estimate."""

    name = "chao_shen"
    summary = "Scales by coverage, and weights symbols by their chance of being seen"
    blockwise = True

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        return fingerprints.evaluate(chao_shen_entropies, workers=workers)


@loop
def _weight(j: int, n: int, singletons: int) -> float:
    covered = max(n - singletons, 1)
    q = j / n * (covered / n)
    weight = q * (-math.log(q) if q < 0.5 else surprisal(j, n) + surprisal(covered, n))
    surely_seen = q == 1 or n * q > 38
    return weight if surely_seen else weight / -math.expm1(n * math.log1p(-q))


@kernel
def chao_shen_entropies(
    offsets: IntArray, counts: IntArray, multiplicities: IntArray, out: FloatArray
) -> None:
    memo = new_memo(offsets[-1] - offsets[0])
    for stream in range(len(out)):
        start, stop = offsets[stream], offsets[stream + 1]
        n = sample_size(counts, multiplicities, start, stop)
        f1 = singleton_count(counts, multiplicities, start) if n else 0
        out[stream] = weighted_sum(_weight, counts, multiplicities, start, stop, n, memo, f1, (f1,))
