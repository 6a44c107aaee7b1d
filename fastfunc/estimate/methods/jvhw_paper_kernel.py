"""The JVHW estimator as published. An order α of 1 stands for entropy, and `reach` is nΔ."""

import math

import numpy as np

from fastfunc.estimate.falling import POISSON, falling_sum
from fastfunc.estimate.memo import new_memo, recall
from fastfunc.estimate.sums import sample_size
from fastfunc.runtime.arrays import Array, FloatArray, IntArray
from fastfunc.runtime.draws import absorb, binomial
from fastfunc.runtime.jit import helper, kernel, loop

ENTROPY = 1.0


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
    offsets: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    degrees: IntArray,
    rows: IntArray,
    rounded: FloatArray,
    exact: Array,
    alpha: float,
    c1: float,
    out: FloatArray,
) -> None:
    """The form of the paper's experiments."""
    tags, weights = new_memo(offsets[-1] - offsets[0])
    for stream in range(len(out)):
        start, stop, degree = offsets[stream], offsets[stream + 1], degrees[stream]
        n = sample_size(counts, multiplicities, start, stop)
        total = 0.0 if n else np.nan
        for entry in range(np.uint64(start), np.uint64(stop)):
            j = counts[entry]
            slot, known = recall(tags, n, 0, j)
            if not known:
                reach = c1 * math.log(n)
                if j > 2 * reach:
                    weights[slot] = _upper(j, float(n), alpha)
                else:
                    polynomial = falling_sum(rounded, exact, rows[degree], degree, j, n, 4 * reach)
                    weights[slot] = _lower(polynomial, j, float(n), alpha, reach)
            total += multiplicities[entry] * weights[slot]
        out[stream] = total


@helper
def _split_weight(
    rounded: FloatArray,
    exact: Array,
    row: int,
    degree: int,
    x: int,
    y: int,
    n: float,
    alpha: float,
    reach: float,
) -> float:
    """For a symbol seen x times in the half that estimates, and y in the half that chooses."""
    if y <= 2 * reach:
        polynomial = falling_sum(rounded, exact, row, degree, x, POISSON, 4 * reach) - rounded[row]
        return min(_lower(polynomial, x, n, alpha, reach), 1.0)
    s = min(4 * x / reach - 1, 1.0)
    if s <= 0:
        return 0.0
    interpolation = s**5 * (126 + s * (-420 + s * (540 + s * (-315 + s * 70))))
    return interpolation * _upper(x, n, alpha)


@helper
def _halves(state: Array, j: int, symbols: int) -> tuple[IntArray, IntArray]:
    """Split `symbols` counts of j by fair coins: the first halves, and how many got each."""
    spread = int(5 * math.sqrt(j)) + 1  # ten deviations
    least, most = max(j // 2 - spread, 0), min(j // 2 + spread, j)
    if symbols <= most - least:
        halves = np.empty(symbols, np.int64)
        for symbol in range(symbols):
            halves[symbol] = binomial(state, j, 0.5)
        return halves, np.ones(symbols, np.int64)
    # So many symbols that it is quicker to ask how many of them get each half, from the top down.
    halves, shares = np.empty(most - least + 1, np.int64), np.empty(most - least + 1, np.int64)
    odds = np.empty(len(halves))  # P(X ≤ x)/P(X = x)
    for place in range(len(halves)):
        x = halves[place] = least + place
        odds[place] = 1 + odds[place - 1] * x / (j - x + 1) if place else 1.0
    for place in range(len(halves) - 1, -1, -1):
        shares[place] = binomial(state, symbols, 1 / odds[place]) if place else symbols
        symbols -= shares[place]
    return halves, shares


@kernel
def split_paper_sums(
    offsets: IntArray,
    counts: IntArray,
    multiplicities: IntArray,
    degrees: IntArray,
    rows: IntArray,
    rounded: FloatArray,
    exact: Array,
    alpha: float,
    c1: float,
    seed: int,
    out: FloatArray,
) -> None:
    """The form of the paper's theorems. The coins depend on the seed and the fingerprint alone."""
    state = np.empty(1, np.uint64)
    for stream in range(len(out)):
        start, stop, degree = offsets[stream], offsets[stream + 1], degrees[stream]
        n = sample_size(counts, multiplicities, start, stop) / 2
        if n <= 1:  # Δ is not positive
            out[stream] = np.nan
            continue
        state[0] = seed
        for entry in range(start, stop):
            absorb(state, counts[entry])
            absorb(state, multiplicities[entry])
        total, row, reach = 0.0, rows[degree], c1 * math.log(n)
        for entry in range(start, stop):
            halves, shares = _halves(state, counts[entry], multiplicities[entry])
            for place in range(len(halves)):
                if shares[place]:
                    x, y = halves[place], counts[entry] - halves[place]
                    weight = _split_weight(rounded, exact, row, degree, x, y, n, alpha, reach)
                    total += shares[place] * weight
        out[stream] = total
