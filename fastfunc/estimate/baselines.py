"""Baselines: the entropy that a key's earlier windows predict, and how far a window is from it.

A window's entropy is taken to be the key's level, plus a wander of variance s², plus a sampling
error of variance e². Level and s² depend only on the latest windows, so older ones can be dropped
without changing a score. Outliers are left out, until they are so many as to be the new level.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.series import Series
from fastfunc.errors import UsageError, whole_number
from fastfunc.estimate.estimation import real_number
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import BoolArray, FloatArray, IntArray, frozen
from fastfunc.runtime.jit import Out, kernel, loop

LEAST_WINDOWS, MOST_WINDOWS = 8, 10_000
# These were chosen on the logs of `python -m bench.changes`. Variances are in nats².
_NOISE = 4.0
_LEAST_WANDER, _FIRST_WANDER = 0.15**2, 0.35**2
_OUTLYING = 2.5**2
_ROUNDS = 2
_MEDIAN_SQUARE = 0.455  # of a standard normal
_STRIDE = 10_007  # a prime above `MOST_WINDOWS`
_GRAIN = 1 << 12


@dataclass(frozen=True)
class Scoring:
    """A caller's choices. A bad one is refused here, before any data is read."""

    baseline: int
    threshold: float
    every: bool  # whether usual windows get rows too
    prefix: str = ""

    def __post_init__(self) -> None:
        if not LEAST_WINDOWS <= whole_number(self.baseline, "baseline") <= MOST_WINDOWS:
            raise UsageError(
                f"{self.prefix}baseline must be from {LEAST_WINDOWS} to {MOST_WINDOWS:,} windows, "
                f"not {self.baseline}"
            )
        if not 0 < real_number(self.threshold, "threshold") < np.inf:
            raise UsageError(f"{self.prefix}threshold must be above 0, not {self.threshold}")


class Baselines(NamedTuple):
    """An entry for each window. The last three are NaN until its key has enough earlier ones."""

    entropies: FloatArray
    errors: FloatArray  # e²
    levels: Out[FloatArray]
    wanders: Out[FloatArray]  # s²
    doubts: Out[FloatArray]  # the variance of the level

    @property
    def deviations(self) -> FloatArray:
        """The standard deviation of a usual window's distance from the level."""
        return np.sqrt(self.wanders + self.errors + self.doubts)

    def scores(self, windows: Fingerprints) -> FloatArray:
        scores = (self.entropies - self.levels) / self.deviations
        # With no repeat at all, a window gives only a floor for its entropy.
        return np.where((windows.singletons == windows.sizes) & (scores < 0), 0.0, scores)


def fit_baselines(series: Series, entropies: FloatArray, length: int, workers: int) -> Baselines:
    windows = series.counted.fingerprints
    n, rare = windows.sizes, windows.singletons
    # Wider than an error bar, as lines come in bursts. The second term is for extrapolation.
    errors = _NOISE * (1 / n + (rare / n) ** 2 / (n - rare + 1))
    fitted = Baselines(frozen(entropies), errors, *np.full((3, len(n)), np.nan))

    def fit_span(firsts: IntArray) -> None:
        fit_levels(frozen(firsts), fitted, np.empty(length), np.empty(length))

    scheduler.run_on_runs(fit_span, series.firsts, workers, _GRAIN)
    return fitted


def usual_totals(
    series: Series, fitted: Baselines, length: int, wanted: BoolArray, workers: int
) -> tuple[IntArray, IntArray]:
    """In the baseline of each wanted window: the total of each of its symbols, and that of all."""
    usual, sizes = np.zeros(len(series.codes), np.int64), np.zeros(len(wanted), np.int64)
    pairs = tuple(map(frozen, (series.offsets, series.codes, series.totals)))
    pooled, wanted = np.zeros(len(wanted), np.bool_), frozen(wanted)

    def pool_span(firsts: IntArray) -> None:
        pool = np.zeros(len(series.alphabet), np.int64)
        pool_symbols(frozen(firsts), length, fitted, wanted, pairs, pool, pooled, usual, sizes)

    scheduler.run_on_runs(pool_span, series.firsts, workers, max(_GRAIN, len(wanted) // workers))
    return usual, sizes


@loop
def _weighted_median(values: FloatArray, weights: FloatArray, size: int) -> float:
    """The least value that has half of the weight at or below it."""
    half = 0.0
    for place in range(size):
        half += weights[place] / 2
    low, high = -np.inf, np.inf
    for turn in range(size):
        pivot = values[turn * _STRIDE % size]  # out of order, or a trend would take size² steps
        if low < pivot < high:
            below = 0.0
            for place in range(size):
                below += weights[place] * (values[place] <= pivot)
            low, high = (low, pivot) if below >= half else (pivot, high)
    return high


@loop
def _is_usual(fitted: Baselines, window: int, level: float, wander: float) -> bool:
    return (fitted.entropies[window] - level) ** 2 <= _OUTLYING * (wander + fitted.errors[window])


@loop
def _fit(
    fitted: Baselines, first: int, window: int, values: FloatArray, weights: FloatArray
) -> None:
    """Start from medians, and go on to the weighted means of the windows that are near them."""
    size, entropies, errors = window - first, fitted.entropies, fitted.errors
    for place in range(size):
        values[place] = entropies[first + place]
        weights[place] = 1 / np.sqrt(_FIRST_WANDER + errors[first + place])
    level = _weighted_median(values, weights, size)
    for place in range(size):
        values[place] = (values[place] - level) ** 2 / _MEDIAN_SQUARE - errors[first + place]
    wander, total = max(_weighted_median(values, weights, size), 0.0) + _LEAST_WANDER, 0.0
    for _ in range(_ROUNDS):
        total = shift = squares = 0.0
        for earlier in range(first, window):
            if _is_usual(fitted, earlier, level, wander):
                weight, distance = 1 / (wander + errors[earlier]), entropies[earlier] - level
                total += weight
                shift += weight * distance
                squares += weight * (distance * distance - errors[earlier])
        level += shift / total
        wander = max(squares / total - (shift / total) ** 2, 0.0) + _LEAST_WANDER
    fitted.levels[window], fitted.wanders[window], fitted.doubts[window] = level, wander, 1 / total


@kernel
def fit_levels(
    firsts: IntArray, fitted: Baselines, values: Out[FloatArray], weights: Out[FloatArray]
) -> None:
    """Fit each window's baseline, from at most len(values) earlier windows of its key."""
    length = len(values)
    for key in range(len(firsts) - 1):
        for window in range(firsts[key] + LEAST_WINDOWS, firsts[key + 1]):
            _fit(fitted, max(firsts[key], window - length), window, values, weights)


@kernel
def pool_symbols(
    firsts: IntArray,
    length: int,
    fitted: Baselines,
    wanted: BoolArray,
    pairs: tuple[IntArray, IntArray, IntArray],
    pool: Out[IntArray],
    pooled: Out[BoolArray],
    usual: Out[IntArray],
    sizes: Out[IntArray],
) -> None:
    """`pool` has the totals of the windows that are `pooled`, and is empty after each key."""
    offsets, codes, totals = pairs
    for key in range(len(firsts) - 1):
        oldest, size, end = firsts[key], 0, firsts[key + 1]
        for window in range(oldest + LEAST_WINDOWS, end + 1):
            if window < end and not wanted[window]:
                continue
            for earlier in range(oldest, window):
                belongs = window - length <= earlier and window < end
                belongs = belongs and _is_usual(
                    fitted, earlier, fitted.levels[window], fitted.wanders[window]
                )
                if belongs != pooled[earlier]:
                    pooled[earlier], sign = belongs, 1 if belongs else -1
                    for pair in range(offsets[earlier], offsets[earlier + 1]):
                        pool[codes[pair]] += sign * totals[pair]
                        size += sign * totals[pair]
            if window < end:
                oldest, sizes[window] = max(oldest, window - length), size
                for pair in range(offsets[window], offsets[window + 1]):
                    usual[pair] = pool[codes[pair]]
