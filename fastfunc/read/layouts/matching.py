"""The one scanner of layouts. It runs a program whose steps each read a cell and then some text.

A step that fails goes back to where its version of the line began, and on to the next version.
"""

import numpy as np

from fastfunc.read.layouts.addresses import before_port, first_address, is_bare, is_host, is_ip
from fastfunc.read.text import scan
from fastfunc.read.text.scan import byte_at, find_before, find_either, is_line_end, put, skip_digits
from fastfunc.runtime.arrays import Array, ByteArray, IntArray
from fastfunc.runtime.jit import Out, kernel, loop, signed
from fastfunc.runtime.machine import load_word

# The columns of a step. Its text is the `LENGTH` bytes of `WORD` that `MASK` covers. Its cell may
# end at each `STOP` after the first `SKIP` of them, and must end at a `BARRIER`. Of a quoted cell,
# `SKIP` is the byte that is expected after the closing quote.
EXTENT, SLOT, WORD, MASK, LENGTH, STOP, BARRIER, SKIP, CHECKS, NEXT, FAIL, BEGUN = range(12)
# Most cells end at the first `STOP` or `BARRIER`. That end is accepted at once if the step's text
# is there and the byte after the text is from `LOW` to `HIGH`.
LOW, HIGH, COLUMNS = 12, 13, 16
# Extents. A token is a word even between quotes, and a list goes on past `, ` and ` : `.
TEXT, TOKEN, LIST, QUOTED, NUMBER, BEFORE_PORT, FIXED, SPACES = range(8)
# Checks on a cell, and what it is split into.
FIRST_ADDRESS, HOST, IP, NO_IP, NO_DASH, USER, STAMP, QUERY, REQUEST, PATH = (
    1 << bit for bit in range(10)
)
# A cell may itself hold the step's text. These end it only where a number or a protocol is next.
THEN_NUMBER, THEN_PROTOCOL = 1 << 10, 1 << 11
_EXAMINED = FIRST_ADDRESS | USER | STAMP | QUERY
# What may stand for a next step: the line ends here, or may have more words, or is no record.
NO_STEP, LINE_END, WORD_END, COMMENT = range(-1, -5, -1)

COLON, COMMA, DOT, MINUS, PLUS, QUESTION, QUOTE, SLASH, SPACE, UNDERSCORE = b':,.-+?"/ _'
_HTTP, _FIVE_BYTES = int.from_bytes(b"HTTP/", "little"), (1 << 40) - 1
_LONGEST_PROTOCOL = 64
# The steps; the slots of the method, path, protocol, page and query; and where each step began.
Program = tuple[IntArray, IntArray, Out[IntArray]]


@loop
def _part(steps: IntArray, step: int, column: int) -> int:
    return steps[np.uint64(step * COLUMNS + column)]


@loop
def _text_follows(data: ByteArray, at: int, steps: IntArray, step: int) -> bool:
    return signed(load_word(data, at)) & _part(steps, step, MASK) == _part(steps, step, WORD)


@loop
def _is_protocol(data: ByteArray, at: int) -> bool:
    return signed(load_word(data, at)) & _FIVE_BYTES == _HTTP


@loop
def _next_cell_fits(data: ByteArray, end: int, steps: IntArray, step: int) -> bool:
    checks, at = _part(steps, step, CHECKS), end + _part(steps, step, LENGTH)
    if checks & THEN_NUMBER:
        return scan.is_digit(byte_at(data, at)) or byte_at(data, at) == MINUS
    if checks & THEN_PROTOCOL:
        absent = byte_at(data, at + (byte_at(data, at) == MINUS)) == QUOTE
        return absent or _is_protocol(data, at)
    return True


@loop
def _number_end(data: ByteArray, first: int) -> int:
    """The end of the number at `first`, or `first` if there is none. A lone dash counts as one."""
    at = skip_digits(data, first + (byte_at(data, first) in (MINUS, PLUS)))
    if byte_at(data, at) == DOT and at > first and scan.is_digit(byte_at(data, at + 1)):
        at = skip_digits(data, at + 1)
    return at


@loop
def _text_end(data: ByteArray, first: int, steps: IntArray, step: int) -> int:
    """Where the step's text follows, or else where the search for that has to stop."""
    stop, barrier, skip = _part(steps, step, STOP), _part(steps, step, BARRIER), 0
    at = find_either(data, first, stop, barrier)
    while not is_line_end(byte_at(data, at)):
        byte = byte_at(data, at)
        if byte == SPACE and _part(steps, step, EXTENT) == LIST and at > first:
            if byte_at(data, at + 1) == COLON and byte_at(data, at + 2) == SPACE:
                at = find_either(data, at + 3, stop, barrier)
                continue
            if byte_at(data, at - 1) == COMMA:
                at = find_either(data, at + 1, stop, barrier)
                continue
        if byte == stop and skip < _part(steps, step, SKIP):
            skip += 1
        elif byte == barrier or (
            _text_follows(data, at, steps, step) and _next_cell_fits(data, at, steps, step)
        ):
            break
        at = find_either(data, at + 1, stop, barrier)
    return at


@loop
def _protocol_start(data: ByteArray, first: int, last: int) -> int:
    """The space before the `HTTP/1.1` that ends a request, or else the request's end."""
    gap = last - 9
    if gap < first or byte_at(data, gap) != SPACE:
        gap = last - 1
        while gap >= max(first, last - _LONGEST_PROTOCOL) and byte_at(data, gap) != SPACE:
            gap -= 1
    named = first <= gap < last - 5 and byte_at(data, gap) == SPACE and _is_protocol(data, gap + 1)
    return gap if named else last


@loop
def _quoted_end(data: ByteArray, first: int, steps: IntArray, step: int) -> int:
    """The closing quote, or the line end. Some servers leave the quotes in a cell unescaped."""
    at = scan.closing_quote(data, first)
    while byte_at(data, at) == QUOTE:
        after = byte_at(data, at + 1)
        expected = after == _part(steps, step, SKIP)
        if is_line_end(after) or (expected and _next_cell_fits(data, at, steps, step)):
            break
        if (expected or after <= SPACE) and (
            not _part(steps, step, CHECKS) & REQUEST
            or byte_at(data, at + 2) == QUOTE
            or _protocol_start(data, first, at) < at
        ):
            break
        at = scan.closing_quote(data, at + 1)
    return at


@loop
def _has_dash_word(data: ByteArray, first: int, last: int) -> bool:
    """Whether several words hold a lone dash, and so are several cells."""
    at = find_before(data, first, last, SPACE)
    while at < last:
        if byte_at(data, at - 1) == MINUS and (at == first + 1 or byte_at(data, at - 2) == SPACE):
            return True
        if at == last - 2 and byte_at(data, at + 1) == MINUS:
            return True
        at = find_before(data, at + 1, last, SPACE)
    return False


@loop
def _checked(data: ByteArray, first: int, last: int, checks: int) -> tuple[int, int]:
    """The part of a cell that is its value. It starts at -1 if the cell is not of its kind."""
    good = True
    if checks & FIRST_ADDRESS:
        if not checks & (IP | NO_IP) and is_bare(data, first, last):
            return first, last
        if last == first + 1 and byte_at(data, first) == MINUS:
            return (-1 if checks & NO_DASH else first), last
        first, last = first_address(data, first, last)
        good = not checks & HOST or is_host(data, first, last)
        if checks & (IP | NO_IP):
            good &= is_ip(data, first, last) == bool(checks & IP)
    elif checks & USER:
        good = last - first < 2 or not _has_dash_word(data, first, last)
    elif checks & STAMP:
        good = skip_digits(data, first) == first + 4 and byte_at(data, first + 4) in (MINUS, SLASH)
    elif checks & QUERY and first < last and byte_at(data, first) == QUESTION:
        first += 1
    return (first if good else -1), last


@loop
def _put_path(
    data: ByteArray, first: int, last: int, slots: IntArray, spans: Array, row: int
) -> None:
    if slots[3] >= 0 or slots[4] >= 0:
        mark = find_before(data, first, last, QUESTION)
        put(spans, row, slots[3], first, mark)
        put(spans, row, slots[4], min(mark + 1, last), last)


@loop
def _put_request(
    data: ByteArray, first: int, last: int, slots: IntArray, spans: Array, row: int
) -> None:
    """Split `GET /path HTTP/1.1`. A dash or junk has none of its parts."""
    at = first
    while 65 <= byte_at(data, at) <= 90 or byte_at(data, at) in (MINUS, UNDERSCORE):
        at += 1
    if at < last and byte_at(data, at) == SPACE and scan.is_letter(byte_at(data, first)):
        # From the right, because a careless client leaves spaces in its path.
        gap = _protocol_start(data, at + 1, last)
        put(spans, row, slots[0], first, at)
        put(spans, row, slots[1], at + 1, gap)
        put(spans, row, slots[2], min(gap + 1, last), last)
        _put_path(data, at + 1, gap, slots, spans, row)


@loop
def _cell_end(data: ByteArray, at: int, steps: IntArray, step: int) -> int:
    """The cell's end, where the step's text follows. If the text is missing, ~ that place."""
    extent, end = _part(steps, step, EXTENT), at
    if extent <= QUOTED:
        end = find_either(data, at, _part(steps, step, STOP), _part(steps, step, BARRIER))
        after = byte_at(data, end + _part(steps, step, LENGTH))
        usual = (_part(steps, step, LOW) <= after) & (after <= _part(steps, step, HIGH))
        if usual & _text_follows(data, end, steps, step):
            return end
        end = (
            _text_end(data, at, steps, step)
            if extent < QUOTED
            else _quoted_end(data, at, steps, step)
        )
    elif extent == BEFORE_PORT:
        end = before_port(data, at)
    elif extent != FIXED:
        end = _number_end(data, at) if extent == NUMBER else scan.skip_spaces(data, at)
        if end == at:
            return ~end
    return end if _text_follows(data, end, steps, step) else ~end


@loop
def _may_end(data: ByteArray, at: int, ending: int) -> bool:
    if ending == LINE_END:
        return is_line_end(byte_at(data, scan.skip_spaces(data, at)))
    return ending == COMMENT or byte_at(data, at) <= SPACE


@loop
def _read_line(
    data: ByteArray, at: int, spans: Array, row: int, program: Program
) -> tuple[int, int]:
    steps, part_slots, begun = program
    step = 0
    target, target_first, target_last = -1, 0, 0  # the step that read the request or the path
    while True:
        first = begun[np.uint64(step)] = at
        end = last = _cell_end(data, at, steps, step)
        checks, following = _part(steps, step, CHECKS), _part(steps, step, NEXT)
        if end >= 0 and checks & _EXAMINED:
            first, last = _checked(data, first, last, checks)
        at = end + _part(steps, step, LENGTH)
        if (end | first) >= 0 and (following >= 0 or _may_end(data, at, following)):
            slot = _part(steps, step, SLOT)
            if slot >= 0:
                put(spans, row, slot, first, at if _part(steps, step, EXTENT) == FIXED else last)
            if checks & (REQUEST | PATH):
                target, target_first, target_last = step, first, last
            if following < 0:
                break
            step = following
            continue
        end, extent = max(end, ~end), _part(steps, step, EXTENT)
        cut_short = step > 0 and is_line_end(byte_at(data, end))
        if cut_short and extent == QUOTED and not checks & IP:
            return scan.CUT_SHORT, end
        back, following = _part(steps, step, BEGUN), _part(steps, step, FAIL)
        if following == NO_STEP:
            return (scan.CUT_SHORT if cut_short and extent >= QUOTED else scan.MALFORMED), end
        for undone in range(back, step):
            put(spans, row, _part(steps, undone, SLOT), 0, 0)
        at, step, target = begun[np.uint64(back)], following, (-1 if target >= back else target)
    if following == COMMENT:
        return scan.NO_RECORD, at
    if target >= 0 and _part(steps, target, CHECKS) & REQUEST:
        _put_request(data, target_first, target_last, part_slots, spans, row)
    elif target >= 0:
        _put_path(data, target_first, target_last, part_slots, spans, row)
    return scan.GOOD, at


@kernel
def scan_layout(work: scan.Scan, program: Program) -> int:
    return scan.scan_each_line(_read_line, work, program)
