"""The plug-in, or maximum-likelihood, estimate: Σ f_j φ(j/n)."""

from dataclasses import dataclass

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.method import Method
from fastfunc.estimate.sums import plugin_entropies, plugin_power_sums
from fastfunc.runtime.arrays import FloatArray


@dataclass(frozen=True)
class MLE(Method):
    """The functional of the observed frequencies."""

    name = "mle"
    summary = "The plug-in; too low unless n is far above the alphabet size"
    blockwise = True

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        return fingerprints.evaluate(plugin_entropies, workers=workers)

    def power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        return fingerprints.evaluate(plugin_power_sums, alpha, False, workers=workers)

    def log_power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        return fingerprints.evaluate(plugin_power_sums, alpha, True, workers=workers)
