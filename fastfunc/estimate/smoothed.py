"""What the two methods with a fixed Dirichlet prior share."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from fastfunc.count.fingerprints import Entries
from fastfunc.estimate import sums
from fastfunc.estimate.method import Method, check_field
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.jit import loop


@dataclass(frozen=True)
class Smoothed(Method):
    """Adds the pseudocount `a` to every symbol of the alphabet. None stands for √n/S."""

    a: float | None = None

    needs_support = True

    def __post_init__(self) -> None:
        if self.a is not None:
            check_field(self, "a", float, 1e-280, 1e30)

    def arguments(self) -> tuple[float]:
        return (self.a or 0.0,)


@loop
def posterior(j: int, n: int, support: float, a: float) -> tuple[float, float]:
    """A symbol's count and the total, pseudocounts included. An `a` of 0 stands for √n/S."""
    a = a if a > 0 else math.sqrt(n) / support
    return j + a, n + support * a


@loop
def smoothed_sums(
    weight: Callable[[int, int, float, float], float],
    entries: Entries,
    supports: FloatArray,
    a: float,
    memo: sums.Memo,
    out: FloatArray,
) -> None:
    """Σ weight(j, n, S, a) over all S symbols of every stream, the unseen ones too."""
    tags, weights = memo
    era = 0
    for stream in range(len(out)):
        era = sums.support_era(tags, supports, stream, era)
        support = supports[stream]
        n = sums.sample_size(entries, stream)
        seen = sums.weighted_sum(weight, entries, stream, n, memo, era, (support, a))
        slot, known = sums.recall(tags, n, era, 0)
        if not known:
            weights[slot] = weight(0, n, support, a)
        out[stream] = seen + (support - sums.symbols_seen(entries, stream)) * weights[slot]
