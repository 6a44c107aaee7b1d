"""Numba's arithmetic, on Python's numbers.

Numba widens every integer to 64 bits, and a result is unsigned only if both operands are. Here an
`int` is an int64 and a `float` a float64. Where Numba's answer would depend on a type that a value
does not show, or is undefined, these functions raise an exception.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

Operation = Callable[[Any, Any], Any]

MASK, LOWEST, HIGHEST = (1 << 64) - 1, -1 << 63, (1 << 63) - 1
# Below this size an integer is also a float.
EXACT = 1 << 53
# A call, a turn of a loop or a slow operation is a step, and takes a byte from here or else fails.
fuel = bytearray()


class MustCompileError(Exception):
    """Python might not give what compiled code would."""


class Unsigned(int):
    """A uint64."""

    __slots__ = ()


class Natural(int):
    """From 0 to `EXACT`, and perhaps signed: a variable that holds a uint8 may be an int64."""

    __slots__ = ()


_NUMBERS = frozenset({bool, int, Unsigned, Natural, float})


def give_up(*_: Any) -> Any:
    raise MustCompileError


def natural(value: int) -> Natural:
    return Natural(value) if 0 <= value < EXACT else give_up()


def checked(value: int) -> int:
    """LLVM assumes that signed arithmetic does not overflow."""
    return value if LOWEST <= value <= HIGHEST else give_up()


def wrapped(value: int) -> int:
    """The int64 with the same low bits."""
    return (value - LOWEST & MASK) + LOWEST


def _kinds(*values: Any) -> set[type]:
    kinds = set(map(type, values))
    return kinds if kinds <= _NUMBERS else give_up()


def _arithmetic(operate: Operation, on_floats: bool = True) -> Operation:
    def apply(left: Any, right: Any) -> Any:
        fuel.pop()
        kind, other = type(left), type(right)
        if kind is other is Unsigned:
            return Unsigned(operate(left, right) & MASK)
        if kind is float or other is float:
            return operate(real(left), real(right)) if on_floats else give_up()
        if kind not in _NUMBERS or other not in _NUMBERS:
            give_up()
        if kind is int or other is int or kind is other is bool:
            if left > HIGHEST or right > HIGHEST:
                left, right = wrapped(left), wrapped(right)
            result = operate(left, right)
            return result if LOWEST <= result <= HIGHEST else give_up()
        return natural(operate(left, right)) if max(left, right) <= HIGHEST else give_up()

    return apply


add, subtract, multiply = map(_arithmetic, (operator.add, operator.sub, operator.mul))
floor_divide, remainder, bit_and, bit_or, bit_xor = (
    _arithmetic(operate, on_floats=False)
    for operate in (operator.floordiv, operator.mod, operator.and_, operator.or_, operator.xor)
)


def divide(left: Any, right: Any) -> float:
    """Python would divide two integers before it rounds them."""
    return real(left) / real(right)


def square(value: Any) -> float:
    return value * value if type(value) is float else give_up()


def _shift(operate: Operation) -> Operation:
    def apply(value: Any, count: Any) -> Any:
        fuel.pop()
        result, kind = operate(value, count) if 0 <= count < 64 else give_up(), type(value)
        if kind is int:
            return wrapped(result)
        return Unsigned(result & MASK) if kind is Unsigned else natural(result)

    return apply


shift_left, shift_right = _shift(operator.lshift), _shift(operator.rshift)


def negate(value: Any) -> Any:
    if type(value) is Unsigned:
        return Unsigned(-value & MASK)
    # A narrower type is negated before it is widened, so its lowest value stays negative.
    sure = type(value) is float or (type(value) is int and -value not in _NARROW_LIMITS)
    return -value if sure else give_up()


_NARROW_LIMITS = frozenset(1 << bits - 1 for bits in (8, 16, 32, 64))


def invert(value: Any) -> Any:
    if type(value) is Unsigned:
        return Unsigned(value ^ MASK)
    return ~value if type(value) is int else give_up()


def comparable(left: Any, right: Any) -> bool:
    """True, or an exception. Numba may compare numbers of two kinds as floats."""
    if -EXACT < left < EXACT or len(_kinds(left, right)) == 1:
        return True
    return left == right or float(left) != float(right) or give_up()


def contains(value: Any, choices: Any) -> bool:
    return any(comparable(value, choice) and value == choice for choice in choices)


def _extreme(choose: Callable[..., Any]) -> Callable[..., Any]:
    def apply(first: Any, second: Any, *others: Any) -> Any:
        if type(first) is type(second) is int and not others:
            return choose(first, second)
        values = first, second, *others
        kinds = _kinds(*values)
        if float in kinds:
            reals = list(map(float, values))
            # Numba has its own rules for these two.
            odd = any(x != x or (x == 0 and math.copysign(1, x) < 0) for x in reals)
            return give_up() if odd else choose(reals)
        if len(kinds) == 1:
            return choose(values)
        if max(map(abs, values)) >= EXACT:
            give_up()
        return int(choose(values)) if int in kinds else Natural(choose(values))

    return apply


least, greatest = _extreme(min), _extreme(max)


def real(value: Any) -> float:
    return float(value) if type(value) in _NUMBERS else give_up()


def whole(value: Any) -> Any:
    """`int`, which leaves an unsigned number unsigned."""
    return value if type(value) in (int, Unsigned, Natural) else checked(int(real(value)))


def integer_cast(dtype: Any) -> Callable[[Any], int]:
    """The conversion to a NumPy integer type."""
    low, high = int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)
    kind = int if low else Unsigned if high == MASK else Natural

    def cast(value: Any) -> int:
        if low <= value <= high:
            return kind(value)
        return kind((value - low & high - low) + low)  # which a float cannot do

    cast.dtype = np.dtype(dtype)  # type: ignore[attr-defined]  # so that it names the type too
    return cast


INTEGER_CASTS = {
    np.dtype(f"{sign}{size}"): integer_cast(f"{sign}{size}")
    for sign in "iu"
    for size in (1, 2, 4, 8)
}


class Range:
    """A `range` whose items are unsigned, or may be."""

    def __init__(self, *limits: int) -> None:
        if min(limits) < 0 or max(limits) >= EXACT:
            give_up()
        self._kind = Unsigned if _kinds(*limits) == {Unsigned} else Natural
        self._items = range(*limits)

    def __iter__(self) -> Any:
        return map(self._kind, self._items)


def counting(*limits: int) -> range | Range:
    for limit in limits:
        if type(limit) is not int:
            return Range(*limits)
    return range(*limits)
