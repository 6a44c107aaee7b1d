"""The minimax estimator of Jiao, Venkat, Han and Weissman (2015), with their released constants.

A rare symbol contributes an unbiased estimate of the best polynomial approximation of the
functional near 0, a common one the plug-in with a first-order correction, and one between them a
blend. The formulas are in `fastfunc.estimate.methods.jvhw_kernel`.
"""

from dataclasses import dataclass

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.approximation.tables import entropy_coefficients, power_coefficients
from fastfunc.estimate.method import Method, cap_at_support
from fastfunc.estimate.methods.jvhw_kernel import jvhw_entropies, jvhw_power_sums
from fastfunc.estimate.unbiased import unbiased_power_sums
from fastfunc.runtime.arrays import FloatArray, frozen

# From here up x^α is smooth enough at 0 that approximating it gains nothing.
SMOOTH_ORDER = 3


@dataclass(frozen=True)
class JVHW(Method):
    """The default: with n samples, about as good as the plug-in with n ln n."""

    name = "jvhw"
    summary = "The default: minimax polynomial approximation, with the authors' tuned rule"
    caps_at_support = True
    blockwise = True

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        table = frozen(entropy_coefficients())
        return cap_at_support(
            fingerprints.evaluate(jvhw_entropies, table, workers=workers), support
        )

    def power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        return _power_sums(fingerprints, alpha, False, workers)

    def log_power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        return _power_sums(fingerprints, alpha, True, workers)


def _power_sums(fingerprints: Fingerprints, alpha: float, log: bool, workers: int) -> FloatArray:
    if alpha.is_integer() or alpha > SMOOTH_ORDER:
        return fingerprints.evaluate(unbiased_power_sums, alpha, log, workers=workers)
    table = frozen(power_coefficients(alpha))
    return fingerprints.evaluate(jvhw_power_sums, table, alpha, log, workers=workers)
