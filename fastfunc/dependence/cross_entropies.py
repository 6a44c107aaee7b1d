"""Cross-entropy, from which KL divergence also follows, after Zhang and Grabchak (2014)."""

import numpy as np
from scipy.special import digamma

from fastfunc.dependence.sources import Sources
from fastfunc.errors import UndersampledWarning, warn
from fastfunc.estimate.methods.mle import MLE
from fastfunc.runtime.arrays import FloatArray

_LEAST_SAMPLES, _MOST_UNSEEN = 50, 0.05


def cross_entropies(sources: Sources) -> FloatArray:
    (x, y), (n, m) = sources.counts(), sources.sizes
    at = np.flatnonzero(x)
    owners = np.repeat(np.arange(len(n)), np.diff(sources.cells.offsets))[at]
    with np.errstate(divide="ignore", invalid="ignore"):
        if isinstance(sources.estimation.method, MLE):
            surprisals = np.log(m[owners] / y[at])
        else:
            surprisals = digamma(m + 1.0)[owners] - digamma(y[at] + 1.0)
            if sources.shape == () and m[0]:
                _warn_if_often_unseen(int(x[y == 0].sum()), int(n[0]))
        return np.bincount(owners, x[at] * surprisals, len(n)) / n


def _warn_if_often_unseen(unseen: int, n: int) -> None:
    if n >= _LEAST_SAMPLES and unseen > _MOST_UNSEEN * n:
        warn(
            f"y is undersampled: it lacks {unseen / n:.0%} of the values in x, so the truth may be "
            "far above the estimate, or infinite. Use more samples of y, or jensen_shannon",
            UndersampledWarning,
        )
