"""Wu and Yang (2016): best polynomial approximation, tuned by the size of the alphabet."""

import math
from dataclasses import dataclass

import numpy as np

from fastfunc.count.fingerprints import Entries, Fingerprints
from fastfunc.estimate import sums
from fastfunc.estimate.falling import (
    HIGHEST_DEGREE,
    POISSON,
    Polynomials,
    falling_sum,
    new_digits,
    polynomials,
)
from fastfunc.estimate.method import LARGEST_SUPPORT, Method, Supports, check_field, usable_support
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import Out, kernel

DEGREE_PER_LOG, SCALE_PER_LOG = 1.6, 3.5
# The largest power of ten whose default degree is tabulated.
_LARGEST_TABULATED = 10.0 ** math.floor(HIGHEST_DEGREE / DEGREE_PER_LOG / math.log(10))


@dataclass(frozen=True)
class WuYang(Method):
    """Every unseen symbol adds to the estimate, so a support that is far too large ruins it.

    Args:
        degree: The polynomial's degree L; by default ⌊1.6 ln S⌋.
        threshold: The largest count N that the polynomial serves; by default ⌊1.6 ln S⌋.
        scale: The count M at which the polynomial's interval ends; by default 3.5 ln S.
    """

    degree: int | None = None
    threshold: int | None = None
    scale: float | None = None

    summary = "Minimax polynomial approximation, tuned by the alphabet size"
    needs_support = True

    def __post_init__(self) -> None:
        if self.degree is not None:
            check_field(self, "degree", int, 0, HIGHEST_DEGREE)
        if self.threshold is not None:
            check_field(self, "threshold", int, 0, 10**6)
        if self.scale is not None:
            check_field(self, "scale", float, 0.001, 10**6)

    def entropy(self, fingerprints: Fingerprints, support: Supports, workers: int) -> FloatArray:
        largest = _LARGEST_TABULATED if self.degree is None else LARGEST_SUPPORT
        supports = usable_support(self, support, largest)
        logs = np.log(supports)
        usual = (DEGREE_PER_LOG * logs).astype(np.int64)
        degrees = usual if self.degree is None else np.full_like(usual, self.degree)
        thresholds = usual if self.threshold is None else np.full_like(usual, self.threshold)
        scales = SCALE_PER_LOG * logs if self.scale is None else np.full_like(logs, self.scale)
        run = wu_yang_entropies, polynomials(None, degrees)
        per_stream = supports, degrees, thresholds, scales
        return fingerprints.evaluate(*run, workers=workers, per_stream=per_stream, scratch=_scratch)


def _scratch(entries: Entries) -> tuple[sums.Memo, sums.Memo, IntArray]:
    # The polynomial's part does not depend on n, so streams of unequal length share a second memo.
    return sums.new_memo(entries), (np.zeros(256, np.int64), np.empty(256)), new_digits()


@kernel
def wu_yang_entropies(
    entries: Entries,
    supports: FloatArray,
    degrees: IntArray,
    thresholds: IntArray,
    scales: FloatArray,
    table: Polynomials,
    scratch: Out[tuple[sums.Memo, sums.Memo, IntArray]],
    out: Out[FloatArray],
) -> None:
    """The degree, threshold and scale must be equal wherever the support is."""
    (tags, weights), (polynomial_tags, polynomials), digits = scratch
    era = 0
    for stream in range(len(out)):
        sums.support_era(polynomial_tags, supports, stream, era)
        era = sums.support_era(tags, supports, stream, era)
        support = supports[stream]
        n = sums.sample_size(entries, stream)
        if n == 0 or support == 1:
            out[stream] = np.nan if n == 0 else 0.0
            continue
        degree, scale = degrees[stream], scales[stream]
        total = 0.0
        for entry in sums.entries_of(entries, stream):
            j = entries.counts[entry]
            slot, known = sums.recall(tags, n, era, j)
            if not known and j > thresholds[stream]:
                weights[slot] = j / n * sums.surprisal(j, n) + 0.5 / n
            elif not known:
                shared, known = sums.recall(polynomial_tags, j, era, j)
                if not known:
                    polynomials[shared] = falling_sum(table, degree, j, POISSON, scale, digits)
                weights[slot] = (scale * polynomials[shared] + j * math.log(n / scale)) / n
            total += entries.multiplicities[entry] * weights[slot]
        unseen = support - sums.symbols_seen(entries, stream)
        total += unseen * table.rounded[table.rows[degree]] * scale / n
        out[stream] = 0.0 if total <= 0 else total
