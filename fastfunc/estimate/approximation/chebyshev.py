"""Polynomials on [0, 1] in fixed point, as series in T_k(2x − 1) with integer coefficients.

Python's integers are several times quicker than mpmath's numbers, and all of this is O(K²).
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fastfunc.runtime.arrays import Array


def to_monomial(series: Sequence[int]) -> list[int]:
    """The same polynomial in ascending powers of x, exactly."""
    powers = [0] * len(series)
    for degree, coefficient in enumerate(series):
        term = -coefficient if degree % 2 else coefficient
        for k in range(degree + 1):
            powers[k] += term
            term = term * 2 * (k * k - degree * degree) // ((k + 1) * (2 * k + 1))
    return powers


def evaluate(series: Sequence[int], point: int, point_bits: int) -> int:
    """The polynomial at x = point / 2^point_bits, by Clenshaw's recurrence."""
    twice = 4 * point - (2 << point_bits)
    last = before = 0
    for coefficient in series[:0:-1]:
        last, before = coefficient + (twice * last >> point_bits) - before, last
    return series[0] + (twice * last >> point_bits + 1) - before


def differentiate(series: Sequence[int]) -> list[int]:
    """The derivative with respect to x."""
    slope = [0] * (len(series) + 1)
    for k in range(len(series) - 1, 0, -1):
        slope[k - 1] = slope[k + 1] + 4 * k * series[k]
    slope[0] //= 2
    return slope[: max(1, len(series) - 1)]


def level(points: Sequence[int], values: Sequence[int], point_bits: int) -> tuple[list[int], int]:
    """The series p of degree len(points) − 2, and the h, with values[i] − p(x_i) = (−1)^i h.

    The points increase. Both results are in the units of `values`.
    """
    guard = _bits_lost(points, point_bits)
    x = np.array(points, dtype=object)
    of_values = _divided_differences(x, [value << guard for value in values], point_bits)
    unit = 1 << guard + max(map(abs, values)).bit_length()
    of_signs = _divided_differences(x, [(-1) ** i * unit for i in range(len(x))], point_bits)
    newton = of_values[:-1] - of_signs[:-1] * of_values[-1] // of_signs[-1]
    series = _newton_to_chebyshev(x, newton, point_bits)
    return [term >> guard for term in series], of_values[-1] * (unit >> guard) // of_signs[-1]


def _bits_lost(points: Sequence[int], point_bits: int) -> int:
    """How far divided differences can magnify a rounding: the largest barycentric weight."""
    x = np.array([point / (1 << point_bits) for point in points])
    gaps = np.array([(b - a).bit_length() - 1 - point_bits for a, b in pairwise(points)])
    with np.errstate(divide="ignore"):
        distances = np.log2(np.abs(x[:, None] - x))
    others = distances[~np.eye(len(x), dtype=bool)].reshape(len(x), -1)
    # A gap too small for a float still bounds every distance across it.
    return 32 + int(-np.maximum(others, gaps).sum(axis=1).min())


def _divided_differences(x: Array, values: list[int], point_bits: int) -> Array:
    table = np.array(values, dtype=object)
    for k in range(1, len(x)):
        table[k:] = ((table[k:] - table[k - 1 : -1]) << point_bits) // (x[k:] - x[:-k])
    return table


def _newton_to_chebyshev(x: Array, newton: Array, point_bits: int) -> Array:
    """Horner's rule, with x T_k = T_k / 2 + (T_(k+1) + T_|k−1|) / 4."""
    series = newton[-1:]
    for k in range(len(newton) - 2, -1, -1):
        product = np.zeros(len(series) + 1, dtype=object)
        product[:-1] = series * ((2 << point_bits) - 4 * x[k]) >> point_bits
        product[1:] += series
        product[:-2] += series[1:]
        product[1] += series[0]
        series = product >> 2
        series[0] += newton[k]
    return series
