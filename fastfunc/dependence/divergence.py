"""The Jensen–Shannon divergence between the sources of two samples."""

import math
from typing import Any, Unpack

import numpy as np

from fastfunc.count.strategies import tally
from fastfunc.count.streams import Sampling
from fastfunc.dependence.aligning import Cells, sorted_within
from fastfunc.dependence.bounds import ceiling_of
from fastfunc.dependence.sources import Sources
from fastfunc.dependence.terms import entropy_term
from fastfunc.dependence.thinning import thinned
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.method import Method, Supports
from fastfunc.estimate.methods.mle import MLE
from fastfunc.runtime.arrays import FloatArray, IntArray, offsets_of, run_positions
from fastfunc.runtime.released import public

# Averaging subsamples removes most of the noise that choosing one of them adds.
DRAWS = 8


@public
def jensen_shannon(
    x: Any,
    y: Any,
    counts: bool = False,
    *,
    method: str | Method = "jvhw",
    base: float | None = None,
    support: Any = None,
    clip: bool = True,
    workers: int | None = None,
    **sampling: Unpack[Sampling],
) -> Any:
    """Estimate H(M) − (H(P) + H(Q))/2, where M = (P + Q)/2 whatever the two sample sizes.

    Two samples of one size, pooled, are a sample of M. Of unequal samples, the larger is cut to
    the size of the smaller without replacement, and the estimate is the mean over eight such
    draws, which are the same on every run. The plug-in, "mle", needs no draw: it averages the
    two sets of frequencies. This is the divergence; its square root is the distance.

    Args:
        x, y: Samples, of any lengths, or mappings from symbol to count; or equal numbers of
            streams of either.
        counts: Whether `x` and `y` are arrays that count the same symbols in the same order.
            Two pandas Series are aligned by their index.
        support: The number of symbols that either source may give: one number, or one per stream.
        clip: Whether to keep the estimate between 0 and ln 2.
        **sampling: As in `from_samples`. Each of `by`, `offsets` and `weights` serves both
            samples, or is a tuple with one for each. A key that one sample lacks gives NaN.
        method, base, workers: As in `entropy`.

    Returns:
        A float for one pair of streams and an array for a batch.

    >>> jensen_shannon(["a", "b"], ["c", "c", "c"], method="mle", base=2)
    1.0
    >>> jensen_shannon({"a": 30, "b": 10}, {"b": 1, "a": 3}, method="mle")
    0.0
    """
    estimation = Estimation(method, base, support, workers, clip=clip)
    sources = Sources(x, y, counts, estimation, sampling)
    if isinstance(estimation.method, MLE):
        nats = _plug_in(sources.cells)
    else:
        nats = _balanced(sources.cells, sources.support, estimation)
    nats = np.minimum(nats, ceiling_of(estimation, sources.support, max(sources.type_sizes)))
    return sources.result(np.minimum(nats, math.log(2)) if clip else nats)


def _plug_in(cells: Cells) -> FloatArray:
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


def _balanced(cells: Cells, support: Supports, estimation: Estimation) -> FloatArray:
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
