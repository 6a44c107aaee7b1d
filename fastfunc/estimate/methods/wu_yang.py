"""Wu and Yang (2016): best polynomial approximation, tuned by the size of the alphabet."""

import math
from dataclasses import dataclass

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.method import Method
from fastfunc.estimate.methods.wu_yang_kernel import wu_yang_entropies
from fastfunc.estimate.parameters import LARGEST_SUPPORT, check_real, check_whole, usable_support
from fastfunc.estimate.polynomials import HIGHEST_DEGREE, polynomials
from fastfunc.runtime.arrays import FloatArray, frozen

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

    name = "wu_yang"
    summary = "Minimax polynomial approximation, tuned by the alphabet size"
    needs_support = True

    def __post_init__(self) -> None:
        if self.degree is not None:
            check_whole(self, "degree", 0, HIGHEST_DEGREE)
        if self.threshold is not None:
            check_whole(self, "threshold", 0, 10**6)
        if self.scale is not None:
            check_real(self, "scale", 0.001, 10**6)

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        largest = _LARGEST_TABULATED if self.degree is None else LARGEST_SUPPORT
        supports = usable_support(self, support, largest)
        logs = np.log(supports)
        usual = (DEGREE_PER_LOG * logs).astype(np.int64)
        degrees = usual if self.degree is None else np.full_like(usual, self.degree)
        thresholds = usual if self.threshold is None else np.full_like(usual, self.threshold)
        scales = SCALE_PER_LOG * logs if self.scale is None else np.full_like(logs, self.scale)
        return fingerprints.evaluate(
            wu_yang_entropies,
            *polynomials(None, degrees),
            workers=workers,
            per_stream=[supports, frozen(degrees), frozen(thresholds), frozen(scales)],
        )
