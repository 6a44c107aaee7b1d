"""What the two methods with a fixed Dirichlet prior share."""

from dataclasses import dataclass
from typing import ClassVar

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.method import Method
from fastfunc.estimate.parameters import check_real, usable_support
from fastfunc.estimate.smoothing import smoothed_entropies
from fastfunc.runtime.arrays import FloatArray


@dataclass(frozen=True)
class Smoothed(Method):
    """Adds the pseudocount `a` to every symbol of the alphabet. None stands for √n/S."""

    a: float | None = None

    posterior_mean: ClassVar[bool]
    needs_support = True

    def __post_init__(self) -> None:
        if self.a is not None:
            check_real(self, "a", 1e-280, 1e30)

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        return fingerprints.evaluate(
            smoothed_entropies,
            self.a or 0.0,
            self.posterior_mean,
            workers=workers,
            per_stream=[usable_support(self, support)],
        )
