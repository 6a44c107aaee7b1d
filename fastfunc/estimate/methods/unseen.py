"""Valiant and Valiant (2013): the entropy of a histogram whose expected fingerprint fits the data.

One linear programme finds the best fit, and a second the fewest symbols that fit nearly as well.
"""

from dataclasses import dataclass

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.method import Method
from fastfunc.estimate.parameters import check_real
from fastfunc.estimate.repeats import refuse_long_fingerprints, without_repeats
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.progress import progress


@dataclass(frozen=True)
class Unseen(Method):
    """It makes no use of `support`.

    Args:
        grid_ratio: The ratio of each probability that the histogram may use to the one below.
        slack: How much misfit the second programme may add.
    """

    grid_ratio: float = 1.1
    slack: float = 0.5

    name = "unseen"
    summary = "Fits the histogram of rare probabilities by linear programming; slow"

    def __post_init__(self) -> None:
        check_real(self, "grid_ratio", 1.01, 2)
        check_real(self, "slack", 0.001, 1000)

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        from fastfunc.estimate.methods.unseen_fit import fitted_entropy  # SciPy is slow to import

        refuse_long_fingerprints(self.name, fingerprints)
        part, _supports, positions = without_repeats(fingerprints, None)
        entropies = np.empty(len(part))
        with progress(self.name, len(part)) as advance:

            def solve(stream: int) -> None:
                entries = slice(part.offsets[stream], part.offsets[stream + 1])
                entropies[stream] = fitted_entropy(
                    part.counts[entries], part.multiplicities[entries], self.grid_ratio, self.slack
                )
                advance(1)

            for _ in scheduler.stream(solve, range(len(part)), workers, ahead=16 * workers):
                pass
        return entropies[positions]
