"""Remez exchange for x^α and −x ln x on [0, 1], where much is known in advance.

No derivative of theirs past the first changes sign, so the error peaks at 0, at 1 and at K zeros
of its own derivative. Newton's method moves the nodes to those zeros, and doubles their digits
with each exchange: in floats as far as those reach, and then in high precision.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from mpmath import mp

from fastfunc.estimate.approximation import chebyshev
from fastfunc.estimate.approximation.precision import Real, from_fixed, to_fixed, working_precision
from fastfunc.estimate.approximation.rows import DIGITS, Row
from fastfunc.runtime.arrays import Array, FloatArray

_EXCHANGES = 60
# The ripples differ by the square of the nodes' error, so this leaves 7 digits to spare.
_SETTLED = 10.0 ** -(DIGITS / 2 + 4)


@dataclass(frozen=True)
class Target:
    """x^alpha, or −x ln x if `alpha` is None."""

    alpha: float | None

    def terms(self, x: Real) -> tuple[Real, Real, Real]:
        """f(x), x f′(x) and the derivative of that."""
        if not x:
            return x, x, x
        if self.alpha is None:
            log = mp.log(x)
            return -x * log, -x * (log + 1), -log - 2
        power = x**self.alpha
        return power, power * self.alpha, power * self.alpha * self.alpha / x

    def float_terms(self, x: FloatArray, degree: int) -> tuple[Array, Array, Array]:
        """`terms` at x > 0 for a function with the same nodes, in which floats do not cancel."""
        order, log = self.order, np.log(x)
        whole = round(order)
        if not 1 <= whole <= degree:
            return x**order, order * x**order, order**2 * x ** (order - 1)
        excess = order - whole
        # (x^α − x^m) / (α − m) tends to x^m ln x.
        quotient = np.expm1(excess * log) / excess if excess else log
        return (
            x**whole * quotient,
            x**whole * (order * quotient + 1),
            x ** (whole - 1) * (order**2 * quotient + order + whole),
        )

    @property
    def order(self) -> float:
        return 1.0 if self.alpha is None else self.alpha

    def bits(self, degree: int) -> int:
        """Enough precision, given that the error is about |α − round(α)| / K^2α."""
        nearness = abs(self.order - round(self.order)) or 1.0
        return (
            4 * DIGITS
            + 70
            + int((2 * self.order + 2) * math.log2(degree + 2) - math.log2(nearness))
        )


def best_row(target: Target, degree: int) -> Row:
    """The best approximation of the given degree, rounded for a table."""
    bits = target.bits(degree)
    with working_precision(bits):
        series, height = _converge(target, degree, bits)
        places = DIGITS - int(mp.floor(mp.log10(from_fixed(abs(height), bits))))
    error, *rounded = (
        (term * 10**places + (1 << bits - 1)) >> bits for term in [abs(height), *series]
    )
    return Row(places, error, rounded)


def _converge(target: Target, degree: int, bits: int) -> tuple[list[int], int]:
    if degree == 0:
        middle = to_fixed(mp.exp(-1) if target.alpha is None else 1, bits - 1)
        return [middle], middle
    nodes = first_nodes(target, degree)
    for _ in range(_EXCHANGES):
        points, point_bits, terms = _sample(target, nodes)
        values = [to_fixed(value, bits) for value in terms[0]]
        series, height = chebyshev.level(points, values, point_bits)
        nodes, distance = _exchange(series, bits, points, point_bits, terms)
        if distance < _SETTLED:
            return series, height
    raise ArithmeticError(f"the Remez exchange did not converge for {target} at degree {degree}")


def peak_errors(target: Target, series: Sequence[int], bits: int) -> list[Real]:
    """f − p at 0, at 1 and at the zeros of its derivative between them, found afresh.

    Empty if those zeros are not near where a best approximation has them.
    """
    degree = len(series) - 1
    if degree == 0:
        top = mp.exp(-1) if target.alpha is None else mp.one
        return [value - from_fixed(series[0], bits) for value in (mp.zero, top)]
    nodes = first_nodes(target, degree)
    for _ in range(_EXCHANGES // 4):
        points, point_bits, terms = _sample(target, nodes)
        nodes, distance = _exchange(series, bits, points, point_bits, terms)
        if distance < _SETTLED:
            return list(terms[0] - _values(series, bits, points, point_bits))
    return []


def _sample(target: Target, nodes: Array) -> tuple[list[int], int, Array]:
    """The nodes in fixed point, as short as will do, and the target's terms at those points."""
    point_bits = 3 * DIGITS - int(mp.mag(nodes[1]))
    points = [to_fixed(node, point_bits) for node in nodes]
    terms = [target.terms(from_fixed(point, point_bits)) for point in points]
    return points, point_bits, np.array(terms, dtype=object).T


def _values(series: Sequence[int], bits: int, points: list[int], point_bits: int) -> Array:
    return np.array([from_fixed(chebyshev.evaluate(series, x, point_bits), bits) for x in points])


def _exchange(
    series: Sequence[int], bits: int, points: list[int], point_bits: int, terms: Array
) -> tuple[Array, float]:
    derivative = chebyshev.differentiate(series)
    slope = _values(derivative, bits, points, point_bits)
    bend = _values(chebyshev.differentiate(derivative), bits, points, point_bits)
    x = np.array([from_fixed(point, point_bits) for point in points])
    return _newton_step(x, terms[1] - x * slope, terms[2] - slope - x * bend)


def _newton_step(x: Array, residual: Array, rate: Array) -> tuple[Array, float]:
    """Move the inner nodes towards the zeros of x (f − p)′, never past one another.

    Also gives the longest move, as a share of the room that the node had.
    """
    step, gaps = -residual[1:-1] / rate[1:-1], np.diff(x)
    room = np.where(step < 0, gaps[:-1], gaps[1:])
    share = (step / room).astype(float)
    moved = x.copy()
    moved[1:-1] += np.where(np.abs(share) < 0.4, step, room * np.sign(share) * 0.4)
    return moved, float(np.abs(step / np.minimum(gaps[:-1], gaps[1:])).max())


def first_nodes(target: Target, degree: int) -> Array:
    """The nodes, as nearly as floats can find them."""
    # Chebyshev's extrema, with one more node that closes on 0 as α does.
    shift = mp.mpf(target.order) / (2.5 + 1.5 * target.order)
    turns = [mp.sqrt((i * i + shift) / (degree**2 + shift)) for i in range(degree)]
    nodes = np.array([mp.zero, *(mp.sinpi(turn / 2) ** 2 for turn in turns), mp.one])
    if target.order < 1e-6 or degree ** (2 * target.order) > 1e10:
        return nodes  # floats cannot tell the first two nodes apart, or cannot see the error
    x, last = nodes.astype(float), math.inf
    for _ in range(_EXCHANGES):
        x, distance = _float_exchange(target, x)
        if distance < 1e-7 or last / 4 < distance < 1e-2:
            break
        last = distance
    return np.array([mp.mpf(node) for node in x.tolist()])


def _float_exchange(target: Target, x: FloatArray) -> tuple[Array, float]:
    degree = len(x) - 2
    value, stretched, rate = (np.r_[0.0, term] for term in target.float_terms(x[1:], degree))
    differences = x[:, None] - x
    np.fill_diagonal(differences, 1)
    weights, signs = 1 / (4 * differences).prod(axis=1), (-1) ** np.arange(degree + 2)
    fitted = value - signs * (weights * value).sum() / (weights * signs).sum()
    # Barycentric differentiation. A matrix product would wake the BLAS threads for nothing.
    factors = weights / weights[:, None] / differences
    slope = (factors * (fitted - fitted[:, None])).sum(axis=1)
    bend = (factors * (slope - slope[:, None])).sum(axis=1)
    return _newton_step(x, stretched - x * slope, rate - slope - x * bend)
