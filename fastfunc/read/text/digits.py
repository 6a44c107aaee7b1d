"""Whole numbers that are nothing but digits, which are read eight at a time."""

import numpy as np

from fastfunc.runtime.arrays import ByteArray, IntArray
from fastfunc.runtime.jit import Int32Array, Out, kernel, loop, signed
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


@loop
def _word_at(data: ByteArray, at: int) -> np.uint64:
    if at + 8 <= len(data):
        return load_word(data, at)
    word = np.uint64(0)
    for place in range(len(data) - 1, at - 1, -1):
        word = word << _8 | np.uint64(data[place])
    return word


@loop
def digits_value(data: ByteArray, at: int, end: int) -> int:
    """What up to 19 digits spell. It is negative for other text, and from 2^63 on."""
    if not 0 < end - at <= _MOST_DIGITS:
        return -1
    zeros = (at - end) & 7  # leading zeros, which pad the digits to whole words
    digits = (_word_at(data, at) ^ _ZEROS) << np.uint64(8 * zeros)
    value, wrong = _eight_digits(digits), digits | digits + _TOO_HIGH
    at += 8 - zeros
    while at < end:
        digits = load_word(data, at) ^ _ZEROS
        wrong |= digits | digits + _TOO_HIGH
        value = value * np.uint64(10**8) + _eight_digits(digits)
        at += 8
    return -1 if wrong & _TOPS else signed(value)


@kernel
def plain_numbers(offsets: Int32Array, data: ByteArray, empty: int, out: Out[IntArray]) -> bool:
    """Whether each string that is not empty is the one plain spelling of a number below 2^63."""
    for row in range(np.uint64(len(out))):
        at, end = signed(offsets[row]), signed(offsets[row + np.uint64(1)])
        value = digits_value(data, at, end)
        if end > at and (value < 0 or (end - at > 1 and data[np.uint64(at)] == _ZERO)):
            return False
        out[row] = value if end > at else empty
    return True
