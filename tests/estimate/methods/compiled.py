"""Helpers as kernels have them. Called directly, they would run as plain Python."""

from fastfunc.estimate import special
from fastfunc.estimate.methods import chao_wang_jost
from fastfunc.runtime import draws
from fastfunc.runtime.jit import Out, Uint64Array, kernel


@kernel
def digamma(x: float) -> float:
    return special.digamma(x)


@kernel
def trigamma(x: float) -> float:
    return special.trigamma(x)


@kernel
def log_rising(x: float, steps: float) -> float:
    return special.log_rising(x, steps)


@kernel
def log_gap(ratio: float, excess: float) -> float:
    return special.log_gap(ratio, excess)


@kernel
def scaled_exponential_integral(x: float) -> float:
    return special.scaled_exponential_integral(x)


@kernel
def decaying_harmonic_tail(odds: float, m: float) -> float:
    return chao_wang_jost.decaying_harmonic_tail(odds, m)


@kernel
def binomial(state: Out[Uint64Array], trials: int, chance: float) -> int:
    return draws.binomial(state, trials, chance)
