"""Bounding and normalizing a measure of dependence by the entropies of its variables.

A bound applies to the result alone. Capping one term of a difference would shift the difference.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastfunc.errors import UsageError
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.method import Supports
from fastfunc.runtime.arrays import BoolArray, FloatArray

_SCALES: dict[str, Callable[[FloatArray, FloatArray], FloatArray]] = {
    "arithmetic": lambda x, y: (x + y) / 2,
    "geometric": lambda x, y: np.sqrt(x * y),
    "min": np.minimum,
    "max": np.maximum,
    "target": lambda x, y: y,
}


class Marginal(NamedTuple):
    """One variable, in each stream."""

    entropy: FloatArray  # as it enters a sum: neither capped nor clipped
    ceiling: Any  # from `ceiling_of`
    constant: BoolArray

    def capped(self) -> FloatArray:
        """The entropy as a caller gets it: at most the ceiling, and 0 for a constant."""
        return np.where(self.constant, 0.0, np.minimum(self.entropy, self.ceiling))


def ceiling_of(estimation: Estimation, support: Supports, size: Any) -> Any:
    """The most entropy that a variable can have, by its `type_size` and by its support.

    Without clipping, the support binds only the methods that cap an entropy at it.
    """
    binding = estimation.ceiling(support, always=estimation.clip)
    return np.log(size if binding is None else np.minimum(binding, size))


def within(estimation: Estimation, nats: FloatArray, *variables: Marginal) -> FloatArray:
    """Bound a measure that cannot exceed the entropy of any of these variables.

    A variable that never changes carries no information, whatever a method's prior says.
    """
    for entropy, ceiling, _ in variables:
        nats = np.minimum(nats, np.fmin(entropy, ceiling) if estimation.clip else ceiling)
    return np.where(np.logical_or.reduce([each.constant for each in variables]), 0.0, nats)


def check_normalize(normalize: Any) -> None:
    if normalize is not None and not (isinstance(normalize, str) and normalize in _SCALES):
        choices = ", ".join(map(repr, _SCALES))
        raise UsageError(f"normalize must be None or one of {choices}, not {normalize!r}")


def normalized(nats: FloatArray, normalize: str | None, x: Marginal, y: Marginal) -> FloatArray:
    """The information as a share of the entropies, and 0 where they leave nothing to share."""
    if normalize is None:
        return nats
    scale = _SCALES[normalize](np.maximum(x.capped(), 0), np.maximum(y.capped(), 0))
    return nats / np.where(scale == 0, np.inf, scale) + 0.0


def in_unit(estimation: Estimation, found: FloatArray, normalize: str | None) -> FloatArray:
    """What `normalized` gave, as the caller gets it. A share has no unit."""
    if normalize is None:
        return estimation.finished(found)
    return np.maximum(found, 0.0) if estimation.clip else found
