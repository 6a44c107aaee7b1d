"""What the scanners of text formats share: vector searches, line ends and verdicts.

A scanner is a kernel that fills a `Scan`, and returns the number of records.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastfunc.runtime.arrays import Array, ByteArray, IntArray
from fastfunc.runtime.jit import Cube, Int32Array, Out, kernel, loop, signed
from fastfunc.runtime.machine import LANES, bits_set, matches, trailing_zeros

PADDING = 2 * LANES
TAB, LF, CR, SPACE, QUOTE, BACKSLASH = b'\t\n\r "\\'
MINUS, ZERO = b"-0"

GOOD, MALFORMED, CUT_SHORT, TOO_FEW, TOO_MANY, OPEN_QUOTE, HEADER_AGAIN, TOO_DEEP = range(8)
NO_RECORD = 8  # a comment or a directive
MAX_DEPTH = 256  # of nested values


class Scan(NamedTuple):
    """A chunk of text, and room for what a scanner finds in it."""

    data: Out[ByteArray]  # `PADDING` bytes of anything follow the text, so a search needs no bound
    size: int  # of the text, which finishes with a line end
    slots: IntArray  # for each field, its column in `spans`; -1 if it is not wanted
    # Starts as zeros. Each good record fills a row with its fields' first and past-the-last bytes.
    spans: Out[Cube[np.int32]]
    starts: Out[Int32Array]  # of each record that is not blank
    verdicts: Out[ByteArray]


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
def is_dash(data: ByteArray, at: int) -> bool:
    return byte_at(data, at) == MINUS and byte_at(data, at + 1) == SPACE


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
def find_before(data: ByteArray, at: int, last: int, byte: int) -> int:
    """The next place from `at` with `byte`, or else `last`."""
    while at < last:
        found = matches(data, at, byte)
        if found:
            return min(at + trailing_zeros(found), last)
        at += LANES
    return last


@loop
def line_end(data: ByteArray, at: int) -> int:
    return find(data, at, signed(LF))


@loop
def closing_quote(data: ByteArray, at: int) -> int:
    """The next quote that no backslash escapes, or the line end."""
    while True:
        at = find_either(data, at, QUOTE, BACKSLASH)
        if byte_at(data, at) != BACKSLASH:
            return at
        at += 1 if is_line_end(byte_at(data, at + 1)) else 2


@loop
def inside_quotes(quotes: int, open_before: int) -> int:
    """The lanes from each opening quote up to its partner: a running XOR."""
    quotes ^= open_before
    quotes ^= quotes << 1
    quotes ^= quotes << 2
    quotes ^= quotes << 4
    quotes ^= quotes << 8
    return (quotes ^ quotes << 16) & ((1 << LANES) - 1)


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
def scan_lines(work: Scan) -> int:
    """The scanner whose one field is the whole line."""
    data, size, _, spans, starts, verdicts = work
    row = at = 0
    while at < size:
        end = line_end(data, at)
        if end > at:
            put(spans, row, 0, at, end)
            starts[row], verdicts[row] = at, GOOD
            row += 1
        at = end + 1
    return row


@loop
def scan_each_line(read_line: Callable[..., tuple[int, int]], work: Scan, extra: Any) -> int:
    """The scanner of a format with a record on each line.

    `read_line(data, at, spans, row, extra)` gives a verdict, and how far along the line it got.
    """
    data, size, _, spans, starts, verdicts = work
    records = row = 0
    at = skip_blanks(data, 0, size)
    while at < size:
        starts[records] = at
        verdict, at = read_line(data, at, spans, row, extra)
        verdicts[records] = verdict
        records += verdict != NO_RECORD
        if verdict == GOOD:
            row += 1
        else:
            clear_row(spans, row)
        if not is_line_end(byte_at(data, at)):
            at = line_end(data, at)
        at = skip_blanks(data, at + 1, size)
    return records


@loop
def slot_of(text: ByteArray, first: int, length: int, names: ByteArray, bounds: IntArray) -> int:
    """Which of the wanted names, if any, a key is."""
    for slot in range(len(bounds) - 1):
        name = bounds[slot]
        if bounds[slot + 1] - name == length:
            same = 0
            while same < length and byte_at(text, first + same) == byte_at(names, name + same):
                same += 1
            if same == length:
                return slot
    return -1
