"""Best approximations of any degree, packed for `fastfunc.estimate.falling`."""

import functools
from typing import NamedTuple

import numpy as np

from fastfunc.estimate.approximation.tables import (
    ENTROPY_DEGREES,
    exact_entropy_coefficients,
    exact_power_coefficients,
)
from fastfunc.estimate.falling import FRACTION_BYTES
from fastfunc.runtime.arrays import Array, FloatArray, IntArray, frozen

HIGHEST_DEGREE = ENTROPY_DEGREES[-1]
# The coefficients of the highest degree stay below 2^512.
_BYTES = FRACTION_BYTES + 64


class Polynomials(NamedTuple):
    rows: IntArray  # by degree, where its constant term is in the other two
    rounded: FloatArray
    exact: Array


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
    if alpha is None:
        terms = exact_entropy_coefficients(degree)
    else:
        terms = exact_power_coefficients(alpha, degree)
    rounded = np.array([float(term) for term in terms])
    magnitudes = (round(abs(term) * 256**FRACTION_BYTES) for term in terms)
    digits = np.array([list(size.to_bytes(_BYTES, "little")) for size in magnitudes], np.int16)
    return rounded, digits * np.sign(rounded).astype(np.int16)[:, None]
