"""A caller's function on an interval, made safe to sample: real, finite, and in fixed point."""

import math
import numbers
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from mpmath import mp

from fastfunc.errors import UsageError
from fastfunc.estimate.approximation.precision import Real, from_fixed, to_fixed, working_precision

Function = Callable[[Real], Real]

# Places that no caller would pick for a kink, as shares of the interval.
_ORDINARY_PLACES = (0.0617283951, 0.3183098862, 0.5772156649, 0.7390851332, 0.9159655942)
# Values become integers, which must fit in memory.
_LARGEST_EXPONENT = 100_000
# The precision of a limit follows its depth this far. Only settling values are followed further.
_CANCELLING_DEPTH = 2048


def real_value(f: Function, x: Real) -> Real | str:
    """f(x) as a finite real number, or else the words for what went wrong."""
    try:
        value = f(x)
    except (ArithmeticError, ValueError) as error:
        return f"raises {error!r}"
    except TypeError as error:
        raise TypeError(
            f"f must take one mpmath number (use mpmath.log, not numpy.log), but: {error}"
        ) from error
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Number) and not hasattr(value, "_mpf_"):
        raise TypeError(f"f must return a number, but f({mp.nstr(x)}) is {value!r}")
    value = mp.convert(value)
    if value.imag:
        return "is complex"
    if not mp.isfinite(value):
        return "is undefined" if mp.isnan(value) else "is infinite"
    if value and mp.mag(value) > _LARGEST_EXPONENT:
        return "is too large"
    return +value.real


def finite_value(f: Function, x: Real, ends: tuple[Real, Real], slack: Real) -> Real:
    """f(x), or its limit from inside the interval where a formula such as x ln x breaks down.

    `slack` is the absolute error allowed in a limit.
    """
    value = real_value(f, x)
    if not isinstance(value, str):
        return value
    limits: list[Real] = [_limit(f, x, end - x, slack) for end in ends if end != x]
    if any(limit is None for limit in limits) or abs(limits[0] - limits[-1]) > 4 * slack:
        raise UsageError(
            f"f must be real and finite on the whole interval, but f({mp.nstr(x, 15)}) {value} "
            "and has no finite real limit there"
        )
    return limits[0] if abs(limits[0]) > slack else mp.zero


def _limit(f: Function, x: Real, reach: Real, slack: Real) -> Real | None:
    """Approach x by squaring the distance, for as long as the values keep closing in."""
    bits, last, change = mp.prec, None, mp.inf
    for doublings in range(9):
        depth = bits << doublings >> 1
        # Formulas such as (1 − cos x) / x² cancel as they near the point.
        with working_precision(bits + 3 * min(depth, _CANCELLING_DEPTH) + (depth if x else 0)):
            value = real_value(f, x + mp.ldexp(reach, -depth))
        if isinstance(value, str):
            return None
        if last is not None:
            if abs(value - last) <= slack:
                return value
            if depth > _CANCELLING_DEPTH and abs(value - last) > change * 0.9:
                return None
            change = abs(value - last)
        last = value
    return None


class Sampler:
    """f between `low` and `high`. Use it inside `working_precision`.

    A point is an integer in units of 2^−point_bits. A value is one in units of 2^−value_bits,
    which leaves about `bits` bits below the size of f.
    `rounding` is an error that f is known to have.
    """

    def __init__(
        self, f: Function, ends: tuple[Fraction, Fraction], bits: int, grid: int, rounding: Real = 0
    ) -> None:
        width = ends[1] - ends[0]
        # Near a cusp like that of the cube root, each bit of the value takes three of the point.
        self.resolution = 3 * bits
        finest = min(abs(length) for length in (*ends, width) if length)
        self.point_bits = self.resolution + max(0, -_magnitude(finest))
        self.low = math.ceil(ends[0] * 2**self.point_bits)
        self.high = math.floor(ends[1] * 2**self.point_bits)
        self._f = f
        self._precision = self.resolution + 20 + _magnitude(max(map(abs, ends)) / width)
        self._ends = self.position(self.low), self.position(self.high)
        self.grid = self._lay_grid(grid)

        found = {point: self._attempt(point) for point in self.grid}
        sizes = sorted(
            abs(value) for value in found.values() if not isinstance(value, str) and value
        )
        # An upper quantile, so that a pole at an end does not set the scale.
        typical = max(sizes[len(sizes) * 3 // 4], mp.ldexp(sizes[-1], -1024)) if sizes else 1
        self.value_bits = bits - int(mp.mag(typical))
        self._values = {
            point: to_fixed(value, self.value_bits)
            for point, value in found.items()
            if not isinstance(value, str)
        }
        self.float_noise = max(self._float_noise(), to_fixed(rounding, self.value_bits))
        self.noise = max(
            self.float_noise, 256, max(map(abs, self._values.values()), default=0) >> bits
        )
        self.grid_values = [self(point) for point in self.grid]
        self.size = max(map(abs, self.grid_values))

    def __call__(self, point: int) -> int:
        if point not in self._values:
            with mp.workprec(self._precision_at(point)):
                slack = from_fixed(self.noise, self.value_bits + 4)
                value = finite_value(self._f, self.position(point), self._ends, slack)
            self._values[point] = to_fixed(value, self.value_bits)
        return self._values[point]

    def position(self, point: int) -> Real:
        return from_fixed(point, self.point_bits)

    def share(self, point: int) -> int:
        """How far along the interval a point lies, in units of 2^−resolution."""
        return ((point - self.low) << self.resolution) // (self.high - self.low)

    def point_at(self, share: float) -> int:
        numerator, denominator = share.as_integer_ratio()
        return self.low + (self.high - self.low) * numerator // denominator

    def _lay_grid(self, size: int) -> list[int]:
        """Chebyshev's points, and more towards the ends, where singularities usually are."""
        shares = [math.sin(math.pi * i / (2 * size)) ** 2 for i in range(size + 1)]
        points = set(map(self.point_at, shares))
        first_gap = self.point_at(shares[1]) - self.low
        for halvings in (1, 2, 4, 8, 16, 32):
            points |= {self.low + (first_gap >> halvings), self.high - (first_gap >> halvings)}
        return sorted(points)

    def _precision_at(self, point: int) -> int:
        """More bits near the ends and near 0, where naive formulas cancel."""
        distance = min(point - self.low, self.high - point, abs(point))
        nearness = (self.high - self.low).bit_length() - distance.bit_length()
        return self._precision + (max(nearness, 0) if distance else 0)

    def _attempt(self, point: int) -> Real | str:
        with mp.workprec(self._precision_at(point)):
            return real_value(self._f, self.position(point))

    def _float_noise(self) -> int:
        """The rounding in f if it works in floats inside, and otherwise 0.

        A sixth difference over a tiny step leaves nothing else of a smooth function.
        """
        step, roundings = (self.high - self.low) // 1_234_567_891_011, []
        for place in _ORDINARY_PLACES:
            values = [self._attempt(self.point_at(place) + k * step) for k in range(7)]
            if not any(isinstance(value, str) for value in values):
                terms = (
                    (-1) ** k * math.comb(6, k) * to_fixed(value, self.value_bits)
                    for k, value in enumerate(values)
                )
                roundings.append(abs(sum(terms)))
        rounding = max(roundings, default=0)
        size = max(map(abs, self._values.values()), default=0)
        return max(rounding, size >> 50) if rounding > max(size >> 80, 256) else 0


def _magnitude(ratio: Fraction) -> int:
    """log2 of a positive ratio, to within 1."""
    return ratio.numerator.bit_length() - ratio.denominator.bit_length()
