"""Jiao, Venkat, Han and Weissman (2015), as published.

With Δ = c1 ln n/n, a symbol whose frequency is at most 2Δ gets an unbiased estimate of the best
approximation of degree c2 ln n on [0, 4Δ], and any other the corrected plug-in.

In the kernels, an order α of 1 stands for entropy, and `reach` is nΔ.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastfunc.count.fingerprints import Entries, Fingerprints
from fastfunc.errors import UsageError
from fastfunc.estimate.falling import (
    HIGHEST_DEGREE,
    POISSON,
    Polynomials,
    falling_sum,
    new_digits,
    polynomials,
)
from fastfunc.estimate.method import Method, Supports, check_field
from fastfunc.estimate.methods.jvhw import JVHW, is_smooth
from fastfunc.estimate.sums import Memo, entries_of, new_memo, recall, sample_size
from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.draws import absorb, binomial
from fastfunc.runtime.jit import Out, Uint64Array, helper, kernel, loop

ENTROPY = 1.0
# Half of j is within this many times √j of j/2, which is ten deviations.
_SPREAD = 5


@dataclass(frozen=True)
class JVHWPaper(Method):
    """The paper's own constants, for reproducing it. `jvhw` is the more accurate.

    Args:
        c1: Sets the interval of approximation, [0, 4 c1 ln n/n].
        c2: Sets the degree, c2 ln n rounded.
        split: Use the form that the theorems are about, in which a random half of the samples
            chooses each symbol's regime and the other half estimates.
        seed: Chooses the halves.
    """

    c1: float = 0.2
    c2: float = 0.7
    split: bool = False
    seed: int = 0

    summary = "The minimax estimator with the constants printed in the paper"
    blockwise = True

    def __post_init__(self) -> None:
        check_field(self, "c1", float, 0.001, 1000)
        check_field(self, "c2", float, 0.001, 1000)
        check_field(self, "seed", int, 0, 2**63 - 1)
        if not isinstance(self.split, bool | np.bool_):
            raise TypeError(f"JVHWPaper's split must be True or False, not {self.split!r}")

    def entropy(self, fingerprints: Fingerprints, support: Supports, workers: int) -> FloatArray:
        return self._sums(fingerprints, None, workers)

    def power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        if is_smooth(alpha):
            return JVHW().power_sum(fingerprints, alpha, workers)
        return self._sums(fingerprints, alpha, workers)

    def log_power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        if is_smooth(alpha):
            return JVHW().log_power_sum(fingerprints, alpha, workers)
        return super().log_power_sum(fingerprints, alpha, workers)

    def _sums(self, fingerprints: Fingerprints, alpha: float | None, workers: int) -> FloatArray:
        sizes = fingerprints.sizes / 2 if self.split else fingerprints.sizes
        degrees = np.maximum(self.c2 * np.log(np.maximum(sizes, 1)) + 0.5, 1).astype(np.int64)
        if (degree := degrees.max(initial=1)) > HIGHEST_DEGREE:
            raise UsageError(
                f"c2 = {self.c2} asks for degree {degree} at n = {fingerprints.sizes.max()}, "
                f"and the highest is {HIGHEST_DEGREE}"
            )
        shared = polynomials(alpha, degrees), ENTROPY if alpha is None else alpha, self.c1
        run = (split_paper_sums, *shared, self.seed) if self.split else (paper_sums, *shared)
        scratch = _split_scratch if self.split else _scratch
        return fingerprints.evaluate(*run, workers=workers, per_stream=[degrees], scratch=scratch)


def _scratch(entries: Entries) -> tuple[Memo, IntArray]:
    return new_memo(entries), new_digits()


class _SplitScratch(NamedTuple):
    state: Uint64Array  # of the coins
    halves: IntArray
    shares: IntArray
    odds: FloatArray  # P(X ≤ x)/P(X = x), for each of `halves`
    digits: IntArray


def _split_scratch(entries: Entries) -> _SplitScratch:
    span = slice(entries.offsets[0], entries.offsets[-1])
    widths = 2 * _SPREAD * np.sqrt(entries.counts[span]) + 4
    room = int(np.minimum(entries.multiplicities[span], widths).max(initial=0))
    halves, shares = np.empty((2, room), np.int64)
    return _SplitScratch(np.empty(1, np.uint64), halves, shares, np.empty(room), new_digits())


@loop
def _upper(j: int, n: float, alpha: float) -> float:
    """The plug-in with its first-order correction."""
    if alpha == ENTROPY:
        return j / n * math.log(n / j) + 0.5 / n
    return (j / n) ** alpha * (1 + alpha * (1 - alpha) / (2.0 * j))


@loop
def _lower(polynomial: float, j: int, n: float, alpha: float, reach: float) -> float:
    """Carries a polynomial's estimate from [0, 1] to [0, 4Δ]."""
    width = 4 * reach / n
    if alpha == ENTROPY:
        return width * polynomial - j / n * math.log(width)
    return width**alpha * polynomial


@kernel
def paper_sums(
    entries: Entries,
    degrees: IntArray,
    table: Polynomials,
    alpha: float,
    c1: float,
    scratch: Out[tuple[Memo, IntArray]],
    out: Out[FloatArray],
) -> None:
    """The form of the paper's experiments."""
    (tags, weights), digits = scratch
    for stream in range(len(out)):
        degree = degrees[stream]
        n = sample_size(entries, stream)
        total = 0.0 if n else np.nan
        for entry in entries_of(entries, stream):
            j = entries.counts[entry]
            slot, known = recall(tags, n, 0, j)
            if not known:
                reach = c1 * math.log(n)
                if j > 2 * reach:
                    weights[slot] = _upper(j, float(n), alpha)
                else:
                    polynomial = falling_sum(table, degree, j, n, 4 * reach, digits)
                    weights[slot] = _lower(polynomial, j, float(n), alpha, reach)
            total += entries.multiplicities[entry] * weights[slot]
        out[stream] = total


@helper
def _split_weight(
    table: Polynomials,
    degree: int,
    x: int,
    y: int,
    n: float,
    alpha: float,
    reach: float,
    digits: IntArray,
) -> float:
    """For a symbol seen x times in the half that estimates, and y in the half that chooses."""
    if y <= 2 * reach:
        constant = table.rounded[table.rows[degree]]
        polynomial = falling_sum(table, degree, x, POISSON, 4 * reach, digits) - constant
        return min(_lower(polynomial, x, n, alpha, reach), 1.0)
    s = min(4 * x / reach - 1, 1.0)
    if s <= 0:
        return 0.0
    interpolation = s**5 * (126 + s * (-420 + s * (540 + s * (-315 + s * 70))))
    return interpolation * _upper(x, n, alpha)


@helper
def _split_counts(j: int, symbols: int, scratch: _SplitScratch) -> int:
    """Split `symbols` counts of j by fair coins into first `halves`, with the `shares` of each.

    Returns how many of those it wrote.
    """
    state, halves, shares, odds, _ = scratch
    spread = int(_SPREAD * math.sqrt(j)) + 1
    least, most = max(j // 2 - spread, 0), min(j // 2 + spread, j)
    if symbols <= most - least:
        for symbol in range(symbols):
            halves[symbol], shares[symbol] = binomial(state, j, 0.5), 1
        return symbols
    # So many symbols that it is quicker to ask how many of them get each half, from the top down.
    for place in range(most - least + 1):
        x = halves[place] = least + place
        odds[place] = 1 + odds[place - 1] * x / (j - x + 1) if place else 1.0
    for place in range(most - least, -1, -1):
        shares[place] = binomial(state, symbols, 1 / odds[place]) if place else symbols
        symbols -= shares[place]
    return most - least + 1


@kernel
def split_paper_sums(
    entries: Entries,
    degrees: IntArray,
    table: Polynomials,
    alpha: float,
    c1: float,
    seed: int,
    scratch: Out[_SplitScratch],
    out: Out[FloatArray],
) -> None:
    """The form of the paper's theorems. The coins depend on the seed and the fingerprint alone."""
    state, halves, shares, _, digits = scratch
    for stream in range(len(out)):
        degree = degrees[stream]
        n = sample_size(entries, stream) / 2
        if n <= 1:  # Δ is not positive
            out[stream] = np.nan
            continue
        state[0] = seed
        for entry in entries_of(entries, stream):
            absorb(state, entries.counts[entry])
            absorb(state, entries.multiplicities[entry])
        total, reach = 0.0, c1 * math.log(n)
        for entry in entries_of(entries, stream):
            found = _split_counts(entries.counts[entry], entries.multiplicities[entry], scratch)
            for place in range(found):
                if shares[place]:
                    x, y = halves[place], entries.counts[entry] - halves[place]
                    weight = _split_weight(table, degree, x, y, n, alpha, reach, digits)
                    total += shares[place] * weight
        out[stream] = total
