"""JSON arrays of records, unfolded in place into JSON Lines.

Each byte keeps its place, so offsets stay true. What ends a record becomes LF, and the line breaks
of the source and all that surrounds the records become spaces. So line k holds record k. Where a
document breaks off, the line ends in CR instead.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from fastfunc.read.blocks import Chunk, Layout, Lines
from fastfunc.read.formats import format_class
from fastfunc.read.formats.jsonl import JsonLines
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Records
from fastfunc.read.text import scan
from fastfunc.read.text.scan import BACKSLASH, CR, LF, QUOTE, SPACE, byte_at, is_line_end
from fastfunc.runtime.arrays import Array, ByteArray, IntArray
from fastfunc.runtime.jit import Out, kernel, loop
from fastfunc.runtime.machine import LANES, matches, trailing_zeros

CLOSE_BRACE, CLOSE_BRACKET, COLON, COMMA, OPEN_BRACE, OPEN_BRACKET = b"}]:,{["
_SPOILT = ord("?")  # makes a line that the scanner will report
_MARK = tuple(b"\xef\xbb\xbf")
# Where the kernel is: between documents, in a line that is no document, in the enclosing object
# before or after its array, or in the array.
_OUTSIDE, _STRAY, _BEFORE, _AFTER, _ARRAY = range(5)
# The entries of the kernel's state.
_PLACE, _DEPTH, _IN_STRING, _ESCAPED = range(4)
_FILLED = 4  # whether the current record has begun
_MATCHED = 5  # how much of the key has just been seen; -1 after anything else
_PREVIOUS, _OTHER_ARRAYS = 6, 7  # the object's latest byte, and whether it has more records
_CUT, _CUT_IN_ARRAY = 8, 9  # the last place to resume from, and whether it is in the array


class JsonRecords(JsonLines):
    """Records in an array. `Layout.header` is its key with the quotes, or empty if it has none."""

    start = None
    unit = "record"
    malformed = "not a JSON object in the array of records"
    on_one_line: ClassVar[bool] = False  # whether every line end also ends a document

    @classmethod
    def layout_of(cls, name: str, lines: Sequence[str], options: ReadOptions) -> Layout:
        """Lines are put to a vote only if they hold no array."""
        return super().layout_of("jsonl", lines, options)

    def find_records(self, chunk: Chunk) -> tuple[Array, Records]:
        spans, records = super().find_records(chunk)
        records.unit, records.skipped = self.unit, records.skipped._replace(misfit="")
        if chunk.buffer.find(CR, 0, chunk.size) >= 0:
            breaks = np.flatnonzero(chunk.data[: chunk.size] == CR)
            reason = "the JSON is cut short here, or a quote or a bracket is never closed"
            cut_short = Lines.of(breaks, chunk.line_at, lambda at: reason)
            records.skipped = records.skipped.beside(cut_short)
        return spans, records


class CloudTrail(JsonRecords):
    on_one_line = True


class Unfolder:
    """Unfolds arrays into lines, in a buffer that fills at its end and empties at its start."""

    def __init__(self, layout: Layout, in_array: bool, keeps_text: bool) -> None:
        self.layout = layout
        self._key = np.frombuffer(bytearray(layout.header.encode()), np.uint8)
        self._on_one_line = format_class(layout.format).on_one_line
        self._state = np.zeros(_CUT_IN_ARRAY + 1, np.int64)
        self._state[[_PLACE, _CUT_IN_ARRAY]] = (_ARRAY, 1) if in_array else (_OUTSIDE, 0)
        self.done = 0
        self.text = bytearray() if keeps_text else None  # the bytes so far, as they were

    @property
    def whole(self) -> int:
        """The length of the whole records, and of what has ended around them."""
        return int(self._state[_CUT])

    @property
    def in_array(self) -> bool:
        """Whether `whole` is inside the array."""
        return bool(self._state[_CUT_IN_ARRAY])

    @property
    def notes(self) -> tuple[str, ...]:
        note = f"it has other arrays of objects, and only that under {self.layout.header} is read"
        return (note,) if self._state[_OTHER_ARRAYS] else ()

    def advance(self, buffer: bytearray, end: int) -> None:
        if self.text is not None:
            self.text += buffer[self.done : end]
        data = np.frombuffer(buffer, np.uint8)
        unfold(data, self.done, end, self._key, self._on_one_line, self._state)
        self.done = max(self.done, end)

    def last_line_end(self, buffer: bytearray) -> bytes:
        """Finish at the source's end. Returns the line end that the buffer lacks, if any."""
        place = self._state[_PLACE]
        if place in (_OUTSIDE, _STRAY):
            return b"\n" if place == _STRAY else b""
        break_off(np.frombuffer(buffer, np.uint8), self.done, self._state)
        return b"\r"

    def pass_over(self, size: int) -> None:
        """The buffer loses its first `size` bytes."""
        self.done, self._state[_CUT] = max(self.done - size, 0), max(self.whole - size, 0)
        if self.text is not None:
            del self.text[:size]


@loop
def _go_to(place: int, at: int, state: IntArray) -> None:
    """Reset the state for a new `place`, such as `_ARRAY`, that starts at `at`."""
    state[_PLACE] = place
    state[_DEPTH] = state[_IN_STRING] = state[_ESCAPED] = state[_FILLED] = state[_PREVIOUS] = 0
    state[_MATCHED] = -1
    if place == _OUTSIDE:
        state[_CUT], state[_CUT_IN_ARRAY] = at, 0


@loop
def _blank_unfinished(data: ByteArray, at: int, state: IntArray) -> None:
    """Blank the record that is unfinished at `at`, so that the break is reported just once."""
    if state[_PLACE] == _ARRAY and (state[_DEPTH] or state[_IN_STRING]):
        while at > 0 and not is_line_end(byte_at(data, at - 1)):
            at -= 1
            data[at] = SPACE


@loop
def _is_quoted(byte: int, state: IntArray) -> bool:
    """Whether the next byte is part of a string, or one of its quotes."""
    if state[_ESCAPED]:
        state[_ESCAPED] = 0
    elif byte == BACKSLASH:
        state[_ESCAPED] = 1
    elif byte == QUOTE:
        state[_IN_STRING] ^= 1
    else:
        return state[_IN_STRING] != 0
    return True


@loop
def _outside(data: ByteArray, at: int, keyed: bool, state: IntArray) -> None:
    byte = byte_at(data, at)
    if state[_PLACE] == _STRAY:
        data[at] = LF if is_line_end(byte) else _SPOILT
        if is_line_end(byte):
            _go_to(_OUTSIDE, at + 1, state)
        return
    data[at] = SPACE
    if byte == (OPEN_BRACE if keyed else OPEN_BRACKET):
        _go_to(_BEFORE if keyed else _ARRAY, at + 1, state)
    elif byte <= SPACE or byte == COMMA or byte in _MARK:
        state[_CUT] = at + 1
    else:
        data[at], state[_PLACE] = _SPOILT, _STRAY


@loop
def _around_array(data: ByteArray, at: int, key: ByteArray, state: IntArray) -> None:
    byte, matched, was_quoted = byte_at(data, at), state[_MATCHED], state[_IN_STRING]
    data[at] = SPACE
    if _is_quoted(byte, state):
        matched = matched if was_quoted else 0
        goes_on = 0 <= matched < len(key) and byte == key[matched]
        state[_MATCHED], state[_PREVIOUS] = (matched + 1 if goes_on else -1), QUOTE
    elif byte > SPACE and byte != COLON:
        after_bracket = state[_PREVIOUS] == OPEN_BRACKET
        state[_MATCHED], state[_PREVIOUS] = -1, byte
        if byte == OPEN_BRACKET and matched == len(key) and state[_DEPTH] == 0:
            _go_to(_ARRAY, at + 1, state)
        elif byte in (OPEN_BRACE, OPEN_BRACKET):
            state[_OTHER_ARRAYS] |= byte == OPEN_BRACE and after_bracket and state[_DEPTH] == 1
            state[_DEPTH] += 1
        elif byte in (CLOSE_BRACE, CLOSE_BRACKET) and state[_DEPTH]:
            state[_DEPTH] -= 1
        elif byte == CLOSE_BRACE:
            if state[_PLACE] == _BEFORE:
                data[at - 1], data[at] = _SPOILT, LF
            _go_to(_OUTSIDE, at + 1, state)


@loop
def _in_array(data: ByteArray, at: int, keyed: bool, state: IntArray) -> None:
    byte = byte_at(data, at)
    quoted = _is_quoted(byte, state)
    between = not quoted and state[_DEPTH] == 0
    if between and byte in (COMMA, CLOSE_BRACKET):
        data[at], state[_FILLED] = (LF if state[_FILLED] else SPACE), 0
        if byte == COMMA:
            state[_CUT], state[_CUT_IN_ARRAY] = at + 1, 1
        else:
            _go_to(_AFTER if keyed else _OUTSIDE, at + 1, state)
    elif is_line_end(byte) or (between and byte <= SPACE):
        data[at] = SPACE
    else:
        state[_FILLED] = 1
        if not quoted and byte in (OPEN_BRACE, OPEN_BRACKET):
            state[_DEPTH] += 1
        elif not quoted and byte in (CLOSE_BRACE, CLOSE_BRACKET) and state[_DEPTH]:
            state[_DEPTH] -= 1


@loop
def _in_record(data: ByteArray, at: int, end: int, on_one_line: bool, state: IntArray) -> int:
    """As `_in_array`, but `LANES` bytes at a time, to the end of a record or nearly to `end`."""
    depth, in_string, carry = state[_DEPTH], state[_IN_STRING], state[_ESCAPED]
    while at + LANES <= end:
        breaks = matches(data, at, LF) | matches(data, at, CR)
        if breaks and on_one_line:
            break
        escaped, slashes = carry, matches(data, at, BACKSLASH) & ~carry
        while slashes:
            lowest = slashes & -slashes
            escaped, slashes = escaped | lowest << 1, slashes & ~(3 * lowest)
        quoted = scan.inside_quotes(matches(data, at, QUOTE) & ~escaped, in_string)
        opening = matches(data, at, OPEN_BRACE) | matches(data, at, OPEN_BRACKET)
        closing = matches(data, at, CLOSE_BRACE) | matches(data, at, CLOSE_BRACKET)
        brackets, length = (opening | closing) & ~(quoted | escaped), LANES
        while brackets and depth:
            lane = trailing_zeros(brackets)
            depth, brackets = depth + 2 * (opening >> lane & 1) - 1, brackets & (brackets - 1)
            length = length if depth else lane + 1
        breaks &= (1 << length) - 1
        while breaks:
            data[at + trailing_zeros(breaks)] = SPACE
            breaks &= breaks - 1
        at, in_string, carry = at + length, quoted >> (length - 1) & 1, escaped >> length & 1
        if not depth:
            break
    state[_DEPTH], state[_IN_STRING], state[_ESCAPED] = depth, in_string, carry
    return at


@kernel
def break_off(data: Out[ByteArray], at: int, state: IntArray) -> None:
    _blank_unfinished(data, at, state)


@kernel
def unfold(
    data: Out[ByteArray], at: int, end: int, key: ByteArray, on_one_line: bool, state: Out[IntArray]
) -> None:
    """Rewrite the bytes from `at` to `end`. Of a record, only its quotes and brackets matter."""
    while at < end:
        place = state[_PLACE]
        if place <= _STRAY:
            _outside(data, at, len(key) > 0, state)
        elif on_one_line and is_line_end(byte_at(data, at)):
            _blank_unfinished(data, at, state)
            data[at] = CR
            _go_to(_OUTSIDE, at + 1, state)
        elif place == _ARRAY:
            _in_array(data, at, len(key) > 0, state)
        else:
            _around_array(data, at, key, state)
        at += 1
        if state[_PLACE] == _ARRAY and state[_DEPTH]:
            at = _in_record(data, at, end, on_one_line, state)
