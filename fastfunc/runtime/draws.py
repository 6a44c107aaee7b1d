"""Random draws from a one-word state, which is cheap enough to seed for every stream."""

import math

import numpy as np

from fastfunc.runtime.arrays import Array
from fastfunc.runtime.jit import helper, loop

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_FEW_TRIALS = 32


@loop
def _word(state: Array) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood 2014)."""
    state[0] += _STRIDE
    word = (state[0] ^ state[0] >> np.uint64(30)) * _FIRST
    word = (word ^ word >> np.uint64(27)) * _SECOND
    return word ^ word >> np.uint64(31)


@loop
def absorb(state: Array, value: int) -> None:
    """Make every later draw depend on this value."""
    state[0] = _word(state) ^ np.uint64(value)


@loop
def _uniform(state: Array) -> float:
    """Strictly between 0 and 1."""
    return (float(_word(state) >> np.uint64(12)) + 0.5) * 2.0**-52


@helper
def _gamma(state: Array, shape: float) -> float:
    """For a shape of 1 or more (Marsaglia and Tsang 2000)."""
    mode = shape - 1 / 3
    while True:
        normal = math.sqrt(-2 * math.log(_uniform(state))) * math.cos(2 * math.pi * _uniform(state))
        step = normal / math.sqrt(9 * mode)
        if step > -1:
            excess = step * (3 + step * (3 + step))
            if math.log(_uniform(state)) < normal**2 / 2 + mode * (math.log1p(excess) - excess):
                return mode + mode * excess


@helper
def binomial(state: Array, trials: int, chance: float) -> int:
    """How many of `trials` uniform draws fall below `chance`, in about ln ln(trials) steps."""
    successes, sign = 0, 1
    while trials > _FEW_TRIALS:
        if chance > 0.5:  # count the failures, whose chance keeps its digits
            successes, sign, chance = successes + sign * trials, -sign, 1 - chance
        # Draw only the one whose rank puts it near `chance`, and go on with one side of it.
        rank = int(trials * chance) + 1
        below = _gamma(state, float(rank))
        pivot = below / (below + _gamma(state, float(trials - rank + 1)))
        if pivot < chance:
            successes, trials = successes + sign * rank, trials - rank
            chance = (chance - pivot) / (1 - pivot)
        else:
            trials, chance = rank - 1, chance / pivot
    for _ in range(trials):
        successes += sign * (_uniform(state) < chance)
    return successes
