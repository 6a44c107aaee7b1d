"""Words: runs of letters in lower case, with their marks and the apostrophes inside them."""

import sys
import unicodedata

import numpy as np
import pyarrow as pa

from fastfunc.read import columns
from fastfunc.read.scan import PADDING, byte_at
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, ByteArray, Strings, frozen
from fastfunc.runtime.jit import kernel, loop, signed
from fastfunc.runtime.machine import LANES, at_least, copy_lanes, matches, trailing_zeros

_UNKNOWN, _OTHER, _LETTER, _MARK, _APOSTROPHE, _CAPITAL = range(6)
_QUOTE, _A, _Z = b"'az"
# The role of each code point, filled in as they are met.
_ROLES = np.zeros(sys.maxunicode + 1, np.uint8)


def _role(char: str) -> int:
    if char in "'’":
        return _APOSTROPHE
    if char.lower() != char:
        return _CAPITAL
    return {"L": _LETTER, "M": _MARK}.get(unicodedata.category(char)[0], _OTHER)


_ROLES[:128] = [_role(chr(code)) for code in range(128)]


def split_words(lines: pa.Array) -> tuple[pa.Array, Array]:
    """The lower-cased words of some UTF-8 lines, and the line that each is on."""
    offsets, data = columns.unpack(lines)
    text = np.zeros(len(data) + PADDING, np.uint8)
    lower_ascii(frozen(data), text)
    most = (len(data) + len(lines)) // 2 + 1
    ends, line_of = np.zeros(most + 1, np.int32), np.empty(most, np.int32)
    out = np.empty_like(text)
    while (words := find_words(frozen(offsets), text, _ROLES, ends, line_of, out)) < 0:
        chars = set(data[offsets[0] : offsets[-1]].tobytes().decode())
        _ROLES[list(map(ord, chars))] = list(map(_role, chars))
        if _ROLES[~words] == _CAPITAL:
            return split_words(_lowered(offsets, data))
    return columns.binary_column(ends[: words + 1], out, any_empty=False), line_of[:words]


def _lowered(offsets: Array, data: ByteArray) -> pa.Array:
    """By Python's rules, which mind a sigma's place in its word."""
    joined = np.insert(data[offsets[0] : offsets[-1]], offsets[1:] - offsets[0], ord("\n"))
    text = np.frombuffer(joined.tobytes().decode().lower().encode(), np.uint8)
    ends = np.append(0, np.flatnonzero(text == ord("\n")) + 1)
    return arrow.cast(arrow.from_strings(Strings(ends, text)), pa.binary())


@kernel
def lower_ascii(data: ByteArray, out: ByteArray) -> None:
    for at in range(len(data)):
        out[at] = data[at] + 32 * ((data[at] >= _A - 32) & (data[at] <= _Z - 32))


@loop
def _char_at(text: ByteArray, at: int) -> tuple[int, int]:
    """A code point, and its bytes."""
    code = byte_at(text, at)
    if code < 0x80:
        return code, 1
    size = 2 + (code >= 0xE0) + (code >= 0xF0)
    code &= 0x7F >> size
    for place in range(at + 1, at + size):
        code = code << 6 | byte_at(text, place) & 0x3F
    return code, size


@loop
def _word_end(text: ByteArray, at: int, end: int, roles: ByteArray) -> int:
    """Go on along a word. A character whose role is not yet known ends it."""
    while at < end:
        code, size = _char_at(text, at)
        role = signed(roles[code])
        if role == _APOSTROPHE and at + size < end:
            role = _LETTER if roles[_char_at(text, at + size)[0]] == _LETTER else _OTHER
        if role != _LETTER and role != _MARK:
            break
        at += size
    return at


@kernel
def find_words(
    offsets: Array, text: ByteArray, roles: ByteArray, ends: Array, line_of: Array, out: ByteArray
) -> int:
    """Copy the words end to end, and count them; or give ~ a code point that is not yet handled."""
    words = to = 0
    for line in range(len(offsets) - 1):
        at, end = signed(offsets[line]), signed(offsets[line + 1])
        while at < end:
            # Words of plain letters come from bit masks, with no branch on a byte.
            inside = (1 << min(end - at, LANES)) - 1
            letters = at_least(text, at, _A) & ~at_least(text, at, _Z + 1) & inside
            odd = (at_least(text, at, 0x80) | matches(text, at, _QUOTE)) & inside
            stop = trailing_zeros(odd | inside + 1)
            starts, stops = letters & ~(letters << 1), ~letters & letters << 1
            stops &= (1 << stop + (at + stop == end)) - 1
            while stops:
                first, last = trailing_zeros(starts), trailing_zeros(stops)
                copy_lanes(text, at + first, out, to)
                to, words = to + last - first, words + 1
                ends[np.uint64(words)], line_of[np.uint64(words - 1)] = to, line
                starts, stops = starts & starts - 1, stops & stops - 1
            passed = trailing_zeros(starts | 1 << stop)
            if passed:
                at += passed
                continue
            # A word that is long or not plain, or an odd character between words.
            code, size = _char_at(text, at)
            if roles[code] == _UNKNOWN or roles[code] == _CAPITAL:
                return ~code
            if roles[code] == _LETTER:
                size = _word_end(text, at, end, roles) - at
                for done in range(0, size, LANES):
                    copy_lanes(text, at + done, out, to + done)
                to, words = to + size, words + 1
                ends[words], line_of[words - 1] = to, line
            at += size
    return words
