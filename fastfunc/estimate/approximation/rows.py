"""A stored approximation, and its line in a table."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fastfunc.estimate.approximation.chebyshev import to_monomial

# Rows are rounded at this many digits below the leading digit of their error.
DIGITS = 36


class Row(NamedTuple):
    """Σ series[k] T_k(2x − 1) and its largest error on [0, 1], in units of 10^−places."""

    places: int
    error: int
    series: list[int]

    @property
    def degree(self) -> int:
        return len(self.series) - 1

    def line(self) -> str:
        return " ".join(map(str, [self.degree, self.places, self.error, *self.series])) + "\n"

    def rounded_monomials(self) -> list[float]:
        unit = 10**self.places
        # Dividing one integer by another rounds correctly.
        return [term / unit for term in to_monomial(self.series)]


def parse_row(line: str) -> Row:
    degree, places, error, *series = map(int, line.split())
    if degree != len(series) - 1 or not line.endswith("\n"):
        raise ValueError(f"the row of degree {degree} is incomplete")
    return Row(places, error, series)


def row_lines(lines: Iterable[str]) -> Iterator[str]:
    """The lines of a table that are not comments."""
    return (line for line in lines if not line.startswith("#"))
