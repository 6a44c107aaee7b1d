"""The Jensen–Shannon divergence between the sources of two samples."""

import numpy as np

from fastfunc.count.aligning import Cells, sorted_within
from fastfunc.count.strategies import tally
from fastfunc.dependence.terms import entropy_term
from fastfunc.dependence.thinning import thinned
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.method import Supports
from fastfunc.runtime.arrays import FloatArray, IntArray, offsets_of, run_positions

# Averaging subsamples removes most of the noise that choosing one of them adds.
DRAWS = 8


def plug_in_divergence(cells: Cells) -> FloatArray:
    """Half the sum of the two relative entropies to M, which cancels less than entropies do."""
    lengths, small, large = np.diff(cells.offsets), cells.small, cells.large
    # Samples of one size have no smaller one, yet swapping them must not reorder the sum.
    if (equal := cells.small_sizes == cells.large_sizes).any():
        swapped = np.repeat(equal, lengths) & (small > large)
        small, large = np.where(swapped, large, small), np.where(swapped, small, large)
        small, large = sorted_within(lengths, small, large)
    with np.errstate(divide="ignore", invalid="ignore"):
        p = small / np.repeat(cells.small_sizes, lengths)
        q = large / np.repeat(cells.large_sizes, lengths)
        terms = sum(np.where(a > 0, a * np.log(2 * a / (p + q)), 0.0) for a in (p, q))
    return np.bincount(np.repeat(np.arange(len(lengths)), lengths), terms, len(lengths)) / 2


def balanced_divergence(cells: Cells, support: Supports, estimation: Estimation) -> FloatArray:
    workers = estimation.workers

    def entropy(counts: IntArray, offsets: IntArray, streams: IntArray) -> FloatArray:
        sizes = None if support is None else support[streams]
        return entropy_term(estimation, tally(counts, offsets, workers), sizes)

    nats = np.full(len(cells.offsets) - 1, np.nan)
    equal = cells.small_sizes == cells.large_sizes
    for chosen, draws in ((equal, 1), (~equal, DRAWS)):
        if not len(streams := np.flatnonzero(chosen & (cells.small_sizes > 0))):
            continue
        offsets, small, large = cells.offsets, cells.small, cells.large
        if len(streams) < len(nats):
            lengths = np.diff(offsets)[streams]
            at = run_positions(offsets[streams], lengths)
            offsets, small, large = offsets_of(lengths), small[at], large[at]
        h_small, total = entropy(small, offsets, streams), np.zeros(len(streams))
        for draw in range(draws):
            kept = large if draws == 1 else thinned(large, small, offsets, draw, workers)
            # The larger source's entropy comes from the same draw, so that their noise cancels.
            h_kept = entropy(kept, offsets, streams)
            total += entropy(small + kept, offsets, streams) - (h_small + h_kept) / 2
        nats[streams] = total / draws
    return nats
