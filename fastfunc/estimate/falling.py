"""Polynomials in falling factorials, accurate at any degree.

The terms of degree K cancel by up to 0.77 K digits. Doubles serve where their error bound allows;
elsewhere the sum is done again in fixed point. Its digits are bytes, lowest first, so that one
times any 53-bit number fits a machine word. The last digit carries the sign.
"""

import functools
from typing import NamedTuple

import numpy as np

from fastfunc.estimate.approximation.tables import ENTROPY_DEGREES, exact_coefficients
from fastfunc.runtime.arrays import Array, FloatArray, IntArray, frozen
from fastfunc.runtime.jit import Matrix, helper, loop, signed

FRACTION_BYTES = 12
# In place of n, for counts that are Poisson and not binomial.
POISSON = 0
_TOLERANCE = 1e-11
# From here up, n/(n − k) is 1 to all but the last bits.
_NEARLY_POISSON = 1 << 53
HIGHEST_DEGREE = ENTROPY_DEGREES[-1]
# The coefficients of the highest degree stay below 2^512.
_BYTES = FRACTION_BYTES + 64


class Polynomials(NamedTuple):
    rows: IntArray  # for each degree, where its coefficients start in `rounded` and `exact`
    rounded: FloatArray
    exact: Matrix[np.int16]  # fixed-point digits


def polynomials(alpha: float | None, degrees: IntArray) -> Polynomials:
    """The approximations of x^alpha, or for None of −x ln x, of every degree that occurs."""
    return _packed(alpha, tuple(np.flatnonzero(np.bincount(degrees)).tolist()) or (1,))


@functools.lru_cache(maxsize=32)
def _packed(alpha: float | None, degrees: tuple[int, ...]) -> Polynomials:
    rows = np.zeros(HIGHEST_DEGREE + 1, np.int64)
    rows[list(degrees)] = np.cumsum([0, *(degree + 1 for degree in degrees[:-1])])
    rounded, exact = zip(*(_polynomial(alpha, degree) for degree in degrees), strict=True)
    return Polynomials(frozen(rows), frozen(np.concatenate(rounded)), frozen(np.vstack(exact)))


@functools.lru_cache(maxsize=512)
def _polynomial(alpha: float | None, degree: int) -> tuple[FloatArray, Array]:
    terms = exact_coefficients(alpha, degree)
    rounded = np.array([float(term) for term in terms])
    magnitudes = (round(abs(term) * 256**FRACTION_BYTES) for term in terms)
    digits = np.array([list(size.to_bytes(_BYTES, "little")) for size in magnitudes], np.int16)
    return rounded, digits * np.sign(rounded).astype(np.int16)[:, None]


def new_digits() -> IntArray:
    """Scratch for `falling_sum`: as many digits as the largest double needs."""
    return np.empty(_digits_for(np.finfo(float).maxexp), np.int64)


@loop
def _digits_for(exponent: int) -> int:
    return FRACTION_BYTES + exponent // 8 + 9


@loop
def _exponent(x: float) -> int:
    """The exponent of `math.frexp`, for a positive normal x. Numba's needs its C library."""
    return (signed(np.float64(x).view(np.int64)) >> 52) - 1022


@loop
def _multiply(digits: Array, factor: int) -> None:
    carry, top = 0, len(digits) - 1
    for place in range(top):
        carry += digits[place] * factor
        digits[place] = carry & 255
        carry >>= 8
    digits[top] = digits[top] * factor + carry


@loop
def _divide(digits: Array, divisor: int) -> None:
    remainder = 0
    for place in range(len(digits) - 1, -1, -1):
        dividend = remainder * 256 + digits[place]
        digits[place] = dividend // divisor
        remainder = dividend - digits[place] * divisor


@helper
def _in_fixed_point(
    exact: Array, row: int, last: int, j: int, n: int, scale: float, digits: IntArray
) -> float:
    """The same sum, in enough `digits` for every step of Horner's rule."""
    for place in range(len(digits)):
        digits[place] = 0
    unit = 1 << min(53 - _exponent(scale), 53)
    for k in range(last, -1, -1):
        if k < last:
            _multiply(digits, j - k)
            if 0 < n < _NEARLY_POISSON:
                _multiply(digits, n)
                _divide(digits, n - k)
            _multiply(digits, unit)
            _divide(digits, int(scale * unit))
        for place in range(min(len(digits), exact.shape[1])):
            digits[place] += exact[row + k, place]
    _multiply(digits, signed(1))  # passes the carries on
    total = 0.0
    for place in range(len(digits) - 1, -1, -1):
        total = total * 256 + digits[place] * 256.0**-FRACTION_BYTES
    return total


@helper
def falling_sum(
    polynomials: Polynomials, degree: int, j: int, n: int, scale: float, digits: IntArray
) -> float:
    """Σ_k g_k (j)_k n^k/((n)_k scale^k): unbiased for g(np/scale)."""
    rows, rounded, exact = polynomials
    row, last = rows[degree], min(degree, j)
    total = rounded[row + last]
    bound = largest = abs(total)
    for k in range(last - 1, -1, -1):
        ratio = (j - k) / scale * (1.0 if n == POISSON else n / (n - k))
        total = rounded[row + k] + ratio * total
        bound = abs(rounded[row + k]) + ratio * bound
        largest = max(largest, bound)
    if (
        bound * 2.0**-52 > _TOLERANCE * max(abs(total), 1 / scale)
        and largest < 1e300
        and j < 1 << 53
    ):
        needed = _digits_for(_exponent(max(largest, 1.0)))
        return _in_fixed_point(exact, row, last, j, n, scale, digits[:needed])
    return total
