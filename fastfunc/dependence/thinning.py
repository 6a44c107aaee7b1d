"""Drawing part of a counted sample without replacement, the same way on every run."""

import math
from functools import partial

import numpy as np

from fastfunc.runtime.arrays import IntArray, frozen
from fastfunc.runtime.draws import MULTIPLIER, STRIDE, scrambled, standard_normal, uniform
from fastfunc.runtime.jit import Out, kernel, loop
from fastfunc.runtime.scheduler import run_on_runs

# Above this variance a rounded normal stands in for the exact law, whose cost grows with it.
_NORMAL_VARIANCE = 100.0
_NEGLIGIBLE = 1e-12
_CELLS_PER_TASK = 1 << 14


def thinned(
    large: IntArray, small: IntArray, offsets: IntArray, draw: int, workers: int
) -> IntArray:
    """Each row of `large` cut to the size of its row of `small`, in the way that `draw` picks."""
    out = np.empty(len(large), np.int64)
    thin = partial(thin_rows, frozen(large), frozen(small), draw, out)
    run_on_runs(thin, frozen(offsets), workers, _CELLS_PER_TASK)
    return out


@loop
def _ratio(k: int, marked: int, others: int, draws: int) -> float:
    """P(k + 1)/P(k) under the hypergeometric law."""
    return float(marked - k) * float(draws - k) / (float(k + 1) * float(others - draws + k + 1))


@loop
def _hypergeometric(marked: int, others: int, draws: int, bits: np.uint64) -> int:
    """How many of `draws` items are marked. `bits` are random."""
    low, high = max(0, draws - others), min(marked, draws)
    if low == high:
        return low
    total, chance = float(marked + others), uniform(bits)
    if marked == 1:  # the commonest case by far
        return int(chance * total < draws)
    mean = draws * (marked / total)
    variance = mean * (others / total) * (float(marked + others - draws) / (total - 1))
    if variance > _NORMAL_VARIANCE:
        normal = standard_normal(chance, uniform(scrambled(bits, 1)))
        return min(max(int(mean + math.sqrt(variance) * normal + 0.5), low), high)
    # Inversion, on probabilities relative to that of a count near the mean.
    first = last = min(max(int(mean), low), high)
    at_first = at_last = mass = 1.0
    while first > low and at_first > _NEGLIGIBLE * mass:
        first -= 1
        at_first /= _ratio(first, marked, others, draws)
        mass += at_first
    while last < high and at_last > _NEGLIGIBLE * mass:
        at_last *= _ratio(last, marked, others, draws)
        last += 1
        mass += at_last
    remaining = chance * mass - at_first
    while remaining > 0 and first < last:
        at_first *= _ratio(first, marked, others, draws)
        first += 1
        remaining -= at_first
    return first


@kernel
def thin_rows(
    cells: IntArray, others: IntArray, draw: int, out: Out[IntArray], offsets: IntArray
) -> None:
    """Cut each row of `cells` to the total of the same row of `others`, which is no greater.

    A row's seed is a hash of `draw` and both its sets of counts. With one seed for all data, the
    luck of that seed would be a bias.
    """
    for row in range(len(offsets) - 1):
        left, wanted, seed = 0, 0, scrambled(STRIDE, draw)
        for cell in range(offsets[row], offsets[row + 1]):
            left, wanted = left + cells[cell], wanted + others[cell]
            seed = scrambled(seed ^ (np.uint64(others[cell]) * MULTIPLIER), cells[cell] + 1)
        for cell in range(offsets[row], offsets[row + 1]):
            left -= cells[cell]
            bits = scrambled(seed, cell - offsets[row] + 1)
            out[cell] = _hypergeometric(cells[cell], left, wanted, bits)
            wanted -= out[cell]
