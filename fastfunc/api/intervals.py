"""`entropy_interval`: an estimate with its error bars."""

from dataclasses import dataclass
from typing import Any, Unpack

from fastfunc.count.streams import Sampling
from fastfunc.estimate.blockwise import as_fingerprints
from fastfunc.estimate.estimation import Estimation, real_number, support_for
from fastfunc.estimate.intervals import interval_fields
from fastfunc.estimate.method import Method
from fastfunc.estimate.undersampling import warn_if_undersampled
from fastfunc.runtime.released import public


@public
@dataclass(frozen=True)
class Interval:
    """An estimate and the ends of its interval: floats for one stream, arrays for a batch.

    `deviation` is the posterior standard deviation under `nsb`, and None under other methods.
    """

    estimate: Any
    low: Any
    high: Any
    deviation: Any = None


@public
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
        data: Samples or `Fingerprints`, as in `entropy`.
        level: How often the interval should hold the truth, from 0.5 to 0.99.
        method: "jvhw", "adaptive", or "nsb" for its posterior interval.
        base, support, workers, **sampling: As in `entropy`.

    Returns:
        `.estimate`, `.low` and `.high`. Where the sample puts no bound on the entropy, `.high`
        is infinite, or the logarithm of `support`. An empty stream gives NaN.

    >>> coin = entropy_interval([0] * 9000 + [1] * 1000, base=2)
    >>> round(coin.low, 2), round(coin.estimate, 2), round(coin.high, 2)
    (0.45, 0.47, 0.49)
    >>> entropy_interval(["a", "b", "c"]).high
    inf
    """
    estimation = Estimation(method, base, support, workers, level=real_number(level, "level"))
    fingerprints = as_fingerprints(data, sampling, estimation.workers)
    estimation = estimation.within(fingerprints.possible)
    fields = interval_fields(estimation, fingerprints, support_for(support, fingerprints))
    warn_if_undersampled(fingerprints)
    return Interval(*(fingerprints.shaped(field / estimation.unit) for field in fields))
