"""What stands in for each function that a kernel may call. Using any other gets it compiled."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastfunc.runtime import machine
from fastfunc.runtime.machine import LANES
from fastfunc.runtime.uncompiled import scalars
from fastfunc.runtime.uncompiled.scalars import MASK, Unsigned, checked, fuel, give_up, real
from fastfunc.runtime.uncompiled.views import View

# For each byte, a table that turns it into "1" and the others into "0".
_MARKS = [b"0" * byte + b"1" + b"0" * (255 - byte) for byte in range(256)]


def _bytes(data: View, at: int, length: int) -> Any:
    fuel.pop()
    return data.bytes[at : at + length] if 0 <= at <= data.size - length else give_up()


def _load_word(data: View, position: int) -> int:
    return Unsigned(int.from_bytes(_bytes(data, position, 8), "little"))


def _matches(data: View, at: int, byte: int) -> int:
    fuel.pop()
    lanes = data.bytes[at : at + LANES].tobytes() if 0 <= at <= data.size - LANES else give_up()
    return int(lanes.translate(_MARKS[byte & 255])[::-1], 2) if byte & 255 in lanes else 0


def _at_least(data: View, at: int, byte: int) -> int:
    marks = b"0" * (byte & 255) + b"1" * (256 - (byte & 255))
    return int(_bytes(data, at, LANES).tobytes().translate(marks)[::-1], 2)


def _bits_above(array: View, position: int, limit: int) -> int:
    if not 0 <= position <= array.size - 64:
        give_up()
    unsigned = array.array[position : position + 64].view(f"u{array.dtype.itemsize}")
    above = unsigned > limit & (1 << 8 * array.dtype.itemsize) - 1
    return _packed(above)


def _differences(left: View, at: int, right: View, to: int) -> int:
    return _packed(np.not_equal(_bytes(left, at, 64), _bytes(right, to, 64)))


def _packed(bits: Any) -> int:
    return Unsigned(int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little"))


def _copy_lanes(source: View, at: int, target: View, to: int) -> None:
    _bytes(target, to, LANES)[:] = _bytes(source, at, LANES)


def _trailing_zeros(word: int) -> int:
    """Of 0 it is the width of the word, which only an `Unsigned` shows."""
    if word:
        return type(word)((word & -word).bit_length() - 1)
    return Unsigned(64) if type(word) is Unsigned else give_up()


def _leading_zeros(word: int) -> int:
    return Unsigned(64 - word.bit_length()) if type(word) is Unsigned else give_up()


def _folded_product(left: int, right: int) -> int:
    product = (left & MASK) * (right & MASK)
    return Unsigned(product >> 64 ^ product & MASK)


def _absolute(value: Any) -> Any:
    if type(value) is float:
        return abs(value)
    return scalars.negate(value) if value < 0 else value


def _on_real(function: Callable[[float], Any]) -> Callable[[Any], Any]:
    return lambda value: function(real(value))


def _rounding(function: Callable[[float], int]) -> Callable[[Any], int]:
    return lambda value: checked(function(value)) if type(value) is float else give_up()


def _making(make: Callable[..., Any]) -> Callable[..., View]:
    return lambda shape, dtype=np.float64: View(make(shape, dtype))


def _float64(value: Any) -> float:
    return real(value)


_float64.dtype = np.dtype(np.float64)  # type: ignore[attr-defined]

# Python and Numba both leave these to the C library. Python has its own `lgamma` and `hypot`, and
# LLVM rewrites some uses of `pow`.
_FROM_LIBM = (math.log, math.log1p, math.log2, math.exp, math.expm1, math.sqrt)

STAND_INS: dict[Any, Callable[..., Any]] = {
    **{function: _on_real(function) for function in (*_FROM_LIBM, math.isnan, math.isfinite)},
    **{function: _rounding(function) for function in (math.floor, math.ceil)},
    **{make: _making(make) for make in (np.empty, np.zeros, np.ones)},
    **{dtype.type: cast for dtype, cast in scalars.INTEGER_CASTS.items()},
    np.empty_like: lambda like: View(np.empty_like(like.array)),
    np.float64: _float64,
    float: real,
    int: scalars.whole,
    bool: bool,
    len: len,
    enumerate: lambda items: enumerate(items),
    abs: _absolute,
    min: scalars.least,
    max: scalars.greatest,
    range: scalars.counting,
    machine.load_word: _load_word,
    machine.matches: _matches,
    machine.at_least: _at_least,
    machine.bits_above: _bits_above,
    machine.differences: _differences,
    machine.copy_lanes: _copy_lanes,
    machine.bits_set: lambda word: (word & MASK).bit_count(),
    machine.trailing_zeros: _trailing_zeros,
    machine.leading_zeros: _leading_zeros,
    machine.folded_product: _folded_product,
    machine.prefetch: lambda array, index: None,
}
