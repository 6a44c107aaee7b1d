"""Error bars for entropy that allow for bias as well as variance."""

from statistics import NormalDist

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.method import Supports, cap_at_support
from fastfunc.estimate.methods.adaptive import Adaptive, estimates_and_margins
from fastfunc.estimate.methods.nsb import NSB
from fastfunc.runtime.arrays import FloatArray


def interval_fields(
    estimation: Estimation, fingerprints: Fingerprints, support: Supports
) -> list[FloatArray]:
    """In nats: the estimates, the low and the high ends, and under `nsb` the deviations."""
    assert estimation.level is not None
    method, workers = estimation.method, estimation.workers
    z = NormalDist().inv_cdf((1 + estimation.level) / 2)
    ceiling = estimation.ceiling(support, always=True)
    if isinstance(method, NSB):
        mean, deviation = method.posterior(fingerprints, support, workers)
        mean = cap_at_support(mean, estimation.ceiling(None))
        return [*_ordered(mean, mean - z * deviation, mean + z * deviation, ceiling), deviation]
    centre, below, above = estimates_and_margins(fingerprints, z, workers)
    centre = cap_at_support(centre, ceiling)
    # Where the truth lies does not depend on the method, so `jvhw` uses `adaptive`'s interval.
    estimates = (
        centre if isinstance(method, Adaptive) else method.entropy(fingerprints, ceiling, workers)
    )
    return _ordered(estimates, centre - below, centre + above, ceiling)


def _ordered(
    estimates: FloatArray, low: FloatArray, high: FloatArray, support: Supports
) -> list[FloatArray]:
    """The estimates, and both ends: within the possible entropies, and around the estimates."""
    low = np.minimum(np.maximum(low, 0.0), estimates)
    return [estimates, low, np.maximum(cap_at_support(high, support), estimates)]
