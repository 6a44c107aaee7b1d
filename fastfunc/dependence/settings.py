"""The keywords that every measure of dependence shares, and the arithmetic on its entropies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.errors import DataError, UsageError
from fastfunc.estimate.estimation import checked_support, nats_per_unit, require_support
from fastfunc.estimate.method import Method
from fastfunc.estimate.methods import resolve_method
from fastfunc.runtime.arrays import BoolArray, FloatArray, frozen
from fastfunc.runtime.scheduler import resolve_workers


@dataclass(frozen=True)
class Settings:
    method: Method
    unit: float
    clip: bool
    workers: int

    @classmethod
    def checked(
        cls, method: str | Method, base: float | None, support: Any, clip: bool, workers: int | None
    ) -> "Settings":
        estimator = resolve_method(method)
        require_support(estimator, support)
        if not isinstance(clip, bool | np.bool_):
            raise TypeError(f"clip must be True or False, not {clip!r}")
        return cls(estimator, nats_per_unit(base), bool(clip), resolve_workers(workers))

    def entropy(self, fingerprints: Fingerprints, *supports: FloatArray | None) -> FloatArray:
        """The entropies of joint symbols whose parts have these supports; NaN if not finite.

        An infinite entropy says nothing about a difference of entropies.
        """
        sizes = self._joint_support(supports)
        entropies = self.method.entropy(fingerprints, sizes, self.workers)
        return np.where(np.isfinite(entropies), entropies, np.nan)

    def _joint_support(self, supports: Sequence[FloatArray | None]) -> FloatArray | None:
        known = [support for support in supports if support is not None]
        if not known:
            return None
        with np.errstate(over="ignore"):
            sizes = np.prod(known, axis=0)
        if self.method.needs_support and np.isinf(sizes).any():
            raise UsageError(
                f"method {self.method.name!r} needs the number of possible joint symbols, and "
                "with this support it is above 1e308; 'jvhw' and 'adaptive' do without it"
            )
        return frozen(np.minimum(sizes, np.finfo(np.float64).max))

    def finished(self, nats: FloatArray) -> FloatArray:
        """A raw estimate as the caller asked for it."""
        return (np.maximum(nats, 0.0) if self.clip else nats) / self.unit


def zero_where_constant(nats: FloatArray, *constant: BoolArray) -> FloatArray:
    """A variable that never changes carries no information, whatever a method's prior says."""
    return np.where(np.logical_or.reduce(constant), 0.0, nats)


def support_of(name: str, support: Any, fingerprints: Fingerprints) -> FloatArray | None:
    """`checked_support`, with the variable named when its symbols do not fit."""
    try:
        return checked_support(support, fingerprints)
    except DataError as error:
        raise DataError(f"{name}: {error}") from None


def support_per_variable(support: Any, names: Sequence[str]) -> list[Any]:
    """One entry per variable, from one number for all or a sequence in their order."""
    if not isinstance(support, list | tuple) and np.ndim(support) == 0:
        return [support] * len(names)
    if len(support) != len(names) or any(entry is None for entry in support):
        raise UsageError(
            f"support must be one number for all variables, or one entry for each of "
            f"({', '.join(names)}); an entry may be an array with one number per stream"
        )
    return list(support)
