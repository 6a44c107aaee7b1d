"""Cross-entropy and Kullback–Leibler divergence, after Zhang and Grabchak (2014)."""

from typing import Any, Unpack

import numpy as np
from scipy.special import digamma

from fastfunc.count.streams import Sampling
from fastfunc.dependence.bounds import Marginal, ceiling_of
from fastfunc.dependence.sources import Sources
from fastfunc.dependence.terms import entropy_term
from fastfunc.errors import UndersampledWarning, warn
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.method import Method
from fastfunc.estimate.methods.mle import MLE
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.released import public

_LEAST_SAMPLES, _MOST_UNSEEN = 50, 0.05


@public
def cross_entropy(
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
    """Estimate −Σ p ln q, where `x` is a sample of P and `y` one of Q.

    With n and m samples, the estimate is Σ (x_i/n)(ψ(m + 1) − ψ(y_i + 1)). It is finite even if
    `x` has a symbol that `y` lacks, and too low if Q gives such symbols far less than 1/m.

    Args:
        method: "mle" gives the plug-in, which is infinite if `x` has a symbol that `y` lacks.
            Every other method gives the estimate above.
        support, clip: Checked, but neither bounds a cross-entropy, and it is never negative.
        x, y, counts, base, workers, **sampling: As in `jensen_shannon`.

    Returns:
        A float for one pair of streams and an array for a batch; NaN if either sample is empty.

    >>> cross_entropy(["a", "b"], ["a", "b", "c", "d"], method="mle", base=2)
    2.0
    >>> round(cross_entropy({"a": 9, "b": 1}, {"a": 100}), 4)
    0.5187
    """
    estimation = Estimation(method, base, support, workers, clip=clip)
    sources = Sources(x, y, counts, estimation, sampling)
    return sources.result(_cross_entropies(sources))


@public
def kl_divergence(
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
    """Estimate Σ p ln(p/q): the `cross_entropy` of `x` against `y`, less the entropy of `x`.

    Args:
        method: The method for the entropy of `x`. With "mle" both terms are plug-ins, and the
            result is infinite if `x` has a symbol that `y` lacks.
        clip: Whether to raise a negative estimate to 0.
        x, y, counts, base, support, workers, **sampling: As in `jensen_shannon`.

    Returns:
        A float for one pair of streams and an array for a batch; NaN if either sample is empty.

    >>> kl_divergence(["a", "b"], ["a", "b", "c", "d"], method="mle", base=2)
    1.0
    >>> round(kl_divergence([900, 100], [500, 500], counts=True), 3)
    0.367
    """
    estimation = Estimation(method, base, support, workers, clip=clip)
    sources = Sources(x, y, counts, estimation, sampling)
    counted = sources.counted(sources.counts()[0])
    entropy = entropy_term(estimation, counted, sources.support)
    ceiling = ceiling_of(estimation, sources.support, sources.type_sizes[0])
    own = Marginal(entropy, ceiling, counted.observed == 1)
    return sources.result(_cross_entropies(sources) - own.capped())


def _cross_entropies(sources: Sources) -> FloatArray:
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
