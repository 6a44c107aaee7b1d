"""Miller (1955): the plug-in plus (D − 1)/(2n), where D symbols were seen."""

from dataclasses import dataclass

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.memo import new_memo
from fastfunc.estimate.method import Method
from fastfunc.estimate.sums import sample_size, surprisal, weighted_sum
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import kernel, loop
from fastfunc.runtime.released import public


@public
@dataclass(frozen=True)
class MillerMadow(Method):
    """Removes the plug-in's bias where every symbol is common."""

    name = "miller_madow"
    summary = "The plug-in plus its first-order bias"
    blockwise = True

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        return fingerprints.evaluate(miller_madow_entropies, workers=workers)


@loop
def _weight(j: int, n: int) -> float:
    return j / n * surprisal(j, n) + 0.5 / n


@kernel
def miller_madow_entropies(
    offsets: IntArray, counts: IntArray, multiplicities: IntArray, out: FloatArray
) -> None:
    memo = new_memo(offsets[-1] - offsets[0])
    for stream in range(len(out)):
        start, stop = offsets[stream], offsets[stream + 1]
        n = sample_size(counts, multiplicities, start, stop)
        total = weighted_sum(_weight, counts, multiplicities, start, stop, n, memo, 0, ())
        out[stream] = total - 0.5 / n
