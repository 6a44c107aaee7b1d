"""The scanner for JSON Lines, and JSON's escapes. `scan` describes a scanner's arguments."""

import numpy as np

from fastfunc.read.scan import (
    BACKSLASH,
    CLOSE_BRACKET,
    COLON,
    COMMA,
    CUT_SHORT,
    DOT,
    GOOD,
    MALFORMED,
    MINUS,
    OPEN_BRACE,
    OPEN_BRACKET,
    PLUS,
    QUOTE,
    SLASH,
    TOO_DEEP,
    ZERO,
    byte_at,
    clear_row,
    find_either,
    is_digit,
    is_letter,
    is_line_end,
    line_end,
    put,
    skip_blanks,
    skip_digits,
    skip_spaces,
)
from fastfunc.runtime.arrays import Array, ByteArray, IntArray
from fastfunc.runtime.jit import helper, kernel, loop

MAX_DEPTH = 256
LOWER_B, LOWER_E, LOWER_F, LOWER_N, LOWER_R, LOWER_T, LOWER_U = b"befnrtu"
# Python's own writer spells the last two, so logs have them.
_NULL, _TRUE, _FALSE, _NAN, _INFINITY = (
    int.from_bytes(word) for word in (b"null", b"true", b"false", b"NaN", b"Infinity")
)
_CLOSER, _PATH_LENGTH, _SLOT, _FIRST = range(4)


@loop
def _hex4(data: ByteArray, at: int) -> int:
    """The value of four hexadecimal digits, or -1."""
    value = 0
    for place in range(at, at + 4):
        byte = byte_at(data, place)
        if is_digit(byte):
            value = value * 16 + byte - ZERO
        elif 97 <= (byte | 32) <= 102:
            value = value * 16 + (byte | 32) - 87
        else:
            return -1
    return value


@loop
def _escaped(letter: int) -> int:
    """The byte that a backslash and `letter` stand for, or -1."""
    if letter in (QUOTE, BACKSLASH, SLASH):
        return letter
    if letter in (LOWER_B, LOWER_F):
        return 8 if letter == LOWER_B else 12
    if letter in (LOWER_N, LOWER_R):
        return 10 if letter == LOWER_N else 13
    return 9 if letter == LOWER_T else -1


@loop
def write_utf8(code: int, out: ByteArray, to: int) -> int:
    """Write a code point at `to`, and return its end."""
    if code < 0x80:
        out[to] = code
        return to + 1
    more = 1 if code < 0x800 else 2 if code < 0x10000 else 3
    out[to] = (0xFF80 >> more) & 0xFF | code >> 6 * more
    for k in range(1, more + 1):
        out[to + k] = 0x80 | (code >> 6 * (more - k)) & 0x3F
    return to + more + 1


@helper
def unescape_json(data: ByteArray, at: int, last: int, out: ByteArray, to: int) -> int:
    """Write the text of a string that the scanner has passed, and return its end."""
    while at < last:
        byte = byte_at(data, at)
        if byte != BACKSLASH:
            out[to] = byte
            at, to = at + 1, to + 1
        elif byte_at(data, at + 1) != LOWER_U:
            out[to] = _escaped(byte_at(data, at + 1))
            at, to = at + 2, to + 1
        else:
            code = _hex4(data, at + 2)
            at += 6
            if code >> 10 == 0x36 and data[at] == BACKSLASH and data[at + 1] == LOWER_U:
                low = _hex4(data, at + 2)
                if low >> 10 == 0x37:
                    code = 0x10000 + ((code & 0x3FF) << 10 | low & 0x3FF)
                    at += 6
            to = write_utf8(code, out, to)
    return to


@loop
def _string_end(data: ByteArray, at: int) -> tuple[int, bool]:
    """The closing quote (or where the string goes wrong), and whether it has escapes."""
    escapes = False
    while True:
        at = find_either(data, at, QUOTE, BACKSLASH)
        if byte_at(data, at) != BACKSLASH:
            return at, escapes
        letter = byte_at(data, at + 1)
        if (_hex4(data, at + 2) if letter == LOWER_U else _escaped(letter)) < 0:
            return at, escapes
        escapes = True
        at += 2


@loop
def _bare_end(data: ByteArray, first: int) -> tuple[int, bool]:
    """The end of a number or a word (-1 if it is neither), and whether it is missing."""
    begin = first + 1 if byte_at(data, first) == MINUS else first
    at = skip_digits(data, begin)
    if at == begin:
        word = 0
        while is_letter(byte_at(data, at)) and at - begin < 8:
            word = word << 8 | byte_at(data, at)
            at += 1
        known = word == _INFINITY or (begin == first and word in (_NULL, _TRUE, _FALSE, _NAN))
        return (at if known else -1), word in (_NULL, _NAN)
    if byte_at(data, at) == DOT and is_digit(byte_at(data, at + 1)):
        at = skip_digits(data, at + 1)
    if byte_at(data, at) | 32 == LOWER_E:
        begin = at + 2 if byte_at(data, at + 1) in (PLUS, MINUS) else at + 1
        at = skip_digits(data, begin)
        if at == begin:
            return -1, False
    return at, False


@loop
def _slot_of(path: ByteArray, length: int, names: ByteArray, bounds: IntArray) -> int:
    for slot in range(len(bounds) - 1):
        first = bounds[slot]
        if bounds[slot + 1] - first == length:
            same = 0
            while same < length and byte_at(path, same) == byte_at(names, first + same):
                same += 1
            if same == length:
                return slot
    return -1


@loop
def _extend_path(
    data: ByteArray, first: int, last: int, escapes: bool, path: ByteArray, length: int
) -> int:
    """Add a key to the dotted path. The new length, or -1 if no wanted name can match."""
    if length < 0 or length + last - first >= len(path) - 1:
        return -1
    if escapes:
        return unescape_json(data, first, last, path, length)
    for at in range(first, last):
        path[np.uint64(length + at - first)] = byte_at(data, at)
    return length + last - first


@loop
def _object(
    data: ByteArray,
    at: int,
    spans: Array,
    row: int,
    names: ByteArray,
    bounds: IntArray,
    path: ByteArray,
    stack: IntArray,
    seen: ByteArray,
) -> int:
    """Check a line and note its wanted values. Returns its end, or ~ where it goes wrong."""
    depth, slot, length = 0, -1, 0
    while True:
        byte = byte_at(data, at)
        opened = byte in (OPEN_BRACE, OPEN_BRACKET)
        if opened:
            if depth == MAX_DEPTH:
                return at
            if depth and length >= 0:
                path[length] = DOT
                length += 1
            depth += 1
            stack[depth, _CLOSER], stack[depth, _PATH_LENGTH] = byte + 2, length
            stack[depth, _SLOT], stack[depth, _FIRST] = slot, at
            at += 1
        elif byte == QUOTE:
            end, escapes = _string_end(data, at + 1)
            if byte_at(data, end) != QUOTE:
                return ~end
            put(spans, row, slot, ~(at + 1) if escapes else at + 1, end)
            at = end + 1
        else:
            end, missing = _bare_end(data, at)
            if end < 0:
                return ~at
            put(spans, row, slot, end if missing else at, end)
            at = end

        at = skip_spaces(data, at)
        while byte_at(data, at) == stack[depth, _CLOSER]:
            put(spans, row, stack[depth, _SLOT], stack[depth, _FIRST], at + 1)
            at = skip_spaces(data, at + 1)
            depth, opened = depth - 1, False
            if depth == 0:
                if byte_at(data, at) == COMMA:
                    at = skip_spaces(data, at + 1)
                return at if is_line_end(byte_at(data, at)) else ~at
        if not opened:
            if byte_at(data, at) != COMMA:
                return ~at
            at = skip_spaces(data, at + 1)

        slot = length = -1
        if stack[depth, _CLOSER] == CLOSE_BRACKET:
            continue
        if byte_at(data, at) != QUOTE:
            return ~at
        end, escapes = _string_end(data, at + 1)
        if byte_at(data, end) != QUOTE:
            return ~end
        length = _extend_path(data, at + 1, end, escapes, path, stack[depth, _PATH_LENGTH])
        slot = _slot_of(path, length, names, bounds)
        if slot >= 0:
            seen[slot] = 1
        at = skip_spaces(data, end + 1)
        if byte_at(data, at) != COLON:
            return ~at
        at = skip_spaces(data, at + 1)


@kernel
def scan_json(
    data: ByteArray,
    size: int,
    bounds: IntArray,
    spans: Array,
    starts: Array,
    verdicts: ByteArray,
    names: ByteArray,
    path: ByteArray,
    stack: IntArray,
    seen: ByteArray,
) -> int:
    """Column k is the dotted name names[bounds[k]:bounds[k + 1]]; seen[k] is set if it occurs.

    `path` and `stack` are scratch space. `~first` marks a string with escapes.
    """
    records = row = 0
    at = skip_blanks(data, 0, size)
    while at < size:
        end = ~at
        if byte_at(data, at) == OPEN_BRACE:
            end = _object(data, at, spans, row, names, bounds, path, stack, seen)
        if end >= 0:
            verdict = GOOD if is_line_end(byte_at(data, end)) else TOO_DEEP
        else:
            verdict = CUT_SHORT if is_line_end(byte_at(data, ~end)) else MALFORMED
        starts[records], verdicts[records] = at, verdict
        records += 1
        if verdict == GOOD:
            row += 1
        else:
            clear_row(spans, row)
            end = line_end(data, at)
        at = skip_blanks(data, end + 1, size)
    return records
