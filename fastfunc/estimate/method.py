"""What every method offers to the facade."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.errors import UsageError
from fastfunc.runtime.arrays import FloatArray


@dataclass(frozen=True)
class Method:
    """An estimator, with its parameters as fields.

    Results are flat arrays in nats, NaN for a stream that is empty or on which the method is
    undefined. The facade has checked `support`: one entry per stream, none below `distinct`,
    as floats because an alphabet may pass 2^63.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    needs_support: ClassVar[bool] = False
    caps_at_support: ClassVar[bool] = False
    # Cheap, and the same on any part of a batch: so it may run on each block as it is counted.
    blockwise: ClassVar[bool] = False

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        raise NotImplementedError

    def power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        """Σ p^α, for finite α > 0 other than 1."""
        raise self.only_shannon()

    def log_power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        """ln Σ p^α. Where it is not finite, the facade falls back to the plug-in."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(self.power_sum(fingerprints, alpha, workers))

    @classmethod
    def has_power_sums(cls) -> bool:
        return (cls.power_sum, cls.log_power_sum) != (Method.power_sum, Method.log_power_sum)

    def only_shannon(self) -> UsageError:
        return UsageError(
            f"method {self.name!r} estimates only Shannon entropy; "
            "for other orders use 'jvhw', 'jvhw_paper' or 'mle'"
        )


def cap_at_support(entropies: FloatArray, support: FloatArray | None) -> FloatArray:
    """No source on S symbols has more than ln S."""
    return entropies if support is None else np.minimum(entropies, np.log(support))
