"""Coefficients of the best approximations of −x ln x and x^α on [0, 1].

Tabulated ones load without mpmath. Any other is generated on first use, and cached.
"""

import functools
import math
import operator
from fractions import Fraction
from pathlib import Path

import numpy as np

from fastfunc.errors import DataError, UsageError
from fastfunc.estimate.approximation.chebyshev import to_monomial
from fastfunc.estimate.approximation.rows import Row, parse_row, row_lines
from fastfunc.runtime import PACKAGE
from fastfunc.runtime.arrays import FloatArray

KERNEL_DEGREES = range(23)
POWER_DEGREES = range(1, 23)
ENTROPY_DEGREES = range(201)
ORDERS = tuple(sorted({k / 10 for k in range(1, 30) if k % 10} | {k / 4 for k in range(1, 12, 2)}))


def tables_folder() -> Path:
    """The folder of generated files: inside an installed package, or beside a checked-out one."""
    installed = PACKAGE / "_tables"
    return installed if installed.is_dir() else PACKAGE.parent / "tables"


def table_name(alpha: float | None) -> str:
    """The file for x^alpha, or for −x ln x if `alpha` is None."""
    return "entropy.txt" if alpha is None else f"power_{alpha!r}.txt"


def tabulated_degrees(alpha: float | None) -> range:
    if alpha is None:
        return ENTROPY_DEGREES
    return POWER_DEGREES if alpha in ORDERS else range(0)


@functools.cache
def entropy_coefficients() -> FloatArray:
    """A 23 × 23 matrix whose row K holds g_0 … g_K for −x ln x, correctly rounded.

    It is shared between callers, who must not write to it.
    """
    return _matrix(_rows(None, KERNEL_DEGREES))


@functools.lru_cache(maxsize=1024)
def power_coefficients(alpha: float) -> FloatArray:
    """As `entropy_coefficients`, for x^alpha. Row 0 is never used, and holds zeros."""
    return _matrix(_rows(_checked_order(alpha), POWER_DEGREES))


@functools.lru_cache(maxsize=256)
def exact_coefficients(alpha: float | None, degree: int) -> list[Fraction]:
    """g_0 … g_degree for x^alpha or −x ln x: the best polynomial, to 35 digits of its error."""
    if operator.index(degree) not in ENTROPY_DEGREES:
        raise UsageError(f"degree must be from 0 to {ENTROPY_DEGREES[-1]}, not {degree}")
    (row,) = _rows(None if alpha is None else _checked_order(alpha), range(degree, degree + 1))
    return [Fraction(term, 10**row.places) for term in to_monomial(row.series)]


def _checked_order(alpha: float) -> float:
    alpha = float(alpha)
    if not 0 < alpha < 3 or alpha == math.floor(alpha):
        raise UsageError(f"alpha must be between 0 and 3 and not a whole number, not {alpha!r}")
    return alpha


def _matrix(rows: list[Row]) -> FloatArray:
    matrix = np.zeros((len(KERNEL_DEGREES), len(KERNEL_DEGREES)))
    for row in rows:
        matrix[row.degree, : row.degree + 1] = row.rounded_monomials()
    return matrix


def _rows(alpha: float | None, degrees: range) -> list[Row]:
    held = tabulated_degrees(alpha)
    if degrees[0] in held and degrees[-1] in held:
        return _read(tables_folder() / table_name(alpha), held, degrees)
    return _generated(alpha, degrees)


def _read(path: Path, held: range, degrees: range) -> list[Row]:
    try:
        with path.open(encoding="ascii") as file:
            numbered = zip(range(held.start, degrees.stop), row_lines(file), strict=False)
            rows = [parse_row(line) for degree, line in numbered if degree in degrees]
        if [row.degree for row in rows] != list(degrees):
            raise ValueError("rows are missing")
    except (OSError, ValueError) as error:
        raise DataError(f"cannot read {path} ({error}); `fastfunc tables` restores it") from None
    return rows


def _generated(alpha: float | None, degrees: range) -> list[Row]:
    from fastfunc.estimate.approximation import cache

    name = f"degrees_{degrees[0]}_{degrees[-1]}_{table_name(alpha)}"
    rows = cache.load(name)
    if rows is None:
        from fastfunc.estimate.approximation.singular import Target, best_row

        rows = [best_row(Target(alpha), degree) for degree in degrees]
        cache.save(name, rows)
    return rows
