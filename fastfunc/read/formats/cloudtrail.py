"""AWS CloudTrail: an envelope, `{"Records": [...]}` on one line, around JSON objects."""

from fastfunc.read import scan
from fastfunc.read.blocks import Chunk
from fastfunc.read.scan import (
    QUOTE,
    byte_at,
    closing_quote,
    is_line_end,
    line_end,
    put,
    skip_blanks,
    skip_spaces,
)
from fastfunc.read.scanner import Scanner
from fastfunc.runtime.arrays import ByteArray
from fastfunc.runtime.jit import kernel, loop

CLOSE_BRACE, CLOSE_BRACKET, COMMA, OPEN_BRACE, OPEN_BRACKET = b"}],{["
_OPENING = tuple(b'{"Records":[')


@loop
def _object_end(data: ByteArray, at: int) -> int:
    """Past the brace that closes the one at `at`, or else ~ the line end."""
    depth = 0
    while not is_line_end(byte_at(data, at)):
        byte = byte_at(data, at)
        if byte == QUOTE:
            at = closing_quote(data, at + 1)
            if byte_at(data, at) != QUOTE:
                break
        depth += (byte == OPEN_BRACE) - (byte == CLOSE_BRACE)
        at += 1
        if depth == 0:
            return at
    return ~at


@loop
def _first_record(data: ByteArray, at: int) -> int:
    """Past the opening of the array, or else ~ where that goes wrong."""
    for byte in _OPENING:
        if byte_at(data, at) != byte:
            return ~at
        at = skip_spaces(data, at + 1)
    return at


@kernel
def scan_records(work: scan.Scan) -> int:
    """A row for each object in each array. Files have no line end, so several may share a line."""
    data, size, slots, spans, starts, verdicts = work
    records = row = 0
    first = skip_blanks(data, 0, size)
    while first < size:
        at = _first_record(data, first)
        while at >= 0 and byte_at(data, at) == OPEN_BRACE:
            first, at = at, _object_end(data, at)
            if at >= 0:
                put(spans, row, slots[0], first, at)
                starts[records], verdicts[records] = first, scan.GOOD
                records, row, at = records + 1, row + 1, skip_spaces(data, at)
                at = skip_spaces(data, at + (byte_at(data, at) == COMMA))
        if at >= 0 and byte_at(data, at) == CLOSE_BRACKET:
            at = skip_spaces(data, at + 1)
            if byte_at(data, at) == CLOSE_BRACE:
                first = skip_blanks(data, at + 1, size)
                continue
        at = max(at, ~at)
        starts[records] = first
        verdicts[records] = scan.CUT_SHORT if is_line_end(byte_at(data, at)) else scan.MALFORMED
        records += 1
        first = skip_blanks(data, line_end(data, at), size)
    return records


class CloudTrail(Scanner):
    kernel = scan_records
    known_fields = ("record",)
    start = r'\{\s*"Records"\s*:\s*\[\s*[{\]]'
    malformed = 'not of the form {"Records": [...]}'
    carries, unopened = "record", "jsonl"

    def most_records(self, chunk: Chunk) -> int:
        return super().most_records(chunk) + chunk.buffer.count(b"}", 0, chunk.size)
