"""A caller's f as the estimator of Σ f(p) needs it: checked, less f(0), and approximated near 0."""

import hashlib
from fractions import Fraction

from mpmath import mp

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

_BITS = 96
_GRID = 96
# Ripples equal to six digits: far finer than the sampling error.
_AGREEMENT = 22
_MOST_REMEMBERED = 4096

# The nodes of earlier fits, by a digest of f's values on the grid. Two functions may share those
# values, and one function may change, so a hit is only a start: the exchange still confirms it.
_settled_nodes: dict[bytes, list[int]] = {}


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
