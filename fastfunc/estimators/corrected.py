"""What the closed-form corrections of the plug-in share."""

from dataclasses import dataclass
from typing import ClassVar

from fastfunc.arrays import FloatArray
from fastfunc.estimators.base import Method
from fastfunc.fingerprints import Fingerprints
from fastfunc.kernels.corrections import corrected_entropies


@dataclass(frozen=True)
class Corrected(Method):
    """A method that is one of the rules in `fastfunc.kernels.corrections`."""

    rule: ClassVar[int]
    blockwise = True

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        return fingerprints.evaluate(corrected_entropies, self.rule, workers=workers)
