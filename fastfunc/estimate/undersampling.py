"""Telling when nearly every sample is a new symbol, so that no estimator can judge."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.errors import UndersampledWarning, warn
from fastfunc.runtime.arrays import BoolArray

_LEAST_SAMPLES, _LEAST_COVERAGE = 50, 0.05
_MOST_NAMED = 5


def _too_few_repeats(n: Any, singletons: Any) -> Any:
    return (n >= _LEAST_SAMPLES) & (n - singletons < _LEAST_COVERAGE * n)


def is_undersampled(fingerprints: Fingerprints) -> BoolArray:
    return _too_few_repeats(fingerprints.sizes, fingerprints.singletons)


def warn_if_undersampled(fingerprints: Fingerprints, subject: str = "the sample") -> None:
    """Warn about a single stream. A batch reports `coverage` instead."""
    counts, multiplicities = fingerprints.counts, fingerprints.multiplicities
    if fingerprints.shape != () or not len(counts) or counts[0] != 1:
        return
    n, singletons = int(counts @ multiplicities), int(multiplicities[0])
    if _too_few_repeats(n, singletons):
        warn(
            f"{subject} is undersampled: {singletons} of its {n} values occur only once, "
            "so the true entropy may be far above any estimate",
            UndersampledWarning,
        )


def warn_of(subjects: Iterable[str], number: int) -> None:
    """One warning for `number` undersampled columns or pairs, naming the first few."""
    if not number:
        return
    named = ", ".join(islice(subjects, _MOST_NAMED))
    more = f" and {number - _MOST_NAMED} more" if number > _MOST_NAMED else ""
    verb, whose = ("is", "its") if number == 1 else ("are", "their")
    warn(
        f"{named}{more} {verb} undersampled: over {1 - _LEAST_COVERAGE:.0%} of {whose} "
        f"values occur only once, so no estimator can judge {whose} dependence",
        UndersampledWarning,
    )
