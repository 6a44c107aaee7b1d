"""Random draws from a one-word state, which is cheap enough to seed for every stream."""

import math

import numpy as np

from fastfunc.runtime.arrays import Array
from fastfunc.runtime.jit import helper, loop

STRIDE = np.uint64(0x9E3779B97F4A7C15)
MULTIPLIER, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_FEW_TRIALS = 32


@loop
def scrambled(state: np.uint64, steps: int) -> np.uint64:
    """What SplitMix64 (Steele, Lea and Flood 2014) gives `steps` after `state`."""
    bits = state + np.uint64(steps) * STRIDE
    bits = (bits ^ (bits >> np.uint64(30))) * MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@loop
def uniform(bits: np.uint64) -> float:
    """Strictly between 0 and 1."""
    return (float(bits >> np.uint64(12)) + 0.5) / 2.0**52


@loop
def standard_normal(first: float, second: float) -> float:
    """From two uniform draws (Box and Muller 1958)."""
    return math.sqrt(-2 * math.log(first)) * math.cos(2 * math.pi * second)


@loop
def _word(state: Array) -> np.uint64:
    state[0] += STRIDE
    return scrambled(state[0], 0)


@loop
def absorb(state: Array, value: int) -> None:
    """Make every later draw depend on this value."""
    state[0] = _word(state) ^ np.uint64(value)


@helper
def _gamma(state: Array, shape: float) -> float:
    """For a shape of 1 or more (Marsaglia and Tsang 2000)."""
    mode = shape - 1 / 3
    while True:
        normal = standard_normal(uniform(_word(state)), uniform(_word(state)))
        step = normal / math.sqrt(9 * mode)
        if step > -1:
            excess = step * (3 + step * (3 + step))
            if math.log(uniform(_word(state))) < normal**2 / 2 + mode * (
                math.log1p(excess) - excess
            ):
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
        successes += sign * (uniform(_word(state)) < chance)
    return successes
