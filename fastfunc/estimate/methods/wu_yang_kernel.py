"""Wu–Yang weights: a polynomial whose degree and interval follow from the alphabet's size."""

import math

import numpy as np

from fastfunc.estimate.falling import POISSON, falling_sum
from fastfunc.estimate.memo import new_memo, recall
from fastfunc.estimate.smoothing import support_era
from fastfunc.estimate.sums import sample_size, surprisal
from fastfunc.runtime.arrays import Array, FloatArray, IntArray
from fastfunc.runtime.jit import kernel


@kernel
def wu_yang_entropies(
    offsets: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    supports: FloatArray,
    degrees: IntArray,
    thresholds: IntArray,
    scales: FloatArray,
    rows: IntArray,
    rounded: FloatArray,
    exact: Array,
    out: FloatArray,
) -> None:
    """The degree, threshold and scale must be equal wherever the support is."""
    tags, weights = new_memo(offsets[-1] - offsets[0])
    # The polynomial's part does not depend on n, so streams of unequal length share it.
    polynomial_tags, polynomials = new_memo(256)
    era = 0
    for stream in range(len(out)):
        support_era(polynomial_tags, supports, stream, era)
        era = support_era(tags, supports, stream, era)
        start, stop, support = offsets[stream], offsets[stream + 1], supports[stream]
        if start == stop or support == 1:
            out[stream] = np.nan if start == stop else 0.0
            continue
        n = sample_size(counts, multiplicities, start, stop)
        degree, scale = degrees[stream], scales[stream]
        total, seen, row = 0.0, 0, rows[degree]
        for entry in range(np.uint64(start), np.uint64(stop)):
            j = counts[entry]
            slot, known = recall(tags, n, era, j)
            if not known and j > thresholds[stream]:
                weights[slot] = j / n * surprisal(j, n) + 0.5 / n
            elif not known:
                shared, known = recall(polynomial_tags, j, era, j)
                if not known:
                    polynomials[shared] = falling_sum(
                        rounded, exact, row, degree, j, POISSON, scale
                    )
                weights[slot] = (scale * polynomials[shared] + j * math.log(n / scale)) / n
            total += multiplicities[entry] * weights[slot]
            seen += multiplicities[entry]
        total += (support - seen) * rounded[row] * scale / n
        out[stream] = 0.0 if total <= 0 else total
