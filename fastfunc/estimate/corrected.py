"""What the closed-form corrections of the plug-in share."""

from dataclasses import dataclass
from typing import ClassVar

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.corrections import corrected_entropies
from fastfunc.estimate.method import Method
from fastfunc.runtime.arrays import FloatArray


@dataclass(frozen=True)
class Corrected(Method):
    """A method that is one of the rules in `fastfunc.estimate.corrections`."""

    rule: ClassVar[int]
    blockwise = True

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        return fingerprints.evaluate(corrected_entropies, self.rule, workers=workers)
