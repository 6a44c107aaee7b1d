"""Addresses and host names in a line: chains, ports, and telling them from other words."""

from fastfunc.read.text.scan import byte_at, find_before, is_digit, is_letter, skip_digits
from fastfunc.runtime.arrays import ByteArray
from fastfunc.runtime.jit import loop
from fastfunc.runtime.machine import LANES, matches, trailing_zeros

CLOSE_BRACKET, COLON, COMMA, DOT, MINUS, OPEN_BRACKET, PERCENT, SLASH, UNDERSCORE = b"]:,.-[%/_"


@loop
def before_port(data: ByteArray, first: int) -> int:
    """The last colon of `address:port`, where the address may have colons of its own."""
    at = colon = first
    while True:
        byte = byte_at(data, at)
        if byte == COLON:
            colon = at
        elif not (
            is_digit(byte)
            or is_letter(byte)
            or byte in (DOT, MINUS, PERCENT, UNDERSCORE)
            or (byte in (OPEN_BRACKET, CLOSE_BRACKET) and byte_at(data, first) == OPEN_BRACKET)
        ):
            return colon
        at += 1


@loop
def is_bare(data: ByteArray, first: int, last: int) -> bool:
    """A quick test for one IPv4 address or host name, with no port."""
    marks = matches(data, first, COLON) | matches(data, first, COMMA) | matches(data, first, SLASH)
    return 1 < last - first <= trailing_zeros(marks | 1 << LANES)


@loop
def first_address(data: ByteArray, first: int, last: int) -> tuple[int, int]:
    """The first address of a chain, without its port."""
    last = find_before(data, first, last, COMMA)
    colon = find_before(data, first, last, COLON)
    if colon < last and byte_at(data, first) == OPEN_BRACKET:
        close = find_before(data, first, last, CLOSE_BRACKET)
        return (first + 1, close) if close < last else (first, last)
    has_port = first < colon < last - 1 and skip_digits(data, colon + 1) >= last
    return first, (colon if has_port else last)


@loop
def is_ip(data: ByteArray, first: int, last: int) -> bool:
    """Whether it is spelled like an IPv4 or an IPv6 address."""
    dots = colons = letters = 0
    for at in range(first, find_before(data, first, last, PERCENT)):  # a zone may follow
        byte = byte_at(data, at)
        dots += byte == DOT
        colons += byte == COLON
        letters += is_letter(byte)
        if not (is_digit(byte) or byte in (DOT, COLON) or 97 <= byte | 32 <= 102):
            return False
    return colons >= 2 or (dots == 3 and colons + letters == 0)


@loop
def is_host(data: ByteArray, first: int, last: int) -> bool:
    """Whether it can be a machine, and is no path or time. nginx calls a socket `unix:`."""
    if first == last or find_before(data, first, last, SLASH) < last:
        return False
    return find_before(data, first, last, COLON) >= last - 1 or is_ip(data, first, last)
