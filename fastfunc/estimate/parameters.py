"""Checks on the fields of a method's object, and on the supports that it is given."""

from numbers import Integral, Real

import numpy as np

from fastfunc.errors import UsageError
from fastfunc.estimate.method import Method
from fastfunc.runtime.arrays import FloatArray, frozen

# Leaves room to multiply by a pseudocount without overflow.
LARGEST_SUPPORT = 1e250


def check_real(method: Method, field: str, least: float, most: float) -> None:
    """Require a number in this range, and store it as a float."""
    _check(method, field, Real, "a number", least, most)
    object.__setattr__(method, field, float(getattr(method, field)))


def check_whole(method: Method, field: str, least: int, most: int) -> None:
    """Require a whole number in this range, and store it as an int."""
    _check(method, field, Integral, "a whole number", least, most)
    object.__setattr__(method, field, int(getattr(method, field)))


def _check(method: Method, field: str, kind: type, noun: str, least: float, most: float) -> None:
    value = getattr(method, field)
    rule = f"{type(method).__name__}'s {field} must be {noun} from {least} to {most}, not {value!r}"
    if isinstance(value, bool) or not isinstance(value, kind):
        raise TypeError(rule)
    if not least <= getattr(method, field) <= most:
        raise UsageError(rule)


def usable_support(
    method: Method, support: FloatArray | None, largest: float = LARGEST_SUPPORT
) -> FloatArray:
    """The supports, as a kernel takes them, for a method that cannot do without."""
    assert support is not None  # `Estimation` has seen to that
    if support.max(initial=1) > largest:
        raise UsageError(
            f"method {method.name!r} takes a support of at most {largest:g}, not {support.max():g}"
        )
    return frozen(support, np.float64)
