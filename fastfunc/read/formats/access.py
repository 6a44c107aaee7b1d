"""Scanners for access logs and syslog. `scan` describes their arguments."""

from fastfunc.read.scan import (
    BACKSLASH,
    CLOSE_BRACKET,
    COLON,
    COMMA,
    CUT_SHORT,
    GOOD,
    MALFORMED,
    MINUS,
    OPEN_BRACKET,
    QUOTE,
    SLASH,
    SPACE,
    byte_at,
    clear_row,
    find,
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
from fastfunc.runtime.jit import kernel, loop

CLIENT, USER, TIME, METHOD, PATH, PROTOCOL, STATUS, BYTES, REFERRER, AGENT = range(10)
STAMP, HOST, PROGRAM, PID, MESSAGE = range(5)
LESS, GREATER, UNDERSCORE, UPPER_H, UPPER_P = b"<>_HP"


@loop
def _closing_quote(data: ByteArray, at: int) -> int:
    """The next quote that no backslash escapes, or the line end."""
    while True:
        at = find_either(data, at, QUOTE, BACKSLASH)
        if byte_at(data, at) != BACKSLASH:
            return at
        at += 1 if is_line_end(byte_at(data, at + 1)) else 2


@loop
def _fault(data: ByteArray, at: int) -> tuple[int, int]:
    return (CUT_SHORT if is_line_end(byte_at(data, at)) else MALFORMED), at


@loop
def _is_dash(data: ByteArray, at: int) -> bool:
    return byte_at(data, at) == MINUS and byte_at(data, at + 1) == SPACE


@loop
def _request(
    data: ByteArray, first: int, last: int, slots: IntArray, spans: Array, row: int
) -> None:
    """Split `GET /path HTTP/1.1`. A dash or junk has none of the three fields."""
    at = first
    while 65 <= byte_at(data, at) <= 90 or byte_at(data, at) in (MINUS, UNDERSCORE):
        at += 1
    if byte_at(data, at) != SPACE or not is_letter(byte_at(data, first)):
        return
    put(spans, row, slots[METHOD], first, at)
    # From the right, because a careless client leaves spaces in its path.
    gap = last - 9
    if gap <= at or byte_at(data, gap) != SPACE:
        gap = last - 1
        while byte_at(data, gap) != SPACE:
            gap -= 1
    if (
        at < gap < last - 5
        and byte_at(data, gap + 1) == UPPER_H
        and byte_at(data, gap + 4) == UPPER_P
        and byte_at(data, gap + 5) == SLASH
    ):
        put(spans, row, slots[PROTOCOL], gap + 1, last)
        last = gap
    put(spans, row, slots[PATH], at + 1, last)


@loop
def _access_line(
    data: ByteArray, first: int, slots: IntArray, spans: Array, row: int
) -> tuple[int, int]:
    """The verdict on a line, and how far into it the scan got."""
    at = find(data, first, SPACE)
    if byte_at(data, at) != SPACE:
        return MALFORMED, at
    last = at
    if _is_dash(data, at + 1):
        at += 2
    else:
        while byte_at(data, at - 1) == COMMA and byte_at(data, at) == SPACE:  # a chain of proxies
            at = last = find(data, at + 1, SPACE)
        if byte_at(data, at) == SPACE:
            at = find(data, at + 1, SPACE)
        if byte_at(data, at) != SPACE:
            return MALFORMED, at
        if _is_dash(data, at + 1) and byte_at(data, at + 3) != OPEN_BRACKET:  # a virtual host
            first, last = last + 1, at
            at += 2
    put(spans, row, slots[CLIENT], first, last)

    # The user's name may hold spaces and brackets: the time is what precedes the request.
    first = at + 1
    at = _closing_quote(data, first)
    if at == first and byte_at(data, at) == QUOTE and byte_at(data, at + 1) == QUOTE:
        at = _closing_quote(data, at + 2)  # Apache's empty name
    if byte_at(data, at) != QUOTE or byte_at(data, at - 2) != CLOSE_BRACKET:
        return MALFORMED, at
    bracket = at - 29
    if bracket <= first or byte_at(data, bracket) != OPEN_BRACKET:
        bracket = at - 2
        while bracket > first and byte_at(data, bracket) != OPEN_BRACKET:
            bracket -= 1
        if bracket <= first:
            return MALFORMED, at
    put(spans, row, slots[USER], first, bracket - 1)
    put(spans, row, slots[TIME], bracket + 1, at - 2)

    first = at + 1
    at = _closing_quote(data, first)
    # Some servers leave a quote in the request unescaped.
    while byte_at(data, at) == QUOTE and not (
        byte_at(data, at + 1) == SPACE
        and (is_digit(byte_at(data, at + 2)) or byte_at(data, at + 2) == MINUS)
    ):
        at = _closing_quote(data, at + 1)
    if byte_at(data, at) != QUOTE:
        return _fault(data, at)
    _request(data, first, at, slots, spans, row)

    at += 1
    for field in range(STATUS, BYTES + 1):
        if byte_at(data, at) != SPACE:
            return _fault(data, at)
        first = at + 1
        at = first + 1 if byte_at(data, first) == MINUS else skip_digits(data, first)
        if at == first:
            return _fault(data, at)
        put(spans, row, slots[field], first, at)
    if byte_at(data, at) > SPACE:
        return MALFORMED, at

    for field in range(REFERRER, AGENT + 1):
        if byte_at(data, at) != SPACE or byte_at(data, at + 1) != QUOTE:
            break
        first = at + 2
        at = _closing_quote(data, first)
        while byte_at(data, at) == QUOTE and byte_at(data, at + 1) > SPACE:
            at = _closing_quote(data, at + 1)
        if byte_at(data, at) != QUOTE:
            return _fault(data, at)
        put(spans, row, slots[field], first, at)
        at += 1
    return GOOD, at


@kernel
def scan_access(
    data: ByteArray, size: int, slots: IntArray, spans: Array, starts: Array, verdicts: ByteArray
) -> int:
    """Common and combined logs. Whatever follows the last known field is passed over."""
    records = row = 0
    at = skip_blanks(data, 0, size)
    while at < size:
        starts[records] = at
        verdict, at = _access_line(data, at, slots, spans, row)
        verdicts[records] = verdict
        records += 1
        if verdict == GOOD:
            row += 1
        else:
            clear_row(spans, row)
        if not is_line_end(byte_at(data, at)):
            at = line_end(data, at)
        at = skip_blanks(data, at + 1, size)
    return records


@loop
def _rfc5424(data: ByteArray, at: int, slots: IntArray, spans: Array, row: int) -> int:
    """From the time on. A dash stands for a field that is absent."""
    for field in range(PID + 2):
        end = find(data, at, SPACE)
        if byte_at(data, end) != SPACE:
            return CUT_SHORT
        if field <= PID and not _is_dash(data, at):
            put(spans, row, slots[field], at, end)
        at = end + 1
    if byte_at(data, at) == MINUS:
        at += 1
    elif byte_at(data, at) != OPEN_BRACKET:
        return MALFORMED
    while byte_at(data, at) == OPEN_BRACKET:  # structured data
        while byte_at(data, at) != CLOSE_BRACKET:
            at = find_either(data, at + 1, QUOTE, CLOSE_BRACKET)
            if byte_at(data, at) == QUOTE:
                at = _closing_quote(data, at + 1)
            if is_line_end(byte_at(data, at)):
                return CUT_SHORT
        at += 1
    end = line_end(data, at)
    put(spans, row, slots[MESSAGE], skip_blanks(data, at, end), end)
    return GOOD


@loop
def _stamp_end(data: ByteArray, first: int) -> int:
    """Past `Jan 26 00:00:05`, `Jan 26 2025 00:00:05` or an ISO 8601 time; else -1."""
    at = skip_digits(data, first)
    if at == first + 4 and byte_at(data, at) == MINUS:
        at = find(data, at, SPACE)
        if at - first > 10 or byte_at(data, at) != SPACE:
            return at
    else:
        at = first
        while is_letter(byte_at(data, at)):
            at += 1
        if at != first + 3 or byte_at(data, at) != SPACE:
            return -1
        day = skip_spaces(data, at)
        at = skip_digits(data, day)
        if not 1 <= at - day <= 2 or byte_at(data, at) != SPACE:
            return -1
        if skip_digits(data, at + 1) == at + 5 and byte_at(data, at + 5) == SPACE:
            at += 5
    colon = skip_digits(data, at + 1)
    return find(data, colon, SPACE) if colon > at + 1 and byte_at(data, colon) == COLON else -1


@loop
def _syslog_line(data: ByteArray, at: int, slots: IntArray, spans: Array, row: int) -> int:
    if byte_at(data, at) == LESS:
        at = skip_digits(data, at + 1)
        if byte_at(data, at) != GREATER:
            return MALFORMED
        at = skip_spaces(data, at + 1)
    if is_digit(byte_at(data, at)) and byte_at(data, at + 1) == SPACE:
        return _rfc5424(data, at + 2, slots, spans, row)
    end = _stamp_end(data, at)
    if end < 0:
        return MALFORMED
    put(spans, row, slots[STAMP], at, end)
    at = skip_spaces(data, end)
    end = find(data, at, SPACE)
    if end == at:
        return CUT_SHORT
    # A local message goes straight on to the program, whose colon no host name ends in.
    if byte_at(data, end - 1) != COLON or byte_at(data, end - 2) == COLON:
        put(spans, row, slots[HOST], at, end)
        at = skip_spaces(data, end)
        end = find(data, at, SPACE)
    bracket = at
    while bracket < end and byte_at(data, bracket) not in (OPEN_BRACKET, COLON):
        bracket += 1
    if byte_at(data, bracket) == OPEN_BRACKET and bracket > at:
        close = find_either(data, bracket, CLOSE_BRACKET, SPACE)
        if byte_at(data, close) == CLOSE_BRACKET:
            put(spans, row, slots[PROGRAM], at, bracket)
            put(spans, row, slots[PID], bracket + 1, close)
            at = close + 2 if byte_at(data, close + 1) == COLON else close + 1
    elif byte_at(data, bracket) == COLON:
        colon = end - 1 if byte_at(data, end - 1) == COLON else bracket
        put(spans, row, slots[PROGRAM], at, colon)
        at = colon + 1
    put(spans, row, slots[MESSAGE], at, line_end(data, at))
    return GOOD


@kernel
def scan_syslog(
    data: ByteArray, size: int, slots: IntArray, spans: Array, starts: Array, verdicts: ByteArray
) -> int:
    """RFC 3164, with its own or an ISO 8601 time, and RFC 5424, in any mixture."""
    records = row = 0
    at = skip_blanks(data, 0, size)
    while at < size:
        verdict = _syslog_line(data, at, slots, spans, row)
        starts[records], verdicts[records] = at, verdict
        records += 1
        if verdict == GOOD:
            row += 1
        else:
            clear_row(spans, row)
        at = skip_blanks(data, line_end(data, at) + 1, size)
    return records
