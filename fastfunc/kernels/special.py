"""Special functions of a positive argument: a recurrence up to 10, then Stirling's series."""

import math

from fastfunc.kernels.jit import loop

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
