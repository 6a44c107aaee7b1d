"""What the divergences share: counting two samples together, and shaping the result."""

from typing import Any

import numpy as np

from fastfunc.count.aligning import align, count_cells
from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.strategies import tally
from fastfunc.count.streams import Arrangement, Sampling
from fastfunc.dependence.terms import support_of
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.undersampling import warn_if_undersampled
from fastfunc.runtime.arrays import FloatArray, IntArray


class Sources:
    """A caller's two samples, counted side by side."""

    def __init__(
        self, x: Any, y: Any, counts: bool, estimation: Estimation, sampling: Sampling
    ) -> None:
        sides = align(x, y, counts, Arrangement.of(sampling), estimation.workers)
        self.estimation, self.shape = estimation, sides[0].shape
        self.sizes = sides[0].sizes(), sides[1].sizes()
        self.cells = count_cells(*sides, estimation.workers)
        self.pooled = self.counted(self.cells.small + self.cells.large)
        self.support = support_of("x and y together", estimation.support, self.pooled)
        self.type_sizes = sides[0].type_size, sides[1].type_size

    def counts(self) -> tuple[IntArray, IntArray]:
        """Each cell's count in x, and its count in y."""
        small, large = self.cells.small, self.cells.large
        swapped = np.repeat(self.sizes[0] > self.sizes[1], np.diff(self.cells.offsets))
        return np.where(swapped, large, small), np.where(swapped, small, large)

    def counted(self, counts: IntArray) -> Fingerprints:
        return tally(counts, self.cells.offsets, self.estimation.workers).labelled(self.shape)

    def result(self, nats: FloatArray) -> Any:
        """`nats` as the caller gets it, after a warning of any sample that is undersampled."""
        if self.shape == ():
            for name, counts in zip("xy", self.counts(), strict=True):
                warn_if_undersampled(self.counted(counts), name)
        nats = np.where(self.pooled.observed == 1, 0.0, nats)
        nats[self.cells.small_sizes == 0] = np.nan
        return self.pooled.shaped(self.estimation.finished(nats))
