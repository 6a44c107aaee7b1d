"""The distribution of a column given its parent in a tree, holding only the pairs seen."""

from dataclasses import dataclass

import numpy as np

from fastfunc.encode.symbols import ABSENT
from fastfunc.runtime.arrays import Array, FloatArray, IntArray, offsets_of


@dataclass(frozen=True)
class Conditional:
    """Codes run from 0 to a column's span. The span itself stands for any value not seen."""

    marginal: IntArray  # of each code, the unseen one included
    cells: IntArray  # parent · len(marginal) + child for each pair seen, in increasing order
    cumulative: IntArray  # the offsets of those pairs' counts

    @classmethod
    def fitted(
        cls, child: Array, span: int, parent: Array | None, weights: IntArray | None
    ) -> "Conditional":
        """The root has no parent."""
        weights = np.ones(len(child), np.int64) if weights is None else weights
        rows = (child != ABSENT) & (weights > 0)
        marginal = _totals(child[rows], weights[rows], span + 1)
        parent = np.full(len(child), ABSENT) if parent is None else parent
        rows &= parent != ABSENT
        pairs = parent[rows].astype(np.int64) * (span + 1) + child[rows]
        cells, positions = np.unique(pairs, return_inverse=True)
        return cls(marginal, cells, offsets_of(_totals(positions, weights[rows], len(cells))))

    def _cells_of(self, parent: Array) -> tuple[IntArray, IntArray]:
        """Where each parent's pairs begin and end. An ABSENT or unseen parent has none."""
        firsts = np.arange(ABSENT, int(parent.max(initial=0)) + 2) * len(self.marginal)
        bounds = np.searchsorted(self.cells, firsts)
        return bounds[parent - ABSENT], bounds[parent - ABSENT + 1]

    def log_probability(self, child: Array, parent: Array) -> FloatArray:
        """Witten–Bell smoothing towards the add-one marginal; 0 for an ABSENT child."""
        total = float(self.marginal.sum()) + np.count_nonzero(self.marginal) + 1
        backoff = (self.marginal[child] + 1.0) / total
        first, last = self._cells_of(parent)
        wanted = parent.astype(np.int64) * len(self.marginal) + child
        below, above = (np.searchsorted(self.cells, wanted + step) for step in (0, 1))
        together = self.cumulative[above] - self.cumulative[below]
        kinds = np.maximum(last - first, 1.0)
        seen = self.cumulative[last] - self.cumulative[first]
        return np.where(child == ABSENT, 0.0, np.log((together + kinds * backoff) / (seen + kinds)))

    def draw(self, parent: Array, rng: np.random.Generator) -> IntArray:
        """A child for each parent, by the observed frequencies; ABSENT if the column is empty."""
        first, last = self._cells_of(parent)
        child, paired = np.full(len(parent), ABSENT), last > first
        tickets = rng.integers(self.cumulative[first[paired]], self.cumulative[last[paired]])
        cells = self.cells[np.searchsorted(self.cumulative, tickets, side="right") - 1]
        child[paired] = cells % len(self.marginal)
        if self.marginal.any():
            tickets = rng.integers(self.marginal.sum(), size=len(parent) - len(cells))
            child[~paired] = np.searchsorted(np.cumsum(self.marginal), tickets, side="right")
        return child


def _totals(codes: Array, weights: IntArray, size: int) -> IntArray:
    totals = np.zeros(size, np.int64)
    np.add.at(totals, codes, weights)  # `bincount` would add them as floats
    return totals
