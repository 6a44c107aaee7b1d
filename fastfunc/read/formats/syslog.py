"""Syslog: RFC 3164, with its own or an ISO 8601 time, and RFC 5424, in any mixture."""

from fastfunc.read.text import scan
from fastfunc.read.text.scan import byte_at, find, find_either, put, skip_digits, skip_spaces
from fastfunc.read.text.scanner import Scanner
from fastfunc.runtime.arrays import Array, ByteArray, IntArray
from fastfunc.runtime.jit import kernel, loop, signed
from fastfunc.runtime.machine import load_word

CLOSE_BRACKET, COLON, MINUS, OPEN_BRACKET, QUOTE, SPACE = b']:-[" '
STAMP, HOST, PROGRAM, PID, MESSAGE = range(5)
LESS, GREATER = b"<>"
# An application's line may start with a time too, but has a level where syslog has the host.
_LEVELS = "TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|SEVERE|FATAL|CRITICAL"
_LEVEL_WORDS = tuple(int.from_bytes(level.encode(), "little") for level in _LEVELS.split("|"))
_STAMP = (
    r"([A-Za-z]{3} +\d\d? (\d{4} )?|\d{4}-\d\d-\d\d[T ])\d\d?:\d\d:\d\d(\.\d+)?(Z|[+-][\d:]+)?:?"
)
_TAG = r"(?=[^\s\d\[{])([^\s\[:=]+(\[[\w.]+\](:| \()|:(\S*:)?( |$))|[\w .-]{1,40}\[\d+\]: )"
_UNTAGGED = r"(--- )?last message repeated|\w+=\S* \w+=|CEF:"
_LONGEST_NAME = 48


@loop
def _rfc5424(data: ByteArray, at: int, slots: IntArray, spans: Array, row: int) -> int:
    """From the time on. A dash stands for a field that is absent."""
    for field in range(PID + 2):
        end = find(data, at, SPACE)
        if byte_at(data, end) != SPACE:
            return scan.CUT_SHORT
        if field <= PID and not scan.is_dash(data, at):
            put(spans, row, slots[field], at, end)
        at = end + 1
    if byte_at(data, at) == MINUS:
        at += 1
    elif byte_at(data, at) != OPEN_BRACKET:
        return scan.MALFORMED
    while byte_at(data, at) == OPEN_BRACKET:  # structured data
        while byte_at(data, at) != CLOSE_BRACKET:
            at = find_either(data, at + 1, QUOTE, CLOSE_BRACKET)
            if byte_at(data, at) == QUOTE:
                at = scan.closing_quote(data, at + 1)
            if scan.is_line_end(byte_at(data, at)):
                return scan.CUT_SHORT
        at += 1
    end = scan.line_end(data, at)
    put(spans, row, slots[MESSAGE], scan.skip_blanks(data, at, end), end)
    return scan.GOOD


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
        while scan.is_letter(byte_at(data, at)):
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
def _is_level(data: ByteArray, first: int, last: int) -> bool:
    unused = 8 * (8 - last + first)
    return unused >= 0 and signed(load_word(data, first)) << unused >> unused in _LEVEL_WORDS


@loop
def _spaced_name_end(data: ByteArray, first: int) -> int:
    """The bracket in `Photo Viewer[41]:`, or else -1."""
    at = find_either(data, first, OPEN_BRACKET, COLON)
    if byte_at(data, at) != OPEN_BRACKET or not first < at <= first + _LONGEST_NAME:
        return -1
    close = skip_digits(data, at + 1)
    closed = byte_at(data, close) == CLOSE_BRACKET and byte_at(data, close + 1) == COLON
    return at if closed and close > at + 1 and byte_at(data, at - 1) != SPACE else -1


@loop
def _syslog_line(
    data: ByteArray, at: int, spans: Array, row: int, slots: IntArray
) -> tuple[int, int]:
    if byte_at(data, at) == LESS:
        at = skip_digits(data, at + 1)
        if byte_at(data, at) != GREATER:
            return scan.MALFORMED, at
        at = skip_spaces(data, at + 1)
    if scan.is_digit(byte_at(data, at)) and byte_at(data, at + 1) == SPACE:
        return _rfc5424(data, at + 2, slots, spans, row), at
    end = _stamp_end(data, at)
    if end < 0:
        return scan.MALFORMED, at
    put(spans, row, slots[STAMP], at, end)
    at = skip_spaces(data, end)
    end = find(data, at, SPACE)
    if end == at:
        return scan.CUT_SHORT, at
    if _is_level(data, at, end):
        return scan.MALFORMED, at
    # A local message goes straight on to the program, whose colon no host name ends in.
    if byte_at(data, end - 1) != COLON or byte_at(data, end - 2) == COLON:
        put(spans, row, slots[HOST], at, end)
        at = skip_spaces(data, end)
        end = find(data, at, SPACE)
    bracket = at
    while bracket < end and byte_at(data, bracket) not in (OPEN_BRACKET, COLON):
        bracket += 1
    if bracket == end:
        bracket = max(bracket, _spaced_name_end(data, at))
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
    put(spans, row, slots[MESSAGE], at, scan.line_end(data, at))
    return scan.GOOD, at


@kernel
def scan_syslog(work: scan.Scan) -> int:
    return scan.scan_each_line(_syslog_line, work, work.slots)


class Syslog(Scanner):
    kernel = scan_syslog
    known_fields = ("time", "host", "program", "pid", "message")
    start = (
        r"(<\d+>)?1 (-|\d{4}-\S+) \S+ \S+ \S+ \S+ [-\[]"
        rf"|<\d+> ?{_STAMP} "
        rf"|{_STAMP} +(?!({_LEVELS})\b[ :])({_TAG}|[\w.:@-]+ +({_TAG}|{_UNTAGGED}))"
    )
    malformed = "not a syslog line"
    carries, keeps_names = "message", True
