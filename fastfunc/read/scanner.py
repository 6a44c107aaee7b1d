"""The parallel part of reading text: a chunk in, the cells of its wanted fields out."""

import re

import numpy as np
import pyarrow as pa

from fastfunc.errors import DataError, UsageError
from fastfunc.read import cells, columns, scan, times
from fastfunc.read.blocks import EXAMPLES, Layout, Lines, Problem
from fastfunc.read.chunks import Chunk
from fastfunc.read.formats.access import scan_access, scan_syslog
from fastfunc.read.formats.csv import scan_csv
from fastfunc.read.formats.jsonl import MAX_DEPTH, scan_json
from fastfunc.read.formats.pattern import group_names, match_lines
from fastfunc.read.formats.text import split_chars, split_words
from fastfunc.read.names import candidates, locate
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Draft, bad_count
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, ByteArray, IntArray

_MALFORMED = {
    "access": "not a line of a common or combined access log",
    "syslog": "not a syslog line",
    "jsonl": "not a JSON object",
}
_REASONS = {
    scan.CUT_SHORT: "the line is cut short",
    scan.TOO_FEW: "fewer cells than the header has",
    scan.TOO_MANY: "more cells than the header has",
    scan.OPEN_QUOTE: "a quote is never closed",
    scan.HEADER_AGAIN: "the header again",
}
_TOTALS = re.compile(rb'[\s",;]*(grand )?totals?:?["\s]*[,;|\t]', re.IGNORECASE)
# Without a limit, a file that uses its values as keys would need rows × rows cells.
MAX_JSON_FIELDS = 1000


def _named_columns(layout: Layout) -> int:
    """The columns up to the last that has a name."""
    return max((place + 1 for place, name in enumerate(layout.names) if name), default=0)


def field_names(layout: Layout) -> tuple[str, ...]:
    """The fields of a layout. A column with no name is called by its number."""
    if layout.format != "csv":
        return layout.names
    named = layout.names[: _named_columns(layout)]
    return tuple(name or f"column {place + 1}" for place, name in enumerate(named))


class Scanner:
    """Reads the wanted fields from the chunks of one source. Threads may share it."""

    def __init__(self, layout: Layout, options: ReadOptions, source: str) -> None:
        self._layout, self._options, self._source = layout, options, source
        self._format = layout.format
        self.fields = fields = field_names(layout)
        if self._format == "jsonl":  # a key may first appear anywhere
            late = (name for name in options.wanted if not candidates(name, fields))
            fields += tuple(dict.fromkeys(late))
        places = [locate(name, fields, source) for name in options.wanted]
        if options.fields is None:
            places[:0] = range(1 if self._format == "text" else len(fields))
        if options.counts and (self._format != "csv" or len(fields) < 2):
            raise DataError(f"{source} is not a table with a column of labels and then counts")
        if self._format == "jsonl" and len(places) > MAX_JSON_FIELDS:
            raise DataError(f"{source} has over {MAX_JSON_FIELDS:,} keys: name the wanted ones")
        groups = None if options.pattern is None else group_names(options.pattern)
        if groups != (layout.names if self._format == "pattern" else None):
            raise UsageError(f"{source} was begun with another --pattern")
        self._names = tuple(fields[place] for place in places)
        # Each field is scanned once, into its slot, however often it is wanted.
        self._scanned = sorted(set(places))
        self._slots = np.full(max(len(fields), len(layout.names)), -1, np.int64)
        self._slots[self._scanned] = range(len(self._scanned))
        self._wanted_slots = self._slots[places].tolist()
        self._scanned_names = [fields[place] for place in self._scanned]
        self._seen = np.array([place < len(self.fields) for place in self._scanned], np.uint8)
        self._named = _named_columns(layout)
        self._header = columns.unpack(columns.column_of([layout.header])).data
        if self._format == "text" and {"word", "char"} <= set(self._names):
            raise UsageError("word and char cannot be read together")

    @property
    def never_seen(self) -> list[str]:
        """The wanted JSON keys that no line has had so far."""
        return [
            name for name, seen in zip(self._scanned_names, self._seen, strict=True) if not seen
        ]

    def draft(self, chunk: Chunk) -> Draft:
        spans, starts, skipped = self._scan(chunk)
        draft = Draft(len(spans), (), [], lambda row: chunk.line_at(starts[row]), skipped=skipped)
        if self._format == "csv" and len(starts) and _TOTALS.match(chunk.buffer, starts[-1]):
            draft.note("a row that starts with 'Total' was read like any other")
        if self._options.counts:
            draft.names, draft.columns = self._names[:1], [self._column(chunk, spans, 0, draft)]
            draft.counts = self._counts(chunk, spans, draft)
            return draft
        if self._format in ("text", "pattern"):
            lines = columns.gather(chunk.data, spans, 0, trim=False)
            split = self._split_text if self._format == "text" else self._match
            found, line_of = split(lines, draft)
            draft.size, draft.line_of = len(line_of), lambda r: chunk.line_at(starts[line_of[r]])
        else:
            found = [self._column(chunk, spans, slot, draft) for slot in range(len(self._scanned))]
        found = [columns.without(column, self._options.na) for column in found]
        draft.columns = [found[slot] for slot in self._wanted_slots]
        if self._options.weight is not None:
            draft.weight = draft.columns.pop()
            draft.weights = self._weights(draft.weight)
        if self._options.time is not None:
            draft.time = draft.columns.pop()
            draft.stamps = times.read_stamps(draft.time, self._options.time_format)
        draft.names = self._names[: len(draft.columns)]
        return draft

    def _scan(self, chunk: Chunk) -> tuple[Array, Array, Lines]:
        """The spans of the good records, where they start, and the bad ones."""
        data, size = chunk.data, chunk.size
        most = chunk.end.line - chunk.start.line + 1
        rows = min(most, size // max(self._named, 1) + 1) if self._format == "csv" else most
        width = 1 if self._format in ("text", "pattern") else len(self._scanned)
        spans = np.zeros((rows, width, 2), np.int32)
        starts, verdicts = np.empty(most, np.int32), np.empty(most, np.uint8)
        records = self._run_kernel(data, size, (spans, starts, verdicts))
        starts, verdicts = starts[:records], verdicts[:records]
        if not verdicts.any():
            return spans[:records], starts, Lines()
        if (too_deep := verdicts == scan.TOO_DEEP).any():
            raise DataError(
                f"{self._source}, line {chunk.line_at(starts[too_deep.argmax()])}: "
                f"JSON is nested past the limit of {MAX_DEPTH} levels"
            )
        bad = np.flatnonzero(verdicts)
        first = tuple(
            Problem(chunk.line_at(starts[r]), _REASONS.get(verdicts[r]) or _MALFORMED[self._format])
            for r in bad[:EXAMPLES]
        )
        return spans[: records - len(bad)], starts[verdicts == scan.GOOD], Lines(len(bad), first)

    def _run_kernel(self, data: ByteArray, size: int, out: tuple[Array, ...]) -> int:
        if self._format == "csv":
            separator = ord(self._layout.separator)
            return scan_csv(data, size, self._slots, *out, separator, self._named, self._header)
        if self._format == "jsonl":
            bounds, names = columns.unpack(columns.column_of(self._scanned_names))
            # An escape takes up to six bytes for one.
            path = np.empty(6 * int(np.diff(bounds).max(initial=0)) + 8, np.uint8)
            stack = np.empty((MAX_DEPTH + 1, 4), np.int64)
            return scan_json(
                data, size, bounds.astype(np.int64), *out, names, path, stack, self._seen
            )
        if self._format in ("access", "syslog"):
            scanner = scan_access if self._format == "access" else scan_syslog
            return scanner(data, size, self._slots, *out)
        return scan.scan_lines(data, size, np.zeros(1, np.int64), *out)

    def _column(self, chunk: Chunk, spans: Array, slot: int, draft: Draft) -> pa.Array:
        column = columns.gather(chunk.data, spans, slot, json=self._format == "jsonl")
        return self._decoded(column, draft)

    def _decoded(self, column: pa.Array, draft: Draft, always: bool = False) -> pa.Array:
        if columns.all_utf8(column):
            return column
        if always or not self._layout.exact_bytes:
            draft.note("bytes that are not UTF-8 were read as Windows-1252 (see --encoding)")
            return columns.as_utf8(column)
        if self._options.encoding is None:
            draft.note("bytes that are not UTF-8 were kept as they are (see --encoding)")
        return column

    def _split_text(self, lines: pa.Array, draft: Draft) -> tuple[list[pa.Array], IntArray]:
        pieces = {"word": split_words, "char": split_chars}
        split = next((pieces[name] for name in self._names if name in pieces), None)
        lines = self._decoded(lines, draft, always=split is not None)
        if split is None:
            lines = columns.trimmed(lines)
            line_of = np.flatnonzero(arrow.present(lines))
            return [lines.drop_null() if lines.null_count else lines], line_of
        column, line_of = split(lines)
        if "line" not in self._names:
            return [column], line_of
        whole = columns.trimmed(lines)
        # A line is repeated for each of its pieces, which is quadratic in its length.
        if np.diff(columns.unpack(whole)[0])[line_of].sum(dtype=np.int64) >= 1 << 30:
            raise DataError(f"{self._source}: its lines are too long to pair with their pieces")
        return [whole.take(arrow.numbers(line_of)), column], line_of

    def _match(self, lines: pa.Array, draft: Draft) -> tuple[list[pa.Array], IntArray]:
        if not self._layout.exact_bytes:
            lines = self._decoded(lines, draft)
        matched, found = match_lines(lines, str(self._options.pattern), self._scanned)
        others = np.flatnonzero(~matched)
        first = (Problem(draft.line_of(r), "the pattern does not match") for r in others[:EXAMPLES])
        draft.filtered = Lines(len(others), tuple(first))
        return [self._decoded(column, draft) for column in found], np.flatnonzero(matched)

    def _weights(self, column: pa.Array) -> IntArray:
        weights = columns.whole_numbers(column, self._layout.separator == ";")
        if self._format == "access" and self._names[-1] == "bytes":
            weights[weights == cells.NOT_A_NUMBER] = 0  # a dash, which means that none were sent
        return weights

    def _counts(self, chunk: Chunk, spans: Array, draft: Draft) -> IntArray:
        flat = np.ascontiguousarray(spans[:, 1:]).reshape(-1, 2)
        counts = np.empty(len(flat), np.int64)
        cells.whole_numbers(chunk.data, flat, self._layout.separator == ";", counts)
        counts[counts == cells.EMPTY] = 0
        if len(bad := np.flatnonzero(counts < 0)):
            texts = columns.gather(chunk.data, flat[bad].reshape(-1, 1, 2), 0)
            texts = columns.without(texts, self._options.na)
            if texts.null_count < len(texts):
                first = int(arrow.present(texts).argmax())
                row, column = divmod(int(bad[first]), len(self._names) - 1)
                place = f"{self._source}, line {draft.line_of(row)}"
                code = int(counts[bad[first]])
                raise bad_count(place, self._names[column + 1], texts[first].as_py(), code)
            counts[bad] = 0
        return counts.reshape(len(spans), len(self._names) - 1)
