"""logfmt: `key=value` pairs, whose values are quoted if they hold spaces."""

import re
from collections.abc import Sequence

from fastfunc.read.blocks import Chunk, Layout
from fastfunc.read.options import ReadOptions
from fastfunc.read.text import scan
from fastfunc.read.text.cells import trim
from fastfunc.read.text.scan import BACKSLASH, QUOTE, SPACE, byte_at, find, put, skip_spaces
from fastfunc.read.text.scanner import KeyedLines
from fastfunc.runtime.arrays import Array, ByteArray, IntArray
from fastfunc.runtime.jit import Out, kernel, loop

EQUALS = ord("=")
_VALUE = r'(?:"(?:[^"\\]|\\.)*"|\S*)'
_PAIR = re.compile(rf'(?<!\S)([^\s="]+)={_VALUE}')


class Logfmt(KeyedLines):
    start = rf"[^\W\d][\w.@/-]*={_VALUE} +[\w.@/-]+="
    malformed = "not a line of key=value pairs"

    @classmethod
    def layout_of(cls, name: str, lines: Sequence[str], options: ReadOptions) -> Layout:
        paired = (line for line in lines if _PAIR.match(line.strip()))
        keys = dict.fromkeys(key for line in paired for key in _PAIR.findall(line))
        return Layout(name, tuple(keys), exact_bytes=True)

    def scan(self, work: scan.Scan, chunk: Chunk) -> int:
        return scan_logfmt(work, (*self.wanted_keys(), self.seen))


@loop
def _read_line(
    data: ByteArray, start: int, spans: Array, row: int, keys: tuple[Array, ...]
) -> tuple[int, int]:
    """A line starts with a pair. After that, a word that is no pair is passed over."""
    names, bounds, seen = keys
    at = start
    while not scan.is_line_end(byte_at(data, at)):
        end = scan.find_either(data, at, EQUALS, SPACE)
        if byte_at(data, end) != EQUALS or end == at:
            if at == start:
                return scan.MALFORMED, at
            at = skip_spaces(data, find(data, at, SPACE))
            continue
        slot, first = scan.slot_of(data, at, end - at, names, bounds), end + 1
        if byte_at(data, first) == QUOTE:
            at = scan.closing_quote(data, first + 1)
            if byte_at(data, at) != QUOTE:
                return scan.CUT_SHORT, at
            escapes = scan.find_before(data, first, at, BACKSLASH) < at
            put(spans, row, slot, ~(first + 1) if escapes else first + 1, at)
            at += 1
        else:
            at = find(data, first, SPACE)
            first, last = trim(data, first, at)
            put(spans, row, slot, first, last)
        if slot >= 0:
            seen[slot] = 1
        at = skip_spaces(data, at)
    return scan.GOOD, at


@kernel
def scan_logfmt(work: scan.Scan, keys: tuple[ByteArray, IntArray, Out[ByteArray]]) -> int:
    return scan.scan_each_line(_read_line, work, keys)
