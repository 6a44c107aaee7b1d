"""The best uniform approximation of a function by a polynomial."""

import math
import numbers
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mpmath import mp

from fastfunc.errors import UsageError, whole_number
from fastfunc.estimate.approximation.chebyshev import to_monomial
from fastfunc.estimate.approximation.exchange import (
    NOISE_MARGIN,
    Fit,
    exchange,
    first_nodes,
    refuse_jump,
    significant_series,
)
from fastfunc.estimate.approximation.precision import Real, from_fixed, working_precision
from fastfunc.estimate.approximation.sampling import Function, Sampler
from fastfunc.runtime.released import public

MAX_DEGREE = 500
MAX_DIGITS = 1000
# How often the precision doubles in search of an error, before f is taken for a polynomial.
_DOUBLINGS = 3


@public
@dataclass(frozen=True)
class BestPolynomial:
    """A best approximation, with the evidence for it. All its numbers are mpmath's.

    `coefficients` are in ascending powers of x. `error` is the largest |f − p| on the interval,
    and f − p reaches it with alternating signs at the degree + 2 increasing `nodes`.
    """

    coefficients: list[Real]
    error: Real
    nodes: list[Real]


@public
def best_polynomial(
    f: Function, degree: int, interval: tuple[Any, Any] = (0, 1), digits: int = 40
) -> BestPolynomial:
    """Find the polynomial whose largest distance from `f` is least.

    Args:
        f: A continuous real function that takes and returns an mpmath number. Where its formula
            fails at a single point, as x ln x does at 0, its limit is used.
        degree: The highest power of x.
        interval: Its two ends.
        digits: To how many digits the error's ripples are equal.

    Returns:
        Its `coefficients`, `error` and `nodes`. An exchange that fails raises `ArithmeticError`.

    >>> best = best_polynomial(abs, 2, interval=(-1, 1))
    >>> [float(c) for c in best.coefficients], float(best.error)
    ([0.125, 0.0, 1.0], 0.125)
    """
    require_callable(f)
    degree = _whole("degree", degree, 0, MAX_DEGREE)
    digits = _whole("digits", digits, 1, MAX_DIGITS)
    wanted = math.ceil((digits + 3) * math.log2(10))
    with working_precision(16 * wanted + 1024):
        ends = _ends(interval)
        sampler, fit = _resolve(f, degree, ends, wanted)
        if sampler.float_noise and NOISE_MARGIN * sampler.noise * 10**digits > fit.error:
            raise UsageError(
                f"f rounds like a float, so it cannot give {digits} digits: write it with "
                "mpmath's functions in place of math's or NumPy's, or ask for fewer digits"
            )
        refuse_jump(sampler, fit.nodes, max(wanted - 16, 64))
        return _result(sampler, fit, wanted)


def require_callable(f: Function) -> None:
    if not callable(f):
        raise TypeError(f"f must be a function of one number, not {f!r}")


def _whole(name: str, value: int, least: int, most: int) -> int:
    if not least <= (value := whole_number(value, name)) <= most:
        raise UsageError(f"{name} must be from {least} to {most}, not {value}")
    return value


def _ends(interval: tuple[Any, Any]) -> tuple[Fraction, Fraction]:
    try:
        low, high = map(_exactly, interval)
        if low < high:
            return low, high
    except (TypeError, ValueError):
        pass
    raise UsageError(f"interval must be two finite real numbers, low then high, not {interval!r}")


def _exactly(number: Any) -> Fraction:
    if isinstance(number, numbers.Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    value = +mp.convert(number)
    if value.imag or not mp.isfinite(value):
        raise ValueError(number)
    return int(mp.ldexp(value, -value.exp)) * Fraction(2) ** value.exp


def _resolve(
    f: Function, degree: int, ends: tuple[Fraction, Fraction], wanted: int
) -> tuple[Sampler, Fit]:
    """Fit at rising precision, until the error stands `wanted` bits above the rounding."""
    # On a short or distant interval, powers of x magnify the rounding.
    reach = max(Fraction(1), abs(ends[0]), abs(ends[1])) / (ends[1] - ends[0])
    bits = wanted + 64 + degree * (int(reach).bit_length() + 1)
    for doubling in range(_DOUBLINGS + 1):
        sampler = Sampler(f, ends, bits << doubling, grid=max(1024, 8 * degree))
        fit = exchange(sampler, first_nodes(sampler, degree), wanted)
        if sampler.float_noise or fit.error >> wanted > NOISE_MARGIN * sampler.noise:
            break
    return sampler, fit


def _result(sampler: Sampler, fit: Fit, wanted: int) -> BestPolynomial:
    floor = NOISE_MARGIN * sampler.noise
    series, negligible = significant_series(sampler, fit, wanted)
    low, high = sampler.position(sampler.low), sampler.position(sampler.high)
    with working_precision(sampler.resolution + 3 * len(series)):
        powers = _in_powers_of_x(to_monomial(series), low, high - low)
        reach = max(abs(low), abs(high))
        powers = [term if abs(term) * reach**k > negligible else 0 for k, term in enumerate(powers)]
    # Keep the digits that cancel when the polynomial is evaluated.
    largest = max(abs(term) * reach**k for k, term in enumerate(powers))
    cancelled = int(largest).bit_length() - fit.error.bit_length() if fit.error > floor else 0
    with working_precision(wanted + 16 + max(cancelled, 0)):
        return BestPolynomial(
            [+from_fixed(term, sampler.value_bits) for term in powers],
            +from_fixed(fit.error if fit.error > floor else 0, sampler.value_bits),
            [sampler.position(node) for node in fit.nodes],
        )


def _in_powers_of_x(powers_of_share: list[int], low: Real, width: Real) -> list[Real]:
    """Substitute (x − low) / width, by Horner's rule."""
    powers: list[Real] = []
    for term in reversed(powers_of_share):
        shifted = zip([0, *powers], [*powers, 0], strict=True)
        powers = [(below - low * same) / width for below, same in shifted]
        powers[0] += term
    return powers
