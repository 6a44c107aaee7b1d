"""How far apart the sources of two samples are."""

import math
from typing import Any, Unpack

import numpy as np

from fastfunc.count.streams import Sampling
from fastfunc.dependence.bounds import Marginal, ceiling_of
from fastfunc.dependence.cross_entropies import cross_entropies
from fastfunc.dependence.jensen_shannon import balanced_divergence, plug_in_divergence
from fastfunc.dependence.sources import Sources
from fastfunc.dependence.terms import entropy_term
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.method import Method
from fastfunc.estimate.methods.mle import MLE
from fastfunc.runtime.released import public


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
        nats = plug_in_divergence(sources.cells)
    else:
        nats = balanced_divergence(sources.cells, sources.support, estimation)
    nats = np.minimum(nats, ceiling_of(estimation, sources.support, max(sources.type_sizes)))
    return sources.result(np.minimum(nats, math.log(2)) if clip else nats)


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
    return sources.result(cross_entropies(sources))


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
    marginal = Marginal(entropy, ceiling, counted.observed == 1)
    return sources.result(cross_entropies(sources) - marginal.capped())
