"""Common and combined access logs. Whatever follows the last known field is passed over."""

import re

import pyarrow as pa

from fastfunc.read import cells, scan
from fastfunc.read.formats.syslog import Syslog
from fastfunc.read.scan import (
    byte_at,
    closing_quote,
    find,
    is_dash,
    is_digit,
    is_letter,
    is_line_end,
    put,
    scan_each_line,
    skip_digits,
)
from fastfunc.read.scanner import Scanner
from fastfunc.runtime.arrays import Array, ByteArray, IntArray
from fastfunc.runtime.jit import kernel, loop

CLOSE_BRACKET, COMMA, MINUS, OPEN_BRACKET, QUOTE, SLASH, SPACE = b'],-["/ '
CLIENT, USER, TIME, METHOD, PATH, PROTOCOL, STATUS, BYTES, REFERRER, AGENT = range(10)
UNDERSCORE, UPPER_H, UPPER_P = b"_HP"


@loop
def _fault(data: ByteArray, at: int) -> tuple[int, int]:
    return (scan.CUT_SHORT if is_line_end(byte_at(data, at)) else scan.MALFORMED), at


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
    data: ByteArray, first: int, spans: Array, row: int, slots: IntArray
) -> tuple[int, int]:
    """The verdict on a line, and how far into it the scan got."""
    at = find(data, first, SPACE)
    if byte_at(data, at) != SPACE:
        return scan.MALFORMED, at
    last = at
    if is_dash(data, at + 1):
        at += 2
    else:
        while byte_at(data, at - 1) == COMMA and byte_at(data, at) == SPACE:  # a chain of proxies
            at = last = find(data, at + 1, SPACE)
        if byte_at(data, at) == SPACE:
            at = find(data, at + 1, SPACE)
        if byte_at(data, at) != SPACE:
            return scan.MALFORMED, at
        if is_dash(data, at + 1) and byte_at(data, at + 3) != OPEN_BRACKET:  # a virtual host
            first, last = last + 1, at
            at += 2
    put(spans, row, slots[CLIENT], first, last)

    # The user's name may hold spaces and brackets: the time is what precedes the request.
    first = at + 1
    at = closing_quote(data, first)
    if at == first and byte_at(data, at) == QUOTE and byte_at(data, at + 1) == QUOTE:
        at = closing_quote(data, at + 2)  # Apache's empty name
    if byte_at(data, at) != QUOTE or byte_at(data, at - 2) != CLOSE_BRACKET:
        return scan.MALFORMED, at
    bracket = at - 29
    if bracket <= first or byte_at(data, bracket) != OPEN_BRACKET:
        bracket = at - 2
        while bracket > first and byte_at(data, bracket) != OPEN_BRACKET:
            bracket -= 1
        if bracket <= first:
            return scan.MALFORMED, at
    put(spans, row, slots[USER], first, bracket - 1)
    put(spans, row, slots[TIME], bracket + 1, at - 2)

    first = at + 1
    at = closing_quote(data, first)
    # Some servers leave a quote in the request unescaped.
    while byte_at(data, at) == QUOTE and not (
        byte_at(data, at + 1) == SPACE
        and (is_digit(byte_at(data, at + 2)) or byte_at(data, at + 2) == MINUS)
    ):
        at = closing_quote(data, at + 1)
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
        return scan.MALFORMED, at

    for field in range(REFERRER, AGENT + 1):
        if byte_at(data, at) != SPACE or byte_at(data, at + 1) != QUOTE:
            break
        first = at + 2
        at = closing_quote(data, first)
        while byte_at(data, at) == QUOTE and byte_at(data, at + 1) > SPACE:
            at = closing_quote(data, at + 1)
        if byte_at(data, at) != QUOTE:
            return _fault(data, at)
        put(spans, row, slots[field], first, at)
        at += 1
    return scan.GOOD, at


@kernel
def scan_access(work: scan.Scan) -> int:
    return scan_each_line(_access_line, work, work.slots)


class AccessLog(Scanner):
    kernel = scan_access
    known_fields = (
        *("client", "user", "time", "method", "path"),
        *("protocol", "status", "bytes", "referrer", "agent"),
    )
    start = re.compile(r'[^\s"]+ [^\s"]+ .{1,300}? \[[^\]]{8,40}\] "')
    malformed = "not a line of a common or combined access log"

    @classmethod
    def claims(cls, line: str) -> bool:
        return super().claims(line) and not Syslog.claims(line)  # which may be carrying it

    def weights(self, column: pa.Array) -> IntArray:
        weights = super().weights(column)
        if self.names[-1] == "bytes":
            weights[weights == cells.NOT_A_NUMBER] = 0  # a dash, which means that none were sent
        return weights
