"""What to estimate, and how: one value for every function and command, checked when it is made."""

import math
from collections.abc import Callable
from copy import copy
from numbers import Real
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.errors import DataError, UsageError
from fastfunc.estimate.method import Method, Supports
from fastfunc.estimate.methods import resolve_method
from fastfunc.runtime.arrays import FloatArray, frozen
from fastfunc.runtime.scheduler import resolve_workers

LOWEST_LEVEL, HIGHEST_LEVEL = 0.5, 0.99
# Dividing by 1 − α amplifies rounding, so this close to 1 the limit is the better answer.
SHANNON_BAND = 1e-6
# No stream has this many samples, so only its commonest symbol matters.
ENDLESS_ORDER = 1e19


class Estimation:
    """A caller's choices. A bad one is refused here, before any data is read.

    `alpha` is a Rényi order and `level` that of an interval. In messages, the name of an argument
    starts with `prefix`, which for a command is "--".
    """

    possible: int | None = None  # as in `Fingerprints`

    def __init__(
        self,
        method: str | Method = "jvhw",
        base: float | None = None,
        support: Any = None,
        workers: int | None = None,
        *,
        alpha: float | None = None,
        level: float | None = None,
        clip: bool = True,
        prefix: str = "",
    ) -> None:
        self.method, self.workers = resolve_method(method), resolve_workers(workers)
        self.base, self.support, self.clip = base, support, bool(clip)
        self.unit = 1.0 if base is None else _nats_per_unit(base, prefix)
        if not isinstance(clip, bool | np.bool_):
            raise TypeError(f"clip must be True or False, not {clip!r}")
        if support is None and self.method.needs_support:
            spell = str if prefix else repr
            raise UsageError(
                f"{prefix}method {spell(self.method.name)} needs {prefix}support, the number of "
                f"possible symbols; {spell('jvhw')} and {spell('adaptive')} do without it"
            )
        if np.isscalar(support):  # an array is checked later, against the data's shape
            checked_support(support, (), prefix)
        if alpha is not None and level is not None:
            raise UsageError("intervals are for Shannon entropy: give alpha or interval, not both")
        self.alpha = 1.0 if alpha is None else _checked_order(alpha, self.method)
        self.level = None if level is None else _checked_level(level, self.method)

    def with_workers(self, workers: int) -> "Estimation":
        other = copy(self)
        other.workers = workers
        return other

    def within(self, possible: int | None) -> "Estimation":
        """A copy that caps every method's result at `possible` symbols, such as 2 for booleans."""
        if possible is None:
            return self
        other = copy(self)
        other.possible = possible
        return other

    def ceiling(self, support: Supports, always: bool = False) -> Supports:
        """The number of symbols to cap at. It heeds `support` if the method caps, or `always`."""
        support = support if always or self.method.caps_at_support else None
        if self.possible is None:
            return support
        return np.minimum([np.inf] if support is None else support, self.possible)

    def finished(self, nats: FloatArray) -> FloatArray:
        """A difference of entropies in the caller's unit, and raised to 0 if `clip` is set."""
        return (np.maximum(nats, 0.0) if self.clip else nats) / self.unit


def is_shannon(alpha: float) -> bool:
    return abs(alpha - 1) <= SHANNON_BAND


def real_number(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def _nats_per_unit(base: float, prefix: str) -> float:
    if not 1 < real_number(base, "base") < math.inf:
        nats = "" if prefix else " or None for nats;"
        raise UsageError(f"{prefix}base must be above 1, such as 2 for bits,{nats} not {base}")
    return math.log(base)


def _checked_order(alpha: float, method: Method) -> float:
    if not (order := real_number(alpha, "alpha")) >= 0:
        raise UsageError(f"alpha must be 0 or more, not {order:g}")
    if 0 < order < ENDLESS_ORDER and not is_shannon(order) and not method.has_power_sums():
        raise method.only_shannon()
    return order


def _checked_level(level: float, method: Method) -> float:
    if not LOWEST_LEVEL <= real_number(level, "level") <= HIGHEST_LEVEL:
        share = "" if 0 < level < 1 else ". It is a share between 0 and 1"
        raise UsageError(
            f"an interval's level must be from {LOWEST_LEVEL} to {HIGHEST_LEVEL}, "
            f"such as 0.95; not {level}{share}"
        )
    if method.name not in ("jvhw", "adaptive", "nsb"):
        raise UsageError(f"method {method.name!r} has no interval; use 'jvhw', 'adaptive' or 'nsb'")
    return float(level)


def checked_support(support: Any, shape: tuple[int, ...], prefix: str = "") -> FloatArray | None:
    """One alphabet size per stream, from one number or an array in the result's shape."""
    if support is None:
        return None
    given = np.asarray(support)
    if given.dtype.kind not in "iuf" and not all(type(size) is int for size in given.flat):
        raise TypeError(f"support must be a whole number, or one per stream, not {support!r}")
    try:
        sizes = given.astype(np.float64)
    except OverflowError:
        raise UsageError(f"{prefix}support must be below 1e308") from None
    if (wrong := ~np.isfinite(sizes) | (sizes < 1) | (sizes != np.floor(sizes))).any():
        raise UsageError(
            f"{prefix}support must be a whole number of at least 1, not {given[wrong][0]}"
        )
    if sizes.shape not in ((), shape):
        raise UsageError(
            f"support must be one number, or one per stream in the shape {shape}; "
            f"its shape is {sizes.shape}"
        )
    return frozen(np.broadcast_to(sizes, shape).reshape(-1))


def support_for(
    support: Any, fingerprints: Fingerprints, subject: Callable[[int], str] | None = None
) -> FloatArray | None:
    """`checked_support`, with room for the symbols seen. `subject` names a stream in a message."""
    sizes = checked_support(support, fingerprints.shape)
    if sizes is not None and (too_small := sizes < fingerprints.observed).any():
        at = int(too_small.argmax())
        where = subject(at) if subject else f"stream {at}" if fingerprints.shape else "the sample"
        seen = fingerprints.observed[at]
        raise DataError(f"support is {sizes[at]:.0f}, but {where} has {seen} distinct symbols")
    return sizes
