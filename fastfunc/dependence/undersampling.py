"""Warnings about tables, which may have too many columns for one warning each."""

import warnings
from collections.abc import Iterable
from itertools import islice

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.errors import UndersampledWarning
from fastfunc.estimate.estimation import (
    UNDERSAMPLED_COVERAGE,
    UNDERSAMPLED_FROM,
    first_outside_frame,
)
from fastfunc.runtime.arrays import BoolArray

_MOST_NAMED = 5


def is_undersampled(fingerprints: Fingerprints) -> BoolArray:
    n = fingerprints.sizes
    return (n >= UNDERSAMPLED_FROM) & (n - fingerprints.singletons < UNDERSAMPLED_COVERAGE * n)


def warn_of(subjects: Iterable[str], number: int) -> None:
    """One warning for `number` undersampled columns or pairs, naming the first few."""
    if not number:
        return
    named = ", ".join(islice(subjects, _MOST_NAMED))
    more = f" and {number - _MOST_NAMED} more" if number > _MOST_NAMED else ""
    verb, whose = ("is", "its") if number == 1 else ("are", "their")
    warnings.warn(
        f"{named}{more} {verb} undersampled: over {1 - UNDERSAMPLED_COVERAGE:.0%} of {whose} "
        f"values occur only once, so no estimator can judge {whose} dependence",
        UndersampledWarning,
        stacklevel=first_outside_frame(),
    )
