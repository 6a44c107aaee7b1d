"""Special functions of a positive argument: a recurrence up to 10, then Stirling's series."""

import math

import numpy as np

from fastfunc.runtime.jit import loop

SERIES_FROM = 10.0


@loop
def digamma_remainder(x: float) -> float:
    """ln x − 1/(2x) − ψ(x), for x ≥ SERIES_FROM."""
    y = 1 / (x * x)
    late = 1 / 240 - y * (1 / 132 - y * (691 / 32760 - y / 12))
    return y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y * late)))


@loop
def trigamma_remainder(x: float) -> float:
    """x² (ψ′(x) − 1/x) − 1/2, for x ≥ SERIES_FROM."""
    y = 1 / (x * x)
    late = 1 / 30 - y * (5 / 66 - y * (691 / 2730 - y * 7 / 6))
    return (1 / 6 - y * (1 / 30 - y * (1 / 42 - y * late))) / x


@loop
def log_gamma_remainder(x: float) -> float:
    """ln Γ(x) − (x − 1/2) ln x + x − ln(2π)/2, for x ≥ SERIES_FROM."""
    y = 1 / (x * x)
    late = 1 / 1680 - y * (1 / 1188 - y * (691 / 360360 - y / 156))
    return (1 / 12 - y * (1 / 360 - y * (1 / 1260 - y * late))) / x


@loop
def digamma(x: float) -> float:
    """ψ(x)."""
    z, skipped = float(x), 0.0
    while 0 < z < SERIES_FROM:
        skipped += 1 / z
        z += 1
    return math.log(z) - 0.5 / z - digamma_remainder(z) - skipped


@loop
def trigamma(x: float) -> float:
    """ψ′(x)."""
    z, skipped = float(x), 0.0
    while 0 < z < SERIES_FROM:
        skipped += 1 / (z * z)
        z += 1
    return skipped + (1 + (0.5 + trigamma_remainder(z)) / z) / z


@loop
def log_gamma_rest(x: float) -> float:
    """ln Γ(x) − x ln x + x − ln(2π)/2, which varies slowly."""
    if x < SERIES_FROM:
        return math.lgamma(x) - x * math.log(x) + x - 0.5 * math.log(2 * math.pi)
    return log_gamma_remainder(x) - 0.5 * math.log(x)


@loop
def log_rising_rest(x: float, steps: float) -> float:
    """What ln Γ(x + steps) − ln Γ(x) has beyond the rise of x ln x − x."""
    if x < SERIES_FROM:
        return log_gamma_rest(x + steps) - log_gamma_rest(x)
    return log_gamma_remainder(x + steps) - log_gamma_remainder(x) - 0.5 * math.log1p(steps / x)


@loop
def log_rising(x: float, steps: float) -> float:
    """ln Γ(x + steps) − ln Γ(x), which keeps its digits however large x is."""
    leading = steps * (math.log(x + steps) - 1) + x * math.log1p(steps / x)
    return leading + log_rising_rest(x, steps)


@loop
def log_gap(ratio: float, excess: float) -> float:
    """ratio − 1 − ln ratio, given also `excess` = ratio − 1, which is the more exact near 1."""
    if abs(excess) > 0.1:
        return excess - math.log(ratio)
    # ln ratio = 2 artanh v
    v = excess / (2 + excess)
    y = v * v
    return v * (excess - 2 * y * (1 / 3 + y * (1 / 5 + y * (1 / 7 + y * (1 / 9 + y / 11)))))


@loop
def scaled_exponential_integral(x: float) -> float:
    """e^x E₁(x): by its series near 0, and beyond that by its continued fraction."""
    if x < 3:
        total, power, k = -np.euler_gamma - math.log(x), x, 1.0
        while abs(power) > 1e-17:
            total += power / k
            k += 1
            power *= -x / k
        return math.exp(x) * total
    tail = 0.0
    for depth in range(8 + int(90 / x), 0, -1):
        tail = depth * depth / (x + 2 * depth + 1 - tail)
    return 1 / (x + 1 - tail)
