"""From the spans that a scanner found to columns of text or of whole numbers."""

import numpy as np

from fastfunc.read.text.digits import digits_value
from fastfunc.read.text.scan import byte_at, is_digit, is_letter, is_space
from fastfunc.runtime.arrays import ByteArray, IntArray
from fastfunc.runtime.jit import Cube, Int32Array, Matrix, Out, helper, kernel, loop
from fastfunc.runtime.machine import LANES, copy_lanes, load_word, matches, trailing_zeros
from fastfunc.runtime.utf8 import character_length

BACKSLASH, COMMA, CR, DOT, LF = b"\\,\r.\n"
MINUS, PLUS, QUOTE, SLASH, SPACE, ZERO = b'-+"/ 0'
EMPTY, NOT_A_NUMBER, NEGATIVE, FRACTION, TOO_LARGE, GROUPED = range(-1, -7, -1)
ASCII, UTF8, NOT_UTF8 = range(3)
LOWER_B, LOWER_E, LOWER_F, LOWER_N, LOWER_R, LOWER_T, LOWER_U, LOWER_X = b"befnrtux"
_TOP_BITS = np.uint64(0x8080808080808080)
_LARGEST = 2**63 - 1
_APOSTROPHE = ord("'")


@loop
def trim(data: ByteArray, first: int, last: int) -> tuple[int, int]:
    while first < last and is_space(byte_at(data, first)):
        first += 1
    while first < last and is_space(byte_at(data, last - 1)):
        last -= 1
    return first, last


@loop
def _unescape_csv(data: ByteArray, at: int, last: int, out: ByteArray, to: int) -> int:
    """Halve doubled quotes, and make every line break LF."""
    while at < last:
        byte = byte_at(data, at)
        at += 2 if byte == QUOTE or (byte == CR and byte_at(data, at + 1) == LF) else 1
        out[to] = LF if byte == CR else byte
        to += 1
    return to


@loop
def _hexadecimal(data: ByteArray, at: int, digits: int) -> int:
    """The value of so many digits, or -1."""
    value = 0
    for place in range(at, at + digits):
        byte = byte_at(data, place)
        if is_digit(byte):
            value = value * 16 + byte - ZERO
        elif 97 <= (byte | 32) <= 102:
            value = value * 16 + (byte | 32) - 87
        else:
            return -1
    return value


@loop
def escaped(data: ByteArray, at: int) -> int:
    r"""What the escape at `at` stands for, or -1. Beside JSON's, nginx and Go write `\x22`."""
    letter = byte_at(data, at + 1)
    if letter in (LOWER_U, LOWER_X):
        return _hexadecimal(data, at + 2, 4 if letter == LOWER_U else 2)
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
        code = escaped(data, at) if byte_at(data, at) == BACKSLASH else -1
        if code < 0:
            out[to] = data[at]
            at, to = at + 1, to + 1
        elif byte_at(data, at + 1) != LOWER_U:
            out[to] = code
            at, to = at + (4 if byte_at(data, at + 1) == LOWER_X else 2), to + 1
        else:
            at += 6
            if code >> 10 == 0x36 and data[at] == BACKSLASH and data[at + 1] == LOWER_U:
                low = escaped(data, at)
                if low >> 10 == 0x37:
                    code = 0x10000 + ((code & 0x3FF) << 10 | low & 0x3FF)
                    at += 6
            to = write_utf8(code, out, to)
    return to


@kernel
def span_bytes(spans: Cube[np.int32], slot: int) -> int:
    total = 0
    for row in range(np.uint64(len(spans))):
        first = spans[row, np.uint64(slot), 0]
        total += spans[row, np.uint64(slot), 1] - max(first, ~first)
    return total


@kernel
def gather(
    data: ByteArray,
    spans: Cube[np.int32],
    slot: int,
    json: bool,
    bare: bool,
    offsets: Out[Int32Array],
    out: Out[ByteArray],
) -> int:
    """Copy a column's cells end to end, and count the empty ones. `out` has `PADDING` to spare."""
    to = empty = offsets[0] = 0
    column = np.uint64(slot)
    for row in range(np.uint64(len(spans))):
        first, last = spans[row, column, 0] + 0, spans[row, column, 1] + 0
        if first >= 0:
            if bare:
                first, last = trim(data, first, last)
            done = 0
            while done == 0 or done < last - first:  # long steps mean fewer mispredictions
                copy_lanes(data, first + done, out, to + done)
                copy_lanes(data, first + done + LANES, out, to + done + LANES)
                done += 2 * LANES
        else:
            if json:
                end = unescape_json(data, ~first, last, out, to)
            else:
                end = _unescape_csv(data, ~first, last, out, to)
            first, last = trim(out, to, end) if bare else (to, end)
            for at in range(first, last):
                out[to + at - first] = out[at]
        empty += first == last
        to += last - first
        offsets[row + np.uint64(1)] = to
    return empty


@loop
def _next_text(data: ByteArray, at: int, last: int, text: ByteArray) -> int:
    """The first place from `at` to `last` at which `text` starts, or else a later one."""
    end = len(text) - 1
    while at <= last:
        likely, step = 1, 1
        if at + end + LANES <= len(data):
            likely, step = matches(data, at, text[0]) & matches(data, at + end, text[end]), LANES
        while likely:
            place, same = at + trailing_zeros(likely), 0
            while same <= end and byte_at(data, place + same) == byte_at(text, same):
                same += 1
            if same > end:
                return place
            likely &= likely - 1
        at += step
    return at


@kernel
def find_text(
    data: ByteArray,
    offsets: Int32Array,
    text: ByteArray,
    rows: Out[IntArray],
    bounds: Out[Int32Array],
) -> int:
    """Count the cells with `text`. bounds[2k + 1 : 2k + 3] is the k-th one's match and its end."""
    found = row = 0
    last = offsets[len(rows)] - len(text)
    at = _next_text(data, offsets[0] + 0, last, text)
    while at <= last:
        while offsets[row + 1] <= at:
            row += 1
        end = offsets[row + 1] + 0
        if at + len(text) <= end:
            rows[found], bounds[2 * found + 1], bounds[2 * found + 2] = row, at, end
            found += 1
        at = _next_text(data, end, last, text)
    return found


@loop
def _text_kind(data: ByteArray, at: int, last: int) -> int:
    kind = ASCII
    while at < last:
        if at + 8 <= last and not load_word(data, at) & _TOP_BITS:
            at += 8
            continue
        length = character_length(data, at, last, False)
        if length == 0:
            return NOT_UTF8
        if length > 1:
            kind = UTF8
        at += length
    return kind


@kernel
def classify_text(data: ByteArray, offsets: Int32Array, kinds: Out[ByteArray]) -> None:
    """Whether each cell is `ASCII`, other `UTF8`, or `NOT_UTF8`."""
    for row in range(len(kinds)):
        kinds[row] = _text_kind(data, offsets[row] + 0, offsets[row + 1] + 0)


@kernel
def transcode(
    data: ByteArray,
    offsets: Int32Array,
    codes: IntArray,
    ends: Out[Int32Array],
    out: Out[ByteArray],
) -> None:
    """Copy the cells, with each byte that is no part of UTF-8 read as its entry in `codes`."""
    to = ends[0] = 0
    for row in range(len(offsets) - 1):
        at, last = offsets[row] + 0, offsets[row + 1] + 0
        while at < last:
            length = character_length(data, at, last, False)
            if length == 0:
                to = write_utf8(codes[data[at]], out, to)
                at += 1
            for _ in range(length):
                out[to] = data[at]
                at, to = at + 1, to + 1
        ends[row + 1] = to


@loop
def _has_thousands(data: ByteArray, at: int, last: int) -> bool:
    """Whether a number starts like `1,234`, `1 234` or `1'234`, with any kind of space."""
    first = at
    while at < last and is_digit(byte_at(data, at)):
        at += 1
    if not 1 <= at - first <= 3 or at == last or byte_at(data, first) == ZERO:
        return False
    mark, length = byte_at(data, at), character_length(data, at, last, False)
    if mark < 0x80 and mark not in (COMMA, DOT, SPACE, _APOSTROPHE):
        return False
    at = first = at + max(length, 1)
    while at < last and is_digit(byte_at(data, at)):
        at += 1
    return at - first == 3 and (at == last or not is_letter(byte_at(data, at)))


@loop
def _whole_number(data: ByteArray, at: int, last: int, dots_group: bool) -> int:
    """The value of `12`, `12.0` or `1.2e1`, exactly; else a negative code for what is wrong."""
    if at == last:
        return EMPTY
    sign = byte_at(data, at)
    if sign in (PLUS, MINUS):
        at += 1
    first = at
    # Zeros wait in `zeros` for a digit after them, so that 2.000… cannot overflow.
    value = digits = zeros = decimals = mark = 0
    overflow = False
    while at < last:
        byte = byte_at(data, at)
        if byte in (DOT, COMMA) and not mark:
            mark = byte
        elif is_digit(byte):
            digits += 1
            decimals += mark != 0
            zeros += 1
            while byte != ZERO and zeros:
                zeros -= 1
                digit = 0 if zeros else byte - ZERO
                overflow |= value > (_LARGEST - digit) // 10
                value = 1 if overflow else value * 10 + digit
        else:
            break
        at += 1
    if (at < last or mark == COMMA or (mark and dots_group)) and _has_thousands(data, first, last):
        return GROUPED
    exponent = 0
    if at < last - 1 and byte_at(data, at) | 32 == LOWER_E:
        direction = byte_at(data, at + 1)
        at += 2 if direction in (PLUS, MINUS) and at < last - 2 else 1
        while at < last and is_digit(byte_at(data, at)):
            exponent = min(exponent * 10 + byte_at(data, at) - ZERO, 1 << 40)
            at += 1
        exponent = -exponent if direction == MINUS else exponent
    if at < last or digits == 0:
        return NOT_A_NUMBER
    if value == 0:
        return 0
    if sign == MINUS:
        return NEGATIVE
    if zeros + exponent < decimals:
        return FRACTION
    for _ in range(zeros + exponent - decimals):
        if value > _LARGEST // 10:
            return TOO_LARGE
        value *= 10
    return TOO_LARGE if overflow else value


@kernel
def whole_numbers(
    data: ByteArray, spans: Matrix[np.int32], dots_group: bool, out: Out[IntArray]
) -> None:
    """Read each (first, last) of `spans`. With `dots_group`, 1.000 may be a thousand."""
    for cell in range(np.uint64(len(out))):
        first, last = spans[cell, 0] + 0, spans[cell, 1] + 0
        value = NOT_A_NUMBER if first < 0 else digits_value(data, first, last)
        if value < 0 <= first:
            first, last = trim(data, first, last)
            value = _whole_number(data, first, last, dots_group)
        out[cell] = value
