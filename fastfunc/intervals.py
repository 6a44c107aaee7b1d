"""Error bars for entropy that allow for bias as well as variance."""

from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Any, Unpack

import numpy as np

from fastfunc.arguments import nats_per_unit, real_number
from fastfunc.arrays import Array, FloatArray
from fastfunc.errors import UsageError
from fastfunc.estimating import estimate
from fastfunc.estimators.adaptive import Adaptive, estimates_and_margins
from fastfunc.estimators.base import Method, cap_at_support
from fastfunc.estimators.nsb import NSB
from fastfunc.estimators.registry import resolve_method
from fastfunc.fingerprints import Fingerprints
from fastfunc.samples import Sampling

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
    quantity = partial(_intervals, NormalDist().inv_cdf((1 + float(level)) / 2))
    records = estimate(quantity, data, estimator, support, workers, **sampling)
    if not isinstance(records, tuple):
        records = [records[name] for name in records.dtype.names]
    return Interval(*(field / unit for field in records))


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


def _intervals(
    z: float, method: Method, fingerprints: Fingerprints, support: FloatArray | None, workers: int
) -> Array:
    """A record per stream, with the fields of `Interval`."""
    if isinstance(method, NSB):
        mean, deviation = method.posterior(fingerprints, support, workers)
        low, high = mean - z * deviation, mean + z * deviation
        return _records(mean, low, high, support, deviation)
    centre, below, above = estimates_and_margins(fingerprints, z, workers)
    centre = cap_at_support(centre, support)
    # Where the truth lies does not depend on the method: `jvhw` shares the better one's interval.
    own = centre if isinstance(method, Adaptive) else method.entropy(fingerprints, support, workers)
    return _records(own, centre - below, centre + above, support)


def _records(
    estimates: FloatArray,
    low: FloatArray,
    high: FloatArray,
    support: FloatArray | None,
    *rest: FloatArray,
) -> Array:
    low = np.minimum(np.maximum(low, 0.0), estimates)
    high = np.maximum(cap_at_support(high, support), estimates)
    fields = np.stack([estimates, low, high, *rest], axis=1)
    return np.ascontiguousarray(fields).view([("", np.float64)] * fields.shape[1])[:, 0]
