"""The maximum spanning tree of a complete graph."""

import numpy as np

from fastfunc.dependence.pairs import pair_starts
from fastfunc.runtime.arrays import FloatArray, IntArray


def spanning_tree(weights: FloatArray, nodes: int) -> tuple[IntArray, IntArray, IntArray]:
    """Grow the tree from node 0 (Prim). Returns each edge's parent and child, as added; and the
    edges' pairs, strongest first.

    `weights` is in the order of `pair_starts`. Of equal weights the earlier pair wins, and NaN
    loses to every number. That order is total, so exactly one tree is the best.
    """
    starts, outside = pair_starts(nodes), np.arange(1, nodes)
    best, best_pair = np.full(nodes - 1, -np.inf), np.full(nodes - 1, len(weights))
    nearest, newest = np.zeros(nodes - 1, np.int64), 0
    edges = np.empty((nodes - 1, 3), np.int64)
    for edge in edges:
        low, high = np.minimum(outside, newest), np.maximum(outside, newest)
        pair = starts[low] + high - low - 1
        weight = np.fmax(weights[pair], -np.inf)
        better = (weight > best) | ((weight == best) & (pair < best_pair))
        best[better], best_pair[better], nearest[better] = weight[better], pair[better], newest
        tied = np.flatnonzero(best == best.max())
        chosen = tied[best_pair[tied].argmin()]
        edge[:] = nearest[chosen], outside[chosen], best_pair[chosen]
        newest = outside[chosen]
        outside, best, best_pair, nearest = (
            np.delete(array, chosen) for array in (outside, best, best_pair, nearest)
        )
    pairs = edges[:, 2]
    return edges[:, 0], edges[:, 1], pairs[np.lexsort((pairs, -weights[pairs]))]
