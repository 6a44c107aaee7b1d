"""Jiao, Venkat, Han and Weissman (2015), as published.

With Δ = c1 ln n/n, a symbol whose frequency is at most 2Δ gets an unbiased estimate of the best
approximation of degree c2 ln n on [0, 4Δ], and any other the corrected plug-in.
"""

from dataclasses import dataclass

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.errors import UsageError
from fastfunc.estimate.method import Method
from fastfunc.estimate.methods.jvhw import JVHW, SMOOTH_ORDER
from fastfunc.estimate.methods.jvhw_paper_kernel import ENTROPY, paper_sums, split_paper_sums
from fastfunc.estimate.parameters import check_real, check_whole
from fastfunc.estimate.polynomials import HIGHEST_DEGREE, polynomials
from fastfunc.runtime.arrays import FloatArray, frozen


@dataclass(frozen=True)
class JVHWPaper(Method):
    """The paper's own constants, for reproducing it. `jvhw` is the more accurate.

    Args:
        c1: Sets the interval of approximation, [0, 4 c1 ln n/n].
        c2: Sets the degree, c2 ln n rounded.
        split: Use the form that the theorems are about, in which a random half of the samples
            chooses each symbol's regime and the other half estimates.
        seed: Chooses the halves.
    """

    c1: float = 0.2
    c2: float = 0.7
    split: bool = False
    seed: int = 0

    name = "jvhw_paper"
    summary = "The minimax estimator with the constants printed in the paper"
    blockwise = True

    def __post_init__(self) -> None:
        check_real(self, "c1", 0.001, 1000)
        check_real(self, "c2", 0.001, 1000)
        check_whole(self, "seed", 0, 2**63 - 1)
        if not isinstance(self.split, bool | np.bool_):
            raise TypeError(f"JVHWPaper's split must be True or False, not {self.split!r}")

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        return self._sums(fingerprints, None, workers)

    def power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        if _is_smooth(alpha):
            return JVHW().power_sum(fingerprints, alpha, workers)
        return self._sums(fingerprints, alpha, workers)

    def log_power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        if _is_smooth(alpha):
            return JVHW().log_power_sum(fingerprints, alpha, workers)
        return super().log_power_sum(fingerprints, alpha, workers)

    def _sums(self, fingerprints: Fingerprints, alpha: float | None, workers: int) -> FloatArray:
        sizes = fingerprints.sizes / 2 if self.split else fingerprints.sizes
        degrees = np.maximum(self.c2 * np.log(np.maximum(sizes, 1)) + 0.5, 1).astype(np.int64)
        if (degree := degrees.max(initial=1)) > HIGHEST_DEGREE:
            raise UsageError(
                f"c2 = {self.c2} asks for degree {degree} at n = {fingerprints.sizes.max()}, "
                f"and the highest is {HIGHEST_DEGREE}"
            )
        return fingerprints.evaluate(
            split_paper_sums if self.split else paper_sums,
            *polynomials(alpha, degrees),
            ENTROPY if alpha is None else alpha,
            self.c1,
            *([self.seed] if self.split else []),
            workers=workers,
            per_stream=[frozen(degrees)],
        )


def _is_smooth(alpha: float) -> bool:
    """Whether x^α leaves nothing to approximate, so that the unbiased estimate serves."""
    return alpha.is_integer() or alpha > SMOOTH_ORDER
