"""The number of symbols, and the effective number at every order."""

from typing import Any, Unpack

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.streams import Sampling
from fastfunc.errors import UsageError
from fastfunc.estimate.blockwise import as_fingerprints
from fastfunc.estimate.profile import hill_profiles
from fastfunc.estimate.richness import RICHNESS_METHODS, expected_richnesses
from fastfunc.estimate.undersampling import warn_if_extrapolated, warn_if_undersampled
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.released import public
from fastfunc.runtime.scheduler import resolve_workers


@public
def richness(
    data: Any,
    method: str = "chao1",
    size: Any = None,
    *,
    workers: int | None = None,
    **sampling: Unpack[Sampling],
) -> Any:
    """Estimate the number of symbols in the source of each stream, unseen ones included.

    Args:
        data: Samples or `Fingerprints`, as in `entropy`.
        method: "chao1" or "ace". Both are too low where many symbols are very rare.
        size: Give instead the number of symbols expected in this many samples: by rarefaction
            up to a stream's own size, and by extrapolation beyond. A list gives a whole curve.
        workers, **sampling: As in `entropy`.

    Returns:
        A float for one stream and an array for a batch, with a list of sizes along a last axis.
        An empty stream gives NaN.

    >>> round(richness(list("abracadabra")), 2)
    5.91
    >>> richness(list("abracadabra"), size=[1, 5, 11, 20]).round(2)
    array([1.  , 3.35, 5.  , 5.73])
    """
    if not isinstance(method, str) or method not in RICHNESS_METHODS:
        raise UsageError(f"the method of richness must be 'chao1' or 'ace', not {method!r}")
    sizes, workers = _numbers(np.inf if size is None else size, "size"), resolve_workers(workers)
    if (fractional := sizes != np.floor(sizes)).any():
        raise UsageError(f"size must be a whole number of samples, not {sizes[fractional][0]:g}")
    fingerprints = as_fingerprints(data, sampling, workers)
    found = expected_richnesses(fingerprints, workers, sizes.reshape(-1), method)
    return _finished(fingerprints, found, sizes.shape)


@public
def diversity_profile(
    data: Any, orders: Any, *, workers: int | None = None, **sampling: Unpack[Sampling]
) -> Any:
    """Estimate the Hill numbers of each stream's source, corrected for unseen symbols.

    This is the estimator of Chao and Jost (2015), held level wherever it would rise with the order.

    Args:
        data: Samples or `Fingerprints`, as in `entropy`.
        orders: A list of orders from 0 to ∞. Order 0 gives `richness`, order 1 the exponential of
            the entropy, and order 2 the inverse of Simpson's index.
        workers, **sampling: As in `entropy`.

    Returns:
        An array with the orders along its last axis. An empty stream gives NaN.

    >>> diversity_profile(list("abracadabra"), [0, 1, 2]).round(2)
    array([5.91, 5.37, 4.58])
    """
    checked, workers = _numbers(orders, "orders"), resolve_workers(workers)
    fingerprints = as_fingerprints(data, sampling, workers)
    found = hill_profiles(fingerprints, workers, checked.reshape(-1))
    return _finished(fingerprints, found, checked.shape)


def _numbers(given: Any, name: str) -> FloatArray:
    """One number from 0 to ∞, or a vector of them."""
    array = np.asarray(given)
    if array.dtype.kind not in "iuf" or array.ndim > 1:
        raise TypeError(f"{name} must be a number or a list of numbers, not {given!r}")
    if (wrong := ~(array >= 0)).any():
        raise UsageError(f"{name} must be 0 or more, not {array[wrong][0]:g}")
    return array.astype(np.float64)


def _finished(fingerprints: Fingerprints, found: FloatArray, shape: tuple[int, ...]) -> Any:
    """Shape a row of estimates per stream for the caller, after any warning of undersampling."""
    if fingerprints.shape == () and (found > fingerprints.distinct).any():
        warn_if_undersampled(fingerprints)
        advice = "Get more samples, or compare streams by richness(size=) at the smallest size"
        warn_if_extrapolated(fingerprints, lambda: np.log(found.max(axis=1)), advice)
    return found.reshape(*fingerprints.shape, *shape) if shape else fingerprints.shaped(found)
