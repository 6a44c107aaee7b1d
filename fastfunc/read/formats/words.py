"""Words: runs of letters in lower case, with their marks and the apostrophes inside them."""

import sys
import unicodedata

import numpy as np
import pyarrow as pa

from fastfunc.read import columns
from fastfunc.read.text.cells import write_utf8
from fastfunc.read.text.scan import PADDING, byte_at
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, ByteArray, Strings
from fastfunc.runtime.jit import Int32Array, Out, kernel, loop, signed
from fastfunc.runtime.machine import LANES, at_least, copy_lanes, matches, trailing_zeros

_OTHER, _LETTER, _MARK, _APOSTROPHE = range(4)
_UNKNOWN, _IRREGULAR = 0, -1
_QUOTE, _A, _Z = b"'az"
# For each code point, filled in as they are met: its role, and its lower case.
_ROLES, _LOWER = np.zeros(sys.maxunicode + 1, np.uint8), np.zeros(sys.maxunicode + 1, np.int32)
_ROLES[_A : _Z + 1], _ROLES[_QUOTE] = _LETTER, _APOSTROPHE


def _learn(char: str) -> None:
    for lowered in (lower := char.lower()):
        role = {"L": _LETTER, "M": _MARK}.get(unicodedata.category(lowered)[0], _OTHER)
        _ROLES[ord(lowered)] = _APOSTROPHE if lowered in "'’" else role
    is_regular = len(lower) == 1 and len(lower.encode()) == len(char.encode()) and char != "Σ"
    _LOWER[ord(char)] = ord(lower) if is_regular else _IRREGULAR


def split_words(lines: pa.Array) -> tuple[pa.Array, Array]:
    """The lower-cased words of some UTF-8 lines, and the line that each is on."""
    offsets, data = columns.unpack(lines)
    offsets, data = offsets - offsets[0], data[offsets[0] : offsets[-1]]
    text = np.zeros(len(data) + PADDING, np.uint8)
    while code := lower_text(data, _LOWER, text):
        if _LOWER[code] == _IRREGULAR:
            return split_words(_lowered(offsets, data))
        for char in set(data.tobytes().decode()):
            _learn(char)
    most = (len(data) + len(lines)) // 2 + 1
    ends, line_of, out = np.empty(most + 1, np.int32), np.empty(most, np.int32), np.empty_like(text)
    words = find_words(offsets, text, _ROLES, ends, line_of, out)
    return columns.binary_column(ends[: words + 1], out, any_empty=False), line_of[:words]


def _lowered(offsets: Array, data: ByteArray) -> pa.Array:
    """The lines in lower case by Python's rules, which mind a sigma's place in its word."""
    joined = np.insert(data, offsets[1:], ord("\n"))
    text = np.frombuffer(joined.tobytes().decode().lower().encode(), np.uint8)
    ends = np.append(0, np.flatnonzero(text == ord("\n")) + 1)
    return arrow.cast(arrow.from_strings(Strings(ends, text)), pa.binary())


@loop
def _char_at(text: ByteArray, at: int) -> tuple[int, int]:
    """The code point at `at`, and its length in bytes."""
    code = byte_at(text, at)
    if code < 0x80:
        return code, 1
    size = 2 + (code >= 0xE0) + (code >= 0xF0)
    code &= 0x7F >> size
    for place in range(at + 1, at + size):
        code = code << 6 | byte_at(text, place) & 0x3F
    return code, size


@kernel
def lower_text(data: ByteArray, lower: Int32Array, out: Out[ByteArray]) -> int:
    """Copy text in lower case. Returns 0, or a code point for which `lower` has no answer."""
    for at in range(len(data)):
        out[at] = data[at] + 32 * ((data[at] >= _A - 32) & (data[at] <= _Z - 32))
    for first in range(0, len(data), LANES):
        leads = at_least(out, first, 0xC0)
        while leads:
            at, leads = first + trailing_zeros(leads), leads & leads - 1
            code = _char_at(out, at)[0]
            if lower[code] <= _UNKNOWN:
                return code
            write_utf8(signed(lower[code]), out, at)
    return 0


@loop
def _word_end(text: ByteArray, at: int, end: int, roles: ByteArray) -> int:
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
    offsets: Int32Array,
    text: ByteArray,
    roles: ByteArray,
    ends: Out[Int32Array],
    line_of: Out[Int32Array],
    out: Out[ByteArray],
) -> int:
    """Copy the words end to end, and count them."""
    words = to = ends[0] = 0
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
            if roles[code] == _LETTER:
                size = _word_end(text, at, end, roles) - at
                for done in range(0, size, LANES):
                    copy_lanes(text, at + done, out, to + done)
                to, words = to + size, words + 1
                ends[words], line_of[words - 1] = to, line
            at += size
    return words
