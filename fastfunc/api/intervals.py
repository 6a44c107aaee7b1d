"""Error bars for entropy that allow for bias as well as variance."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Unpack

import numpy as np

from fastfunc.api.samples import Sampling, as_fingerprints
from fastfunc.count.fingerprints import Fingerprints
from fastfunc.errors import UsageError
from fastfunc.estimate.estimation import (
    checked_support,
    nats_per_unit,
    real_number,
    require_support,
    warn_if_undersampled,
)
from fastfunc.estimate.method import Method, cap_at_support
from fastfunc.estimate.methods import resolve_method
from fastfunc.estimate.methods.adaptive import Adaptive, estimates_and_margins
from fastfunc.estimate.methods.nsb import NSB
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.scheduler import resolve_workers

LOWEST_LEVEL, HIGHEST_LEVEL = 0.5, 0.99


@dataclass(frozen=True)
class Interval:
    """An estimate and the ends of its interval: floats for one stream, arrays for a batch.

    `deviation` is the posterior standard deviation under `nsb`, and None under other methods.
    """

    estimate: Any
    low: Any
    high: Any
    deviation: Any = None


def entropy_interval(
    data: Any,
    level: float = 0.95,
    *,
    method: str | Method = "jvhw",
    base: float | None = None,
    support: Any = None,
    workers: int | None = None,
    **sampling: Unpack[Sampling],
) -> Interval:
    """Estimate the entropy of each stream, with an interval. It assumes independent samples.

    Args:
        data: Samples or `Fingerprints`, as in `entropy`, whose other arguments apply too.
        level: How often the interval should hold the truth, from 0.5 to 0.99.
        method: "jvhw", "adaptive", or "nsb" for its posterior interval.

    Returns:
        `.estimate`, `.low` and `.high`. Where the sample puts no bound on the entropy, `.high`
        is infinite, or the logarithm of `support`. An empty stream gives NaN.

    >>> coin = entropy_interval([0] * 9000 + [1] * 1000, base=2)
    >>> round(coin.low, 2), round(coin.estimate, 2), round(coin.high, 2)
    (0.45, 0.47, 0.49)
    >>> entropy_interval(["a", "b", "c"]).high
    inf
    """
    unit, estimator = nats_per_unit(base), check_interval(level, method)
    require_support(estimator, support)
    threads = resolve_workers(workers)
    fingerprints = as_fingerprints(data, threads, **sampling)
    z, sizes = NormalDist().inv_cdf((1 + float(level)) / 2), checked_support(support, fingerprints)
    fields = _fields(z, estimator, fingerprints, sizes, threads)
    warn_if_undersampled(fingerprints)
    return Interval(*(fingerprints.shaped(field / unit) for field in fields))


def check_interval(level: float, method: str | Method) -> Method:
    """The method, if it has an interval at this level. No data is needed to tell."""
    if not LOWEST_LEVEL <= real_number(level, "level") <= HIGHEST_LEVEL:
        raise UsageError(
            f"an interval's level must be from {LOWEST_LEVEL} to {HIGHEST_LEVEL}, "
            f"such as 0.95; not {level}"
        )
    estimator = resolve_method(method)
    if estimator.name not in ("jvhw", "adaptive", "nsb"):
        raise UsageError(
            f"method {estimator.name!r} has no interval; use 'jvhw', 'adaptive' or 'nsb'"
        )
    return estimator


def _fields(
    z: float, method: Method, fingerprints: Fingerprints, support: FloatArray | None, workers: int
) -> list[FloatArray]:
    """The fields of `Interval` in nats, at the normal quantile z."""
    if isinstance(method, NSB):
        mean, deviation = method.posterior(fingerprints, support, workers)
        return [*_ordered(mean, mean - z * deviation, mean + z * deviation, support), deviation]
    centre, below, above = estimates_and_margins(fingerprints, z, workers)
    centre = cap_at_support(centre, support)
    # Where the truth lies does not depend on the method: `jvhw` shares the better one's interval.
    own = centre if isinstance(method, Adaptive) else method.entropy(fingerprints, support, workers)
    return _ordered(own, centre - below, centre + above, support)


def _ordered(
    estimates: FloatArray, low: FloatArray, high: FloatArray, support: FloatArray | None
) -> list[FloatArray]:
    """The estimates, and ends that are possible entropies and hold them."""
    low = np.minimum(np.maximum(low, 0.0), estimates)
    return [estimates, low, np.maximum(cap_at_support(high, support), estimates)]
