"""The top of one peak of a function on the integers, whether it is round, a kink or a cusp."""

from collections.abc import Callable
from typing import NamedTuple


class Peak(NamedTuple):
    point: int
    height: int
    # How far the function falls beside the top. Past the tolerance, the points ran out.
    drop: int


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
