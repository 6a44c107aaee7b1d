"""Entropy, power sums and what follows from them."""

import math
from typing import Any, Unpack

from fastfunc.count.streams import Sampling
from fastfunc.errors import UsageError
from fastfunc.estimate import orders
from fastfunc.estimate.blockwise import estimate
from fastfunc.estimate.estimation import Estimation, real_number
from fastfunc.estimate.method import Method
from fastfunc.runtime.released import public


@public
def entropy(
    data: Any,
    *,
    method: str | Method = "jvhw",
    base: float | None = None,
    support: Any = None,
    workers: int | None = None,
    **sampling: Unpack[Sampling],
) -> Any:
    """Estimate the Shannon entropy of the source of each stream.

    Args:
        data: Samples, in any form that `from_samples` takes, or `Fingerprints`. Counts must come
            through `from_counts`.
        method: A method's name, or an object from `fastfunc.methods` with its parameters.
        base: None for nats, 2 for bits.
        support: The number of possible symbols: one number, or one per stream. Some methods need
            it; `jvhw` and `adaptive` only cap the result at its logarithm. Booleans have at
            most one bit under any method.
        workers: The number of threads.
        **sampling: `by`, `offsets`, `axis`, `weights` and `missing`, as in `from_samples`.

    Returns:
        A float for one stream and an array for a batch. An empty stream gives NaN.

    >>> entropy(["a", "b", "a", "b"], method="mle", base=2)
    1.0
    >>> entropy([[1, 1, 2], [5, 5]]).round(4)
    array([0.9698, 0.    ])
    """
    estimation = Estimation(method, base, support, workers)
    nats = estimate(orders.renyi_entropies, data, estimation, sampling)
    return nats if base is None else nats / estimation.unit


@public
def power_sum(
    data: Any,
    alpha: float,
    *,
    method: str | Method = "jvhw",
    support: Any = None,
    workers: int | None = None,
    **sampling: Unpack[Sampling],
) -> Any:
    """Estimate Σ p^α.

    Args:
        data: Samples or `Fingerprints`, as in `entropy`.
        alpha: The order α, above 0.
        method, support, workers, **sampling: As in `entropy`.

    Returns:
        A float for one stream and an array for a batch.

    >>> power_sum(["a", "b", "a", "b"], 2, method="mle")
    0.5
    """
    if not 0 < real_number(alpha, "alpha") < math.inf:
        raise UsageError(f"alpha must be positive and finite, not {alpha}")
    estimation = Estimation(method, None, support, workers, alpha=alpha)
    return estimate(orders.power_sums, data, estimation, sampling)


@public
def renyi(
    data: Any,
    alpha: float,
    *,
    method: str | Method = "jvhw",
    base: float | None = None,
    support: Any = None,
    workers: int | None = None,
    **sampling: Unpack[Sampling],
) -> Any:
    """Estimate the Rényi entropy ln(Σ p^α)/(1 − α).

    Args:
        data: Samples or `Fingerprints`, as in `entropy`.
        alpha: The order α. Order 1 is Shannon's. Order 0 is the logarithm of the symbols seen, and
            order ∞ the negative logarithm of the largest frequency, whatever the method.
        method, base, support, workers, **sampling: As in `entropy`.

    Returns:
        A float for one stream and an array for a batch.

    >>> renyi(["a", "a", "b", "c"], float("inf"), base=2)
    1.0
    """
    estimation = Estimation(method, base, support, workers, alpha=real_number(alpha, "alpha"))
    return estimate(orders.renyi_entropies, data, estimation, sampling) / estimation.unit


@public
def tsallis(
    data: Any,
    alpha: float,
    *,
    method: str | Method = "jvhw",
    support: Any = None,
    workers: int | None = None,
    **sampling: Unpack[Sampling],
) -> Any:
    """Estimate the Tsallis entropy (1 − Σ p^α)/(α − 1).

    Args:
        data: Samples or `Fingerprints`, as in `entropy`.
        alpha: The order α. Order 1 is Shannon's, in nats.
        method, support, workers, **sampling: As in `entropy`.

    Returns:
        A float for one stream and an array for a batch.

    >>> tsallis(["a", "b", "a", "b"], 3, method="mle")
    0.375
    """
    estimation = Estimation(method, None, support, workers, alpha=real_number(alpha, "alpha"))
    return estimate(orders.tsallis_entropies, data, estimation, sampling)


@public
def hill(
    data: Any,
    alpha: float,
    *,
    method: str | Method = "jvhw",
    support: Any = None,
    workers: int | None = None,
    **sampling: Unpack[Sampling],
) -> Any:
    """Estimate the Hill number, or effective number of symbols: exp of the Rényi entropy.

    Order 0 is not corrected for unseen symbols. To compare orders, use `diversity_profile`.

    Args:
        data: Samples or `Fingerprints`, as in `entropy`.
        alpha: The order, as in `renyi`.
        method, support, workers, **sampling: As in `entropy`.

    Returns:
        A float for one stream and an array for a batch.

    >>> round(hill(["a", "b", "c", "d"] * 5, 2, method="mle"), 12)
    4.0
    """
    estimation = Estimation(method, None, support, workers, alpha=real_number(alpha, "alpha"))
    return estimate(orders.hill_numbers, data, estimation, sampling)


@public
def gini_simpson(
    data: Any,
    *,
    method: str | Method = "jvhw",
    support: Any = None,
    workers: int | None = None,
    **sampling: Unpack[Sampling],
) -> Any:
    """Estimate 1 − Σ p², the chance that two samples differ. The default method has no bias.

    Args:
        data: Samples or `Fingerprints`, as in `entropy`.
        method, support, workers, **sampling: As in `entropy`.

    Returns:
        A float for one stream and an array for a batch.

    >>> round(gini_simpson(["a", "b", "a", "b"]), 4)
    0.6667
    """
    return tsallis(data, 2, method=method, support=support, workers=workers, **sampling)
