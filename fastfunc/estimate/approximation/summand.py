"""A caller's f as the estimator of Σ f(p) needs it: checked, less f(0), and approximated near 0.

Elsewhere f and f″ come from a few calls of f. It is interpolated on each octave that holds a
frequency, and a piece is halved until it is as exact as a float. The pieces are fixed by f alone,
so no frequency affects another's result.
"""

import hashlib
import math
from fractions import Fraction

import numpy as np
from mpmath import mp
from numpy.polynomial.chebyshev import chebder, chebval

from fastfunc.errors import UsageError
from fastfunc.estimate.approximation.chebyshev import to_monomial
from fastfunc.estimate.approximation.exchange import (
    Fit,
    break_error,
    exchange,
    first_nodes,
    refuse_jump,
    significant_series,
)
from fastfunc.estimate.approximation.precision import Real, from_fixed, working_precision
from fastfunc.estimate.approximation.remez import require_callable
from fastfunc.estimate.approximation.sampling import Function, Sampler, finite_value, real_value
from fastfunc.runtime.arrays import FloatArray

_BITS = 96
_GRID = 96
# Ripples equal to six digits: far finer than the sampling error.
_AGREEMENT = 22
_MOST_REMEMBERED = 4096

# The nodes of earlier fits, by a digest of f's values on the grid. Two functions may share those
# values, and one function may change, so a hit is only a start: the exchange still confirms it.
_settled_nodes: dict[bytes, list[int]] = {}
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


class Summand:
    """p ↦ f(p) − f(0) on [0, 1]. It lasts for one call, since f may change between calls."""

    def __init__(self, f: Function) -> None:
        require_callable(f)
        self._f = f
        with working_precision(3 * _BITS):
            whole = Sampler(f, (Fraction(0), Fraction(1)), _BITS, _GRID)
            # The best constant needs f's highest and lowest points, so the search finds any pole.
            _fit(whole, 0)
            self._noise = from_fixed(whole.noise, whole.value_bits)
            self._rounding = from_fixed(whole.float_noise, whole.value_bits)
            self._origin = self._value(mp.zero)
        self.rounding = float(self._rounding)
        self.at_zero = _as_float(self._origin) if abs(self._origin) > self._noise else 0.0

    def _value(self, p: Real) -> Real:
        return finite_value(self._f, p, (mp.zero, mp.one), self._noise)

    def _excess(self, p: Real) -> Real:
        return self._value(p) - self._origin if p else mp.zero

    def values(self, start: float, width: float, shares: list[float]) -> list[float]:
        """The summand at start + width × each share, with no rounding of those points."""
        with working_precision(3 * _BITS):
            return [_as_float(self._excess(start + mp.mpf(width) * share)) for share in shares]

    def require_continuity_at_zero(self) -> None:
        """No polynomial comes near a jump at 0, such as that in the number of symbols."""
        with working_precision(3 * _BITS):
            last = mp.zero
            for depth in (64, 4096, 1 << 18):
                value = real_value(self._f, mp.ldexp(1, -depth))
                if isinstance(value, str) or abs(excess := value - self._origin) <= self._noise:
                    return
                if abs(excess) < abs(last) * 0.99:
                    return
                last = excess
            raise break_error(mp.zero)

    def polynomial(self, degree: int, width: float) -> list[float]:
        """g_0 … g_degree of the best approximation of x ↦ f(width · x) − f(0) on [0, 1]."""
        with working_precision(3 * _BITS):
            ends = Fraction(0), Fraction(width)
            sampler = Sampler(self._excess, ends, _BITS, _GRID, self._rounding)
            fit = _fit(sampler, degree)
            # At an end, a continuous f such as p^0.001 crowds the nodes too.
            refuse_jump(sampler, fit.nodes[1:-1], _AGREEMENT - 4)
            series, _ = significant_series(sampler, fit, _AGREEMENT)
            return [_as_float(from_fixed(g, sampler.value_bits)) for g in to_monomial(series)]


def _as_float(value: Real) -> float:
    if abs(value) > 1e300:
        raise UsageError("f is too large for floating point; divide it by a constant")
    return float(value)


def _fit(sampler: Sampler, degree: int) -> Fit:
    """Call it inside `working_precision`, whose lock also guards the cache."""
    seen = degree, sampler.high, sampler.noise, *sampler.grid_values
    key = hashlib.sha256(" ".join(map(hex, seen)).encode()).digest()
    nodes = _settled_nodes.get(key)
    fit = exchange(sampler, nodes or first_nodes(sampler, degree), _AGREEMENT, settled=bool(nodes))
    if nodes is None:
        if len(_settled_nodes) >= _MOST_REMEMBERED:
            del _settled_nodes[next(iter(_settled_nodes))]
        _settled_nodes[key] = fit.nodes
    return fit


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
