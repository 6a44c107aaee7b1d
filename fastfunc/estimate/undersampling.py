"""Telling when nearly every sample is a new symbol, so that no estimator can judge."""

import math
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.errors import UndersampledWarning, warn
from fastfunc.runtime.arrays import BoolArray, FloatArray, IntArray

_LEAST_SAMPLES, _LEAST_COVERAGE = 50, 0.05
# A stream is also too short if it is mostly singletons, with fewer other samples than this.
_LEAST_REPEATED = 20
_MOST_NAMED = 5


def _too_few_repeats(n: Any, singletons: Any) -> Any:
    return (n >= _LEAST_SAMPLES) & (n - singletons < _LEAST_COVERAGE * n)


def _too_short(n: Any, singletons: Any) -> Any:
    return (2 * singletons > n) & (n - singletons < _LEAST_REPEATED)


def is_undersampled(fingerprints: Fingerprints) -> BoolArray:
    return _too_few_repeats(fingerprints.sizes, fingerprints.singletons)


def _size_and_singletons(fingerprints: Fingerprints) -> tuple[int, int]:
    """Of a single stream that has singletons, and otherwise zeros."""
    counts, multiplicities = fingerprints.counts, fingerprints.multiplicities
    if fingerprints.shape != () or not len(counts) or counts[0] != 1:
        return 0, 0
    return int(counts @ multiplicities), int(multiplicities[0])


def warn_if_undersampled(fingerprints: Fingerprints, subject: str = "the sample") -> None:
    """Warn about a single stream. A batch reports `coverage` instead."""
    n, singletons = _size_and_singletons(fingerprints)
    if _too_few_repeats(n, singletons):
        warn(
            f"{subject} is undersampled: {singletons} of its {n} values occur only once, "
            "so the true entropy may be far above any estimate; "
            "use more samples or coarser symbols",
            UndersampledWarning,
        )


def warn_if_extrapolated(fingerprints: Fingerprints, entropy: Callable[[], FloatArray]) -> None:
    """Warn about a single short stream if most of the symbols that `entropy` implies are unseen."""
    n, singletons = _size_and_singletons(fingerprints)
    if not _too_short(n, singletons) or _too_few_repeats(n, singletons):
        return
    if (nats := entropy()[0]) > math.log(2 * fingerprints.distinct):
        warn(
            f"the sample is short, and its estimate is mostly extrapolation: {n} values of "
            f"{fingerprints.distinct} symbols give {math.exp(min(nats, 700)):.3g} effective ones. "
            "Pass support= if you know how many symbols are possible, or method='mle' for the "
            "entropy of the data itself; entropy_interval shows how little is known",
            UndersampledWarning,
        )


def low_coverage_note(n: IntArray, coverage: FloatArray) -> str | None:
    """One line on how many rows of a table of results cannot be trusted; None if all can."""
    singletons = np.rint(n * (1 - coverage))  # NaN for an empty row, which has no estimate
    rows = np.count_nonzero(_too_few_repeats(n, singletons) | _too_short(n, singletons))
    if not rows:
        return None
    subject = "the row" if len(n) == 1 else f"{rows:,} of {len(n):,} rows"
    return (
        f"{subject} {'has' if rows == 1 else 'have'} too little coverage to "
        "trust: most values occur only once, so an estimate is mostly extrapolation"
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
