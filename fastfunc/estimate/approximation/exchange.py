"""The Remez exchange for any continuous function. It uses no derivatives."""

import functools
import math
from collections.abc import Callable
from itertools import groupby, pairwise
from typing import NamedTuple

from mpmath import mp

from fastfunc.errors import UsageError
from fastfunc.estimate.approximation import chebyshev
from fastfunc.estimate.approximation.precision import Real
from fastfunc.estimate.approximation.sampling import Sampler

MAX_EXCHANGES = 200
# Ripples that agree to within this many times the noise in f cannot be levelled further.
NOISE_MARGIN = 16


class Fit(NamedTuple):
    """A Chebyshev series on a sampler's interval, in that sampler's units."""

    series: list[int]
    error: int
    nodes: list[int]


class Peak(NamedTuple):
    point: int
    height: int
    # How far the function falls beside the top. It passes the tolerance only if no points are left.
    drop: int


class _Extremum(NamedTuple):
    point: int
    sign: int
    size: int


def first_nodes(sampler: Sampler, degree: int) -> list[int]:
    """Chebyshev's extrema, skewed: on symmetric nodes an even or odd f can level to zero."""
    turns = [(i / (degree + 1)) ** (1 + 0.5 / (degree + 2)) for i in range(degree + 2)]
    return [sampler.point_at(math.sin(math.pi * turn / 2) ** 2) for turn in turns]


def exchange(sampler: Sampler, nodes: list[int], bits: int, settled: bool = False) -> Fit:
    """Exchange `nodes` until the ripples agree to `bits` bits, or to the noise in f.

    If they are `settled`, from an earlier fit to the same f, one step confirms that very fit.
    """
    floor, agreed = NOISE_MARGIN * sampler.noise, bits if settled else 0
    for _ in range(MAX_EXCHANGES):
        shares = [sampler.share(node) for node in nodes]
        series, height = chebyshev.level(shares, list(map(sampler, nodes)), sampler.resolution)
        error = _error_curve(sampler, series)
        points = sorted({*sampler.grid, *_between(nodes)})
        rough = max(abs(error(point)) for point in points)
        if rough <= floor:
            return Fit(series, rough, nodes)
        # An exchange at best doubles the agreement, so early peaks need not be exact.
        sought = min(bits + 2, 4 * agreed + 16)
        tolerance = max((abs(height) or rough) >> sought, floor // 4)
        extrema = _extrema(sampler, error, points, tolerance)
        largest = max(extremum.size for extremum in extrema)
        spread = largest - abs(height)
        if sought > bits + 1 and spread + tolerance <= max(largest >> bits, floor):
            return Fit(series, largest, nodes)
        agreed = largest.bit_length() - max(spread, tolerance).bit_length()
        # The old nodes stay in the running, so that there are always enough alternations.
        first_sign = 1 if height >= 0 else -1
        old = [_Extremum(x, first_sign * (-1) ** i, abs(height)) for i, x in enumerate(nodes)]
        new = [peak for peak in extrema if peak.size > abs(height) and peak.point not in nodes]
        nodes = _alternating(sorted(old + new), len(nodes))
    raise ArithmeticError(
        f"the Remez exchange did not converge at degree {len(nodes) - 2}: after {MAX_EXCHANGES} "
        f"steps the ripples agree to {agreed * 3 // 10} digits. Is f continuous?"
    )


def significant_series(sampler: Sampler, fit: Fit, bits: int) -> tuple[list[int], int]:
    """The series with zeros for terms that are only rounding, and the size of such a term."""
    negligible = max(fit.error >> bits, 0 if sampler.float_noise else NOISE_MARGIN * sampler.noise)
    return [term if abs(term) > negligible else 0 for term in fit.series], negligible


def _error_curve(sampler: Sampler, series: list[int]) -> Callable[[int], int]:
    @functools.cache
    def error(point: int) -> int:
        return sampler(point) - chebyshev.evaluate(series, sampler.share(point), sampler.resolution)

    return error


def _between(nodes: list[int]) -> list[int]:
    """The nodes and points between them, to follow them where they crowd past the grid."""
    return [a + (b - a) * third // 3 for a, b in pairwise(nodes) for third in range(4)]


def _extrema(
    sampler: Sampler, error: Callable[[int], int], points: list[int], tolerance: int
) -> list[_Extremum]:
    """The ends and every turning point, even a low one: a cusp shows little of itself on a grid."""
    tops = {points[0], points[-1]}
    heights = {1: error, -1: lambda point: -error(point)}
    for left, top, right in zip(points, points[1:], points[2:], strict=False):
        sign = 1 if error(top) > error(left) else -1
        if error(top) != error(left) and sign * (error(top) - error(right)) >= 0:
            peak = climb(heights[sign], left, top, right, tolerance)
            _refuse_break(sampler, peak, tolerance)
            tops.add(peak.point)
    return [_Extremum(top, 1 if error(top) > 0 else -1, abs(error(top))) for top in tops]


def _refuse_break(sampler: Sampler, peak: Peak, tolerance: int) -> None:
    """A peak that is still steep between neighbouring points is a jump, a pole or a sharp cusp."""
    # In floats a pole has a flat top, at about 2^52 times its surroundings.
    if sampler.float_noise and abs(sampler(peak.point)) > sampler.size << 30:
        raise break_error(sampler.position(peak.point))
    if peak.drop <= tolerance:
        return
    # The tip of a cusp at a round number has been hit exactly, however sharp it is.
    exact = peak.point % 2**32 == 0 or sampler.float_noise
    if not exact or peak.drop > sampler.size >> 8:
        raise break_error(sampler.position(peak.point))


def refuse_jump(sampler: Sampler, nodes: list[int], bits: int) -> None:
    """Across a jump, two nodes close in on each other: here, to 2^−bits of the interval."""
    for left, right in pairwise(nodes):
        if (right - left) << bits >= sampler.high - sampler.low:
            continue
        # A slope that is only steep spreads its change out, and a jump does not.
        third = abs(sampler(right) - sampler(left)) // 3
        while abs(sampler(right) - sampler(left)) > third:
            if right - left == 1:
                raise break_error(sampler.position(left))
            middle = (left + right) // 2
            if abs(sampler(middle) - sampler(left)) > third:
                right = middle
            else:
                left = middle


def break_error(x: Real) -> UsageError:
    place = mp.nstr(mp.chop(x, 1e-30), 15)
    return UsageError(
        f"f must be continuous and finite, but it jumps, has a pole or is too steep at {place}"
    )


def _alternating(extrema: list[_Extremum], count: int) -> list[int]:
    """`count` points of alternating sign, as large as may be, the largest among them."""
    runs = groupby(extrema, key=lambda extremum: extremum.sign)
    kept = [max(run, key=lambda extremum: extremum.size) for _, run in runs]
    while len(kept) > count:
        sizes = [extremum.size for extremum in kept]
        least = sizes.index(min(sizes))
        if len(kept) == count + 1 or least in (0, len(kept) - 1):
            del kept[0 if sizes[0] < sizes[-1] else -1]
        else:
            first = least - 1 if sizes[least - 1] < sizes[least + 1] else least
            del kept[first : first + 2]
    return [extremum.point for extremum in kept]


def climb(height: Callable[[int], int], left: int, top: int, right: int, tolerance: int) -> Peak:
    """Narrow a bracket, by Brent's mix of parabolas and golden sections, until it is flat.

    Flatness is the test, not width, since a kink needs twice the digits that a round top does.
    """
    second, third = sorted((left, right), key=height, reverse=True)
    last_step = step_before = right - left
    while True:
        best = height(top)
        drop = best - min(height(left), height(right))
        wide = right - top if right - top > top - left else left - top
        narrow = min(top - left, right - top)
        # Equal heights at two close points say nothing of a top in the wider gap.
        rise = (best - height(left if wide > 0 else right)) * abs(wide) // narrow
        if max(drop, rise) <= tolerance or right - left <= 2:
            return Peak(top, best, drop)

        step = _parabola_step(height, top, second, third)
        if step is None or 2 * abs(step) >= step_before or not left < top + step < right:
            step, last_step = wide * 382 // 1000, abs(wide)
        # A shorter step could not change the height by a tolerance, so would be wasted.
        fall = best - height(top + wide)
        shortest = abs(wide) >> max(2, (fall.bit_length() - tolerance.bit_length()) // 2 + 2)
        if abs(step) <= shortest:
            step = max(shortest, 1) if wide > 0 else -max(shortest, 1)
        step_before, last_step = last_step, abs(step)

        trial = top + step
        if height(trial) > best:
            left, right = (top, right) if step > 0 else (left, top)
            top, second, third = trial, top, second
        else:
            left, right = (left, trial) if step > 0 else (trial, right)
            second, third = sorted((trial, second, third), key=height, reverse=True)[:2]


def _parabola_step(height: Callable[[int], int], top: int, second: int, third: int) -> int | None:
    near, far = second - top, third - top
    near_fall, far_fall = height(top) - height(second), height(top) - height(third)
    denominator = 2 * (near_fall * far - far_fall * near)
    return (near_fall * far**2 - far_fall * near**2) // denominator if denominator else None
