"""Text that is the one plain spelling of a whole number, and so can stand for that number."""

import numpy as np

from fastfunc.encode.symbols import ABSENT
from fastfunc.runtime.arrays import Array, ByteArray, IntArray
from fastfunc.runtime.jit import kernel, loop, signed
from fastfunc.runtime.machine import load_word

_MOST_DIGITS, _ZERO = 19, ord("0")
_ZEROS, _TOO_HIGH, _TOPS = (np.uint64(0x0101010101010101 * byte) for byte in (0x30, 0x76, 0x80))
_PAIRS, _FOURS = np.uint64(0x00FF00FF00FF00FF), np.uint64(0x0000FFFF0000FFFF)
_8, _16, _32 = np.uint64(8), np.uint64(16), np.uint64(32)


@loop
def _eight_digits(digits: np.uint64) -> np.uint64:
    """The number whose digits are these bytes, the lowest first."""
    digits = (digits * np.uint64(10) + (digits >> _8)) & _PAIRS
    digits = (digits * np.uint64(100) + (digits >> _16)) & _FOURS
    return (digits * np.uint64(10_000) + (digits >> _32)) & np.uint64(0xFFFFFFFF)


@kernel
def plain_numbers(offsets: Array, data: ByteArray, out: IntArray) -> bool:
    """Whether each string is empty (ABSENT), or a number below 2^63 with no sign or leading 0."""
    for row in range(len(out)):
        at, end = signed(offsets[row]), signed(offsets[row + 1])
        if end - at > _MOST_DIGITS or (end - at > 1 and data[at] == _ZERO):
            return False
        value, wrong, is_empty = np.uint64(0), np.uint64(0), at == end
        while at + 8 <= end:
            digits = load_word(data, at) ^ _ZEROS
            wrong |= digits | digits + _TOO_HIGH
            value = value * np.uint64(10**8) + _eight_digits(digits)
            at += 8
        while at < end:
            digits = np.uint64(data[at] ^ _ZERO)
            wrong |= digits | digits + _TOO_HIGH
            value = value * np.uint64(10) + digits
            at += 1
        if wrong & _TOPS or signed(value) < 0:
            return False
        out[row] = ABSENT if is_empty else signed(value)
    return True
