"""Σ f(p) for the caller's own f."""

from typing import Any, Unpack

from fastfunc.count.streams import Sampling
from fastfunc.errors import UsageError
from fastfunc.estimate.approximation.sampling import Function
from fastfunc.estimate.approximation.summand import Summand
from fastfunc.estimate.blockwise import as_fingerprints
from fastfunc.estimate.estimation import Estimation, support_for
from fastfunc.estimate.functional import estimate_sums, within_alphabet
from fastfunc.estimate.method import Method
from fastfunc.estimate.methods import resolve_method
from fastfunc.estimate.undersampling import warn_if_undersampled
from fastfunc.runtime.released import public


@public
def functional(
    data: Any,
    f: Function,
    *,
    method: str | Method = "jvhw",
    support: Any = None,
    workers: int | None = None,
    **sampling: Unpack[Sampling],
) -> Any:
    """Estimate Σ f(p) over the symbols of the source of each stream.

    Args:
        data: Samples, in any form that `from_samples` takes, or `Fingerprints`.
        f: A continuous function on [0, 1] that takes and returns an mpmath number. Where its
            formula fails at one point, as p ln p does at 0, its limit is used.
        method: "jvhw" or "mle".
        support: The number of possible symbols: one number, or one per stream. It is needed if
            f(0) is not 0, since each unseen symbol then adds to the sum.
        workers: The number of threads.
        **sampling: `by`, `offsets`, `axis`, `weights` and `missing`, as in `from_samples`.

    Returns:
        A float for one stream and an array for a batch. An empty stream gives NaN.

    >>> from mpmath import log
    >>> round(functional(["a", "b", "a", "b"], lambda p: p * log(p, 2) ** 2, method="mle"), 12)
    1.0
    """
    if (name := resolve_method(method).name) not in ("jvhw", "mle"):
        raise UsageError(f"method {name!r} cannot estimate any functional; use 'jvhw' or 'mle'")
    threads = Estimation(method, None, support, workers).workers
    summand, minimax = Summand(f), name == "jvhw"
    if minimax:
        summand.require_continuity_at_zero()
    if summand.at_zero and support is None:
        raise UsageError(
            f"f(0) is {summand.at_zero:g}, so unseen symbols add to the sum: "
            "pass support, the number of possible symbols"
        )
    fingerprints = as_fingerprints(data, sampling, threads)
    sizes = support_for(support, fingerprints)
    sums = estimate_sums(fingerprints, summand, minimax, threads)
    if minimax and fingerprints.possible:
        sums = within_alphabet(sums, fingerprints, summand, threads)
    warn_if_undersampled(fingerprints)
    return fingerprints.shaped(sums if sizes is None else sums + sizes * summand.at_zero)
