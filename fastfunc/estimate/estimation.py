"""Checks on the keywords that the estimating functions share."""

import math
import os
import sys
import warnings
from numbers import Real
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.errors import DataError, UndersampledWarning, UsageError
from fastfunc.estimate.method import Method
from fastfunc.runtime import PACKAGE
from fastfunc.runtime.arrays import FloatArray, frozen

UNDERSAMPLED_FROM, UNDERSAMPLED_COVERAGE = 50, 0.05


def real_number(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def nats_per_unit(base: float | None) -> float:
    """What to divide a result in nats by."""
    if base is None:
        return 1.0
    if not 1 < real_number(base, "base") < math.inf:
        raise UsageError(f"base must be above 1, such as 2 for bits, or None for nats; not {base}")
    return math.log(base)


def checked_order(alpha: float) -> float:
    order = real_number(alpha, "alpha")
    if not order >= 0:
        raise UsageError(f"alpha must be 0 or more, not {alpha}")
    return order


def require_support(method: Method, support: Any) -> None:
    """Say that a method lacks `support` before any data is read."""
    if support is None and method.needs_support:
        raise UsageError(
            f"method {method.name!r} needs support, the number of possible symbols; "
            "'jvhw' and 'adaptive' do without it"
        )


def checked_support(support: Any, fingerprints: Fingerprints) -> FloatArray | None:
    """One alphabet size per stream, from one number or an array in the result's shape."""
    if support is None:
        return None
    given = np.asarray(support)
    if given.dtype.kind not in "iuf" and not all(type(size) is int for size in given.flat):
        raise TypeError(f"support must be a whole number, or one per stream, not {support!r}")
    try:
        sizes = given.astype(np.float64)
    except OverflowError:
        raise UsageError("support must be below 1e308") from None
    wrong = ~np.isfinite(sizes) | (sizes < 1) | (sizes != np.floor(sizes))
    if wrong.any():
        raise UsageError(f"support must be a whole number of at least 1, not {given[wrong][0]}")
    if sizes.shape not in ((), fingerprints.shape):
        raise UsageError(
            f"support must be one number, or one per stream in the shape {fingerprints.shape}; "
            f"its shape is {sizes.shape}"
        )
    sizes = frozen(np.broadcast_to(sizes, fingerprints.shape).reshape(-1))
    if (too_small := sizes < fingerprints.observed).any():
        stream = int(too_small.argmax())
        where = f"stream {stream}" if fingerprints.shape else "the sample"
        raise DataError(
            f"support is {sizes[stream]:.0f}, but {where} has "
            f"{fingerprints.observed[stream]} distinct symbols"
        )
    return sizes


def warn_if_undersampled(fingerprints: Fingerprints, subject: str = "the sample") -> None:
    """Warn about a single stream. A batch reports `coverage` instead."""
    if fingerprints.shape != () or not len(fingerprints.counts) or fingerprints.counts[0] != 1:
        return
    n = int(fingerprints.counts @ fingerprints.multiplicities)
    repeats = n - int(fingerprints.multiplicities[0])
    if n >= UNDERSAMPLED_FROM and repeats / n < UNDERSAMPLED_COVERAGE:
        warnings.warn(
            f"{subject} is undersampled: {n - repeats} of its {n} values occur only once, "
            "so the true entropy may be far above any estimate",
            UndersampledWarning,
            stacklevel=first_outside_frame(),
        )


def first_outside_frame() -> int:
    frame, level, package = sys._getframe(1), 1, f"{PACKAGE}{os.sep}"
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    return level
