"""JSON Lines: an object on each line, whose nested keys and items have dotted names.

Most lines differ from the one before only in their strings, numbers and words. So the last line
that was parsed in full is kept as a model, and the gaps between its values are merely compared.
"""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fastfunc.read.blocks import Chunk, Layout
from fastfunc.read.options import ReadOptions
from fastfunc.read.text import scan
from fastfunc.read.text.cells import LOWER_E, escaped, unescape_json
from fastfunc.read.text.scan import CR, byte_at, is_line_end, put, skip_digits, skip_spaces
from fastfunc.read.text.scanner import KeyedLines
from fastfunc.runtime.arrays import Array, ByteArray, IntArray
from fastfunc.runtime.jit import IntMatrix, Out, kernel, loop, signed
from fastfunc.runtime.machine import LANES, at_least, differences, matches, trailing_zeros

BACKSLASH, CLOSE_BRACKET, COLON, COMMA, DOT = b"\\]:,."
MINUS, OPEN_BRACE, OPEN_BRACKET, PLUS, QUOTE, ZERO = b'-{[+"0'
# NaN and Infinity are not JSON, but Python's `json` writes them, so logs have them.
_NULL, _TRUE, _FALSE, _NAN, _INFINITY = (
    int.from_bytes(word) for word in (b"null", b"true", b"false", b"NaN", b"Infinity")
)
_CLOSER, _PATH_LENGTH, _SLOT, _FIRST, _ITEMS = range(5)
_IN_PLACE = -2  # for the length of a path: a plain key is compared where it lies
# A model has a row for each gap: its place, its length, and the slot of the value after it.
_GAP, _GAP_LENGTH, _NEXT_SLOT = range(3)
_LINE_END, _NO_MODEL = -2, -3  # for a slot
_MOST_GAPS = 512
_PATIENCE = 8  # after this many lines in a row differ from the model, only a few are compared
_BYTE_ESCAPE = re.compile(r"(\\\\)|\\x")


class Scratch(NamedTuple):
    names: ByteArray
    bounds: IntArray
    path: Out[ByteArray]
    stack: Out[IntMatrix]
    seen: Out[ByteArray]
    model: Out[IntMatrix]
    misses: Out[IntArray]


class JsonLines(KeyedLines):
    start: ClassVar[str | None] = r'\{\s*["}]'
    malformed = "not a JSON object"

    @classmethod
    def layout_of(cls, name: str, lines: Sequence[str], options: ReadOptions) -> Layout:
        return Layout(name, json_keys(lines, in_arrays=options.every_field))

    def scan(self, work: scan.Scan, chunk: Chunk) -> int:
        names, bounds = self.wanted_keys()
        # An escape takes up to six bytes for one.
        path = np.empty(6 * int(np.diff(bounds).max(initial=0)) + 8, np.uint8)
        stack = np.empty((scan.MAX_DEPTH + 1, 5), np.int64)
        model, misses = np.full((_MOST_GAPS, 3), _NO_MODEL, np.int64), np.zeros(1, np.int64)
        return scan_json(work, Scratch(names, bounds, path, stack, self.seen, model, misses))


def dotted_names(value: dict[str, Any], in_arrays: bool, prefix: str = "") -> Iterator[str]:
    for key, inner in value.items():
        if isinstance(inner, dict) and inner:
            yield from dotted_names(inner, in_arrays, f"{prefix}{key}.")
        else:
            yield prefix + key
        if in_arrays and isinstance(inner, list) and inner:
            yield from dotted_names({"0": inner[0]}, in_arrays, f"{prefix}{key}.")


def json_keys(lines: Sequence[str], in_arrays: bool = False) -> tuple[str, ...]:
    """The dotted names in these lines. With `in_arrays`, also those of each array's first item."""
    keys: dict[str, None] = {}
    for line in lines:
        text = _BYTE_ESCAPE.sub(lambda found: found[1] or r"\u00", line.strip().removesuffix(","))
        try:
            value = json.loads(text, strict=False, parse_int=str)
            if isinstance(value, dict):
                keys.update(dict.fromkeys(dotted_names(value, in_arrays)))
        except (ValueError, RecursionError):
            continue
    return tuple(keys)


@loop
def _string_end(data: ByteArray, at: int) -> tuple[int, bool]:
    """The closing quote (or where the string goes wrong), and whether it has escapes."""
    escapes = False
    while True:
        at = scan.find_either(data, at, QUOTE, BACKSLASH)
        if byte_at(data, at) != BACKSLASH or escaped(data, at) < 0:
            return at, escapes
        escapes = True
        at += 2


@loop
def _past_digits(data: ByteArray, at: int) -> int:
    """As `skip_digits`, with no branch on the number's length, which is hard to predict."""
    run = LANES
    while run == LANES:
        run = trailing_zeros(~at_least(data, at, ZERO) | at_least(data, at, ZERO + 10))
        at += run
    return at


@loop
def _bare_end(data: ByteArray, first: int) -> tuple[int, bool]:
    """The end of a number or a word (-1 if it is neither), and whether it is missing."""
    begin = first + 1 if byte_at(data, first) == MINUS else first
    at = _past_digits(data, begin)
    if at == begin:
        word = 0
        while scan.is_letter(byte_at(data, at)) and at - begin < 8:
            word = word << 8 | byte_at(data, at)
            at += 1
        known = word == _INFINITY or (begin == first and word in (_NULL, _TRUE, _FALSE, _NAN))
        return (at if known else -1), word in (_NULL, _NAN)
    if byte_at(data, at) == DOT and scan.is_digit(byte_at(data, at + 1)):
        at = skip_digits(data, at + 1)
    if byte_at(data, at) | 32 == LOWER_E:
        begin = at + 2 if byte_at(data, at + 1) in (PLUS, MINUS) else at + 1
        at = skip_digits(data, begin)
        if at == begin:
            return -1, False
    return at, False


@loop
def _string_stops(data: ByteArray, at: int) -> int:
    """A bit for each quote, backslash and line end, and for some other control characters."""
    controls = at_least(data, at, CR + 1) ^ ((1 << LANES) - 1)
    return matches(data, at, QUOTE) | matches(data, at, BACKSLASH) | controls


@loop
def _scalar(data: ByteArray, at: int, spans: Array, row: int, slot: int) -> int:
    """Check and note a string, number or word. Returns its end, or ~place of an error."""
    if byte_at(data, at) != QUOTE:
        end, missing = _bare_end(data, at)
        if end < 0:
            return ~at
        put(spans, row, slot, end if missing else at, end)
        return end
    # Most strings end within two vectors, so their lengths cost no branch.
    first = at + 1
    stops = _string_stops(data, first) | _string_stops(data, first + LANES) << LANES
    end = first + signed(trailing_zeros(np.uint64(stops)))
    if byte_at(data, end) != QUOTE:
        end, escapes = _string_end(data, end)
        if byte_at(data, end) != QUOTE:
            return ~end
        first = ~first if escapes else first
    put(spans, row, slot, first, end)
    return end + 1


@loop
def _note_gap(model: Array, gap: int, first: int, last: int, slot: int) -> None:
    if gap < _MOST_GAPS:
        index = np.uint64(gap)
        model[index, _GAP], model[index, _GAP_LENGTH] = first, last - first
        model[index, _NEXT_SLOT] = slot


@loop
def _repeats(data: ByteArray, at: int, earlier: int, length: int) -> bool:
    while True:
        same = signed(trailing_zeros(differences(data, at, data, earlier)))
        if same >= length or same < 2 * LANES:
            return same >= length
        at, earlier, length = at + 2 * LANES, earlier + 2 * LANES, length - 2 * LANES


@loop
def _like_model(data: ByteArray, at: int, spans: Array, row: int, model: Array) -> int:
    """As `_object` for a line with the model's gaps. For any other, a negative number."""
    if model[0, _NEXT_SLOT] == _NO_MODEL:
        return -1
    gap = 0
    while at >= 0:
        index = np.uint64(gap)
        length = model[index, _GAP_LENGTH]
        if not _repeats(data, at, model[index, _GAP], length):
            return -1
        if model[index, _NEXT_SLOT] == _LINE_END:
            return at + length - 1
        at = _scalar(data, at + length, spans, row, model[index, _NEXT_SLOT])
        gap += 1
    return at


@loop
def _add_position(position: int, path: ByteArray, length: int) -> int:
    """Add an item's place in its array to the dotted path, as `_extend_path` adds a key."""
    digits, rest = 1, position // 10
    while rest:
        digits, rest = digits + 1, rest // 10
    if length < 0 or length + digits >= len(path) - 1:
        return -1
    for at in range(length + digits - 1, length - 1, -1):
        path[at], position = ZERO + position % 10, position // 10
    return length + digits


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
def _object(data: ByteArray, at: int, spans: Array, row: int, scratch: Scratch) -> int:
    """Check a line and note its wanted values. Returns its end, or ~place of an error."""
    names, bounds, path, stack, seen, model, _ = scratch
    depth, slot, length = 0, -1, 0
    gaps, gap_start = 0, at
    while True:
        byte = byte_at(data, at)
        opened = byte in (OPEN_BRACE, OPEN_BRACKET)
        if opened:
            if depth == scan.MAX_DEPTH:
                return at
            if depth and length >= 0:
                path[length] = DOT
                length += 1
            depth += 1
            stack[depth, _CLOSER], stack[depth, _PATH_LENGTH] = byte + 2, length
            stack[depth, _SLOT], stack[depth, _FIRST], stack[depth, _ITEMS] = slot, at, 0
            if slot >= 0:  # a model cannot note a whole array or object
                gaps = _MOST_GAPS
            at += 1
        else:
            _note_gap(model, gaps, gap_start, at, slot)
            at = _scalar(data, at, spans, row, slot)
            if at < 0:
                return at
            gaps, gap_start = gaps + 1, at

        at = skip_spaces(data, at)
        while byte_at(data, at) == stack[depth, _CLOSER]:
            put(spans, row, stack[depth, _SLOT], stack[depth, _FIRST], at + 1)
            at = skip_spaces(data, at + 1)
            depth, opened = depth - 1, False
            if depth == 0:
                if byte_at(data, at) == COMMA:
                    at = skip_spaces(data, at + 1)
                _note_gap(model, gaps, gap_start, at + 1, _LINE_END)
                if gaps >= _MOST_GAPS:
                    model[0, _NEXT_SLOT] = _NO_MODEL
                return at if is_line_end(byte_at(data, at)) else ~at
        if not opened:
            if byte_at(data, at) != COMMA:
                return ~at
            at = skip_spaces(data, at + 1)

        if stack[depth, _CLOSER] == CLOSE_BRACKET:
            length = _add_position(stack[depth, _ITEMS], path, stack[depth, _PATH_LENGTH])
            stack[depth, _ITEMS] += 1
        else:
            if byte_at(data, at) != QUOTE:
                return ~at
            end, escapes = _string_end(data, at + 1)
            if byte_at(data, end) != QUOTE:
                return ~end
            key, at = at + 1, skip_spaces(data, end + 1)
            if byte_at(data, at) != COLON:
                return ~at
            at = skip_spaces(data, at + 1)
            if depth == 1 and not escapes and byte_at(data, at) not in (OPEN_BRACE, OPEN_BRACKET):
                length, slot = _IN_PLACE, scan.slot_of(data, key, end - key, names, bounds)
            else:
                length = _extend_path(data, key, end, escapes, path, stack[depth, _PATH_LENGTH])
        if length != _IN_PLACE:
            slot = scan.slot_of(path, 0, length, names, bounds)
        if slot >= 0:
            seen[slot] = 1


@loop
def _read_line(
    data: ByteArray, at: int, spans: Array, row: int, scratch: Scratch
) -> tuple[int, int]:
    model, misses = scratch.model, scratch.misses
    is_worth_trying = misses[0] < _PATIENCE or misses[0] % (2 * _PATIENCE) == 0
    end = _like_model(data, at, spans, row, model) if is_worth_trying else -1
    misses[0] = misses[0] + 1 if end < 0 else 0
    if end < 0:  # a full parse overwrites the spans that the comparison wrote
        end = _object(data, at, spans, row, scratch) if byte_at(data, at) == OPEN_BRACE else ~at
    if end >= 0 and is_line_end(byte_at(data, end)):
        return scan.GOOD, end
    model[0, _NEXT_SLOT] = _NO_MODEL
    if end >= 0:
        return scan.TOO_DEEP, at
    return scan.CUT_SHORT if is_line_end(byte_at(data, ~end)) else scan.MALFORMED, at


@kernel
def scan_json(work: scan.Scan, scratch: Scratch) -> int:
    """Scan a chunk of JSON Lines. The span of a string with escapes starts at `~first`."""
    return scan.scan_each_line(_read_line, work, scratch)
