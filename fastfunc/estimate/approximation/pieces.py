"""f and f″ at any number of frequencies, from a few calls of f.

f is interpolated on each octave that holds a frequency, and a piece is halved until it is as
exact as a float. The pieces are fixed by f alone, so no frequency affects another's result.
"""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebval

from fastfunc.estimate.approximation.summand import Summand
from fastfunc.runtime.arrays import FloatArray

_DEGREE = 24
_ANGLES = np.pi * np.arange(_DEGREE + 1) / _DEGREE
_SHARES = ((1 + np.cos(_ANGLES)) / 2).tolist()
_HALVED_ENDS = np.r_[0.5, np.ones(_DEGREE - 1), 0.5]
# Values at the shares -> Chebyshev series.
_TRANSFORM = (
    np.cos(np.pi * (np.outer(range(_DEGREE + 1), range(_DEGREE + 1)) % (2 * _DEGREE)) / _DEGREE)
    * np.outer(_HALVED_ENDS, _HALVED_ENDS)
    * (2 / _DEGREE)
)
# As a share of the distance to 0 or 1. A piece this short that is still not smooth holds a kink.
_SHORTEST = 2.0**-12
_SPOT_CHECKS = 32


def values_and_bends(summand: Summand, frequencies: FloatArray) -> FloatArray:
    """Rows of f(p) − f(0) and f″(p), for increasing p in (0, 1].

    f″ is given as 0 at a kink, where it has no value, and at 1, where it is not needed.
    """
    table = np.zeros((len(frequencies), 2))
    below_one = int(np.searchsorted(frequencies, 1.0))
    table[below_one:, 0] = summand.values(0, 1, frequencies[below_one:].tolist())
    start = 0
    while start < below_one:
        low = math.ldexp(0.5, math.frexp(frequencies[start])[1])
        stop = int(np.searchsorted(frequencies, 2 * low))
        table[start:stop] = _on_piece(summand, frequencies[start:stop], low, low)
        start = stop
    return table


def _on_piece(summand: Summand, p: FloatArray, low: float, width: float) -> FloatArray:
    table, pending = np.zeros((len(p), 2)), np.ones(len(p), dtype=bool)
    shortest = width <= max(_SHORTEST * min(low, 1 - low - width), 2.0**-52 * low)
    samples = np.array(summand.values(low, width, _SHARES))
    series, size = (_TRANSFORM * samples).sum(axis=1), np.abs(samples).max()
    tolerance = max(1e-14 * size, summand.rounding)
    if np.abs(series[-4:]).max() <= tolerance:
        # Differentiating would magnify a tail that is only rounding.
        series = series[: 1 + np.flatnonzero(np.abs(series) > 1e-15 * size).max(initial=0)]
        t = 2 * (p - low) / width - 1
        values = chebval(t, series)
        # A narrow feature could lie between the samples.
        spots = slice(None, None, -(-len(p) // _SPOT_CHECKS))
        if np.abs(values[spots] - summand.values(0, 1, p[spots].tolist())).max() <= 100 * tolerance:
            table[:, 0], table[:, 1] = values, chebval(t, chebder(series, 2, scl=2 / width))
            if shortest:
                return table
            # A value far below the piece's largest has too few digits of its own.
            pending = np.abs(values) < size / 1000
    if shortest:
        table[:, 0] = summand.values(0, 1, p.tolist())
        return table
    middle = low + width / 2
    for start, half in ((low, pending & (p < middle)), (middle, pending & (p >= middle))):
        if half.any():
            table[half] = _on_piece(summand, p[half], start, width / 2)
    return table
