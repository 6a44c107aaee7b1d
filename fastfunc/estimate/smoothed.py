"""What the two methods with a fixed Dirichlet prior share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.memo import new_memo, recall, support_era
from fastfunc.estimate.method import Method
from fastfunc.estimate.parameters import check_real, usable_support
from fastfunc.estimate.sums import (
    sample_size,
    symbols_seen,
    weighted_sum,
)
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import inlined, loop


@dataclass(frozen=True)
class Smoothed(Method):
    """Adds the pseudocount `a` to every symbol of the alphabet. None stands for √n/S."""

    a: float | None = None

    kernel: ClassVar[Callable[..., None]]
    needs_support = True

    def __post_init__(self) -> None:
        if self.a is not None:
            check_real(self, "a", 1e-280, 1e30)

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        kernel, supports = type(self).kernel, usable_support(self, support)
        return fingerprints.evaluate(kernel, self.a or 0.0, workers=workers, per_stream=[supports])


@loop
def posterior(j: int, n: int, support: float, a: float) -> tuple[float, float]:
    """A symbol's count and the total, pseudocounts included. An `a` of 0 stands for √n/S."""
    a = a if a > 0 else math.sqrt(n) / support
    return j + a, n + support * a


@inlined
def smoothed_sums(
    weight: Callable[[int, int, float, float], float],
    offsets: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    supports: FloatArray,
    a: float,
    out: FloatArray,
) -> None:
    """Σ weight(j, n, S, a) over all S symbols of every stream, the unseen ones too."""
    memo = tags, weights = new_memo(offsets[-1] - offsets[0])
    era = 0
    for stream in range(len(out)):
        era = support_era(tags, supports, stream, era)
        start, stop, support = offsets[stream], offsets[stream + 1], supports[stream]
        n = sample_size(counts, multiplicities, start, stop)
        seen = weighted_sum(weight, counts, multiplicities, start, stop, n, memo, era, (support, a))
        slot, known = recall(tags, n, era, 0)
        if not known:
            weights[slot] = weight(0, n, support, a)
        out[stream] = seen + (support - symbols_seen(multiplicities, start, stop)) * weights[slot]
