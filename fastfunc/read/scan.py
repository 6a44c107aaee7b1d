"""What the scanners of text formats share: vector searches, line ends and verdicts.

A scanner gets `size` bytes of `data` that finish with a line end and are followed by `PADDING`
bytes of anything, so that a search needs no other bound. For each record that is not blank it
writes where it starts and a verdict. For each good one it also fills the next row of `spans`,
which starts as zeros: the first and past-the-last byte of each field, in the column that `slots`
gives (-1 if unwanted). It returns the number of records.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from fastfunc.runtime.arrays import Array, ByteArray, IntArray
from fastfunc.runtime.jit import kernel, loop, signed

LANES = 32
PADDING = 2 * LANES
TAB, LF, CR, SPACE, QUOTE, BACKSLASH = b'\t\n\r "\\'
PLUS, COMMA, MINUS, DOT, SLASH, ZERO, COLON = b"+,-./0:"
OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE = b"[]{"

GOOD, MALFORMED, CUT_SHORT, TOO_FEW, TOO_MANY, OPEN_QUOTE, HEADER_AGAIN, TOO_DEEP = range(8)

_VECTOR = ir.VectorType(ir.IntType(8), LANES)


def _vector_address(context: Any, builder: Any, array_type: Any, array: Any, at: Any) -> Any:
    array = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, builder.add(at, at.type(LANES - 1)), array.nitems)
    return builder.bitcast(builder.gep(array.data, [at]), _VECTOR.as_pointer())


@intrinsic
def matches(typing: Any, data: Any, at: Any, byte: Any) -> Any:
    """Bit k tells whether data[at + k] is `byte`, for `LANES` bytes."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = builder.load(_vector_address(context, builder, data, *values[:2]), align=1)
        one = builder.insert_element(_VECTOR(None), values[2], ir.IntType(32)(0))
        everywhere = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))
        bits = builder.bitcast(builder.icmp_unsigned("==", lanes, everywhere), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(data, types.intp, types.uint8), build


@intrinsic
def copy_lanes(typing: Any, source: Any, at: Any, target: Any, to: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = builder.load(_vector_address(context, builder, source, *values[:2]), align=1)
        builder.store(lanes, _vector_address(context, builder, target, *values[2:]), align=1)
        return context.get_dummy_value()

    return types.void(source, types.intp, target, types.intp), build


@intrinsic
def bits_set(typing: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, values: builder.ctpop(values[0])


@loop
def byte_at(data: ByteArray, at: int) -> int:
    """data[at], without the test for a negative index."""
    return signed(data[np.uint64(at)])


@loop
def is_line_end(byte: int) -> bool:
    return (byte == LF) | (byte == CR)


@loop
def is_space(byte: int) -> bool:
    return (byte == SPACE) | (byte == TAB)


@loop
def is_digit(byte: int) -> bool:
    return (byte >= ZERO) & (byte <= ZERO + 9)


@loop
def is_letter(byte: int) -> bool:
    return ((byte | 32) >= 97) & ((byte | 32) <= 122)


@loop
def find_either(data: ByteArray, at: int, first: int, second: int) -> int:
    """The next place from `at` with one of the two bytes or a line end."""
    while True:
        found = matches(data, at, first) | matches(data, at, second)
        found |= matches(data, at, LF) | matches(data, at, CR)
        if found:
            return at + trailing_zeros(found)
        at += LANES


@loop
def find(data: ByteArray, at: int, byte: int) -> int:
    """The next place from `at` with `byte` or a line end."""
    return find_either(data, at, signed(byte), signed(byte))


@loop
def line_end(data: ByteArray, at: int) -> int:
    return find(data, at, signed(LF))


@loop
def skip_spaces(data: ByteArray, at: int) -> int:
    while is_space(byte_at(data, at)):
        at += 1
    return at


@loop
def skip_digits(data: ByteArray, at: int) -> int:
    while is_digit(byte_at(data, at)):
        at += 1
    return at


@loop
def skip_blanks(data: ByteArray, at: int, size: int) -> int:
    """Pass empty lines, indents, the zeros that a truncation leaves, and byte-order marks."""
    while at < size:
        byte = byte_at(data, at)
        if is_line_end(byte) or is_space(byte) or byte == 0:
            at += 1
        elif byte == 0xEF and byte_at(data, at + 1) == 0xBB and byte_at(data, at + 2) == 0xBF:
            at += 3
        else:
            break
    return at


@loop
def put(spans: Array, row: int, slot: int, first: int, last: int) -> None:
    if slot >= 0:
        spans[np.uint64(row), np.uint64(slot), 0] = first
        spans[np.uint64(row), np.uint64(slot), 1] = last


@loop
def clear_row(spans: Array, row: int) -> None:
    for slot in range(spans.shape[1]):
        spans[row, slot, 0] = spans[row, slot, 1] = 0


@kernel
def count_lines(data: ByteArray, size: int) -> int:
    """The line ends (LF, CR or CRLF) in the first `size` bytes."""
    lines = returns = at = 0
    while at + 2 * LANES <= size:
        lines += bits_set(matches(data, at, LF) | matches(data, at + LANES, LF) << LANES)
        returns |= matches(data, at, CR) | matches(data, at + LANES, CR)
        at += 2 * LANES
    if returns:  # count again, the slower way
        lines = at = 0
    carry = 0
    while at < size:
        inside = (1 << min(size - at, LANES)) - 1
        returns = matches(data, at, CR)
        feeds = matches(data, at, LF) & ~(returns << 1 | carry)
        lines += bits_set((returns | feeds) & inside)
        carry = returns >> (LANES - 1)
        at += LANES
    return lines


@kernel
def scan_lines(
    data: ByteArray, size: int, slots: IntArray, spans: Array, starts: Array, verdicts: ByteArray
) -> int:
    """The scanner whose one field is the whole line."""
    row = at = 0
    while at < size:
        end = line_end(data, at)
        if end > at:
            put(spans, row, slots[0], at, end)
            starts[row], verdicts[row] = at, GOOD
            row += 1
        at = end + 1
    return row
