"""Miller (1955): the plug-in plus (D − 1)/(2n), where D symbols were seen."""

from fastfunc.count.fingerprints import Entries
from fastfunc.estimate.method import Method
from fastfunc.estimate.sums import Memo, sample_size, surprisal, weighted_sum
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.jit import Out, kernel, loop


@loop
def _weight(j: int, n: int) -> float:
    return j / n * surprisal(j, n) + 0.5 / n


@kernel
def miller_madow_entropies(entries: Entries, memo: Out[Memo], out: Out[FloatArray]) -> None:
    for stream in range(len(out)):
        n = sample_size(entries, stream)
        out[stream] = weighted_sum(_weight, entries, stream, n, memo, 0, ()) - 0.5 / n


class MillerMadow(Method):
    """Removes the plug-in's bias where every symbol is common."""

    summary = "The plug-in plus its first-order bias"
    blockwise = True
    kernel = miller_madow_entropies
