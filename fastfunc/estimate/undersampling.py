"""Telling when nearly every sample is a new symbol, so that no estimator can judge."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.errors import UndersampledWarning, warn
from fastfunc.runtime.arrays import BoolArray, FloatArray, IntArray

_LEAST_SAMPLES, _LEAST_COVERAGE = 50, 0.05
# A stream is also too short if it is mostly singletons, with fewer other samples than this.
_LEAST_REPEATED = 20
_ADVICE = (
    "Pass support= if you know how many symbols are possible, or method='mle' for the entropy of "
    "the data itself; entropy_interval shows how little is known"
)


def too_few_repeats(n: Any, singletons: Any) -> Any:
    return (n >= _LEAST_SAMPLES) & (n - singletons < _LEAST_COVERAGE * n)


def _too_short(n: Any, singletons: Any) -> Any:
    return (2 * singletons > n) & (n - singletons < _LEAST_REPEATED)


def is_undersampled(fingerprints: Fingerprints) -> BoolArray:
    return too_few_repeats(fingerprints.sizes, fingerprints.singletons)


def _size_and_singletons(fingerprints: Fingerprints) -> tuple[int, int]:
    """Of a single stream that has singletons, and otherwise zeros."""
    counts, multiplicities = fingerprints.counts, fingerprints.multiplicities
    if fingerprints.shape != () or not len(counts) or counts[0] != 1:
        return 0, 0
    return int(counts @ multiplicities), int(multiplicities[0])


def warn_if_undersampled(fingerprints: Fingerprints, subject: str = "the sample") -> None:
    """Warn about a single stream. A batch reports `coverage` instead."""
    n, singletons = _size_and_singletons(fingerprints)
    if too_few_repeats(n, singletons):
        warn(
            f"{subject} is undersampled: {singletons} of its {n} values occur only once, "
            "so the true entropy may be far above any estimate; "
            "use more samples or coarser symbols",
            UndersampledWarning,
        )


def warn_if_extrapolated(
    fingerprints: Fingerprints, entropy: Callable[[], FloatArray], advice: str = _ADVICE
) -> None:
    """Warn about a single short stream if most of the symbols that `entropy` implies are unseen."""
    n, singletons = _size_and_singletons(fingerprints)
    if not _too_short(n, singletons) or too_few_repeats(n, singletons):
        return
    if (nats := entropy()[0]) > math.log(2 * fingerprints.distinct):
        warn(
            f"the sample is short, and its estimate is mostly extrapolation: {n} values of "
            f"{fingerprints.distinct} symbols give {math.exp(min(nats, 700)):.3g} effective ones. "
            f"{advice}",
            UndersampledWarning,
        )


def has_low_coverage(n: IntArray, coverage: FloatArray) -> BoolArray:
    """Which rows of a table of results cannot be trusted."""
    singletons = np.rint(n * (1 - coverage))  # NaN for an empty row, which has no estimate
    return too_few_repeats(n, singletons) | _too_short(n, singletons)
