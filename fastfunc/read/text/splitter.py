"""The serial part of reading text: bytes in, chunks of whole records out."""

import codecs
import re
from collections import deque
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fastfunc.errors import DataError, UsageError
from fastfunc.read.blocks import Chunk, Layout, Position
from fastfunc.read.detection.choosing import detect
from fastfunc.read.detection.json_shapes import Supply, UndecidedError, find_array, with_fields
from fastfunc.read.files.compression import compression_of
from fastfunc.read.files.holes import LONG_RUN, Holes, end_of_zeros
from fastfunc.read.files.magic import HEAD_BYTES, MISPLACED, TAR, WORKBOOK
from fastfunc.read.formats import format_class
from fastfunc.read.formats.json_arrays import JsonRecords, Unfolder
from fastfunc.read.formats.typed import typed_format
from fastfunc.read.options import ReadOptions
from fastfunc.read.selection import Selection
from fastfunc.read.text.encodings import UTF8, Transcoder, as_text, find_encoding
from fastfunc.read.text.scan import CR, LF, PADDING, count_lines
from fastfunc.read.times.dating import UNSETTLED

MAX_LINE_BYTES = 16 << 20
SAMPLE_LINES = 200
SAMPLE_BYTES = 4 << 20
# Room for the unfinished line that a buffer starts with, so that buffers can be used again.
_SLACK = 1 << 16
_LINE_END = re.compile(rb"\r\n?|\n")
_EMPTY_LINES = re.compile(rb"[\r\n]*")
_NOT_TEXT = {
    WORKBOOK: "an archive or a workbook, which cannot be read as a stream of lines",
    TAR: f"a tar archive, {MISPLACED}",
}


class Splitter:
    """Finds a source's encoding and layout, then cuts it at the ends of records."""

    def __init__(
        self, options: ReadOptions, source: str, position: Position, live: bool = False
    ) -> None:
        """If the source is `live`, its format is settled as soon as the lines allow."""
        self.position, self._live = position, live
        self._options, self._source = options, source
        self._buffer, self._filled = bytearray(PADDING), 0
        self._spare: deque[bytearray] = deque()
        self._undecided = b""
        self._transcoder: Transcoder | None = None
        # The whole lines held, and how much of the buffer has been searched for their ends.
        self._whole = self._searched = 0
        self._holes = Holes(at_start=position.encoding is None)
        self._notes: tuple[str, ...] = ()
        self.stops_early = False  # whether the source goes on past the last byte that is fed
        if position.encoding not in (None, UTF8):
            self._transcoder = Transcoder(str(position.encoding))
        self._unfolder: Unfolder | None = None
        self._may_be_array = position.layout is None
        self._unfold_by(position.layout)

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes + (self._unfolder.notes if self._unfolder else ())

    @property
    def takes_bytes_as_they_are(self) -> bool:
        return self.position.encoding == UTF8

    def space(self, size: int) -> memoryview:
        """Where to write up to `size` more bytes of UTF-8, before calling `wrote`."""
        needed = self._filled + size + PADDING
        if len(self._buffer) < needed:
            larger = bytearray(needed + max(self._filled, _SLACK))
            larger[: self._filled] = memoryview(self._buffer)[: self._filled]
            self._buffer = larger
        return memoryview(self._buffer)[self._filled : self._filled + size]

    def wrote(self, size: int) -> None:
        self._filled += size

    def feed(self, data: Any, final: bool = False) -> None:
        """Take bytes, or a view of them."""
        if self.position.encoding is None:
            data = self._undecided + data
            # A hole is passed in whole code units of any encoding, and says nothing of which it is.
            hole = end_of_zeros(data) // 4 * 4
            self.position = replace(self.position, offset=self.position.offset + hole)
            data = self._undecided = data[hole:]
            rest = 2 * (data.startswith(b"\0\0") and not data.startswith(codecs.BOM_UTF32_BE))
            found = find_encoding(data[rest : rest + 4], self._options.encoding, final)
            if found is None or not data:
                return
            encoding, mark = found[0], found[1] and rest + found[1]
            offset = self.position.offset + mark
            self.position = replace(self.position, encoding=encoding, offset=offset)
            self._transcoder = None if encoding == UTF8 else Transcoder(encoding)
            data, self._undecided = data[mark:], b""
        if self._transcoder is not None:
            try:
                data = self._transcoder.to_utf8(bytes(data), final)
            except UnicodeError as error:
                raise DataError(
                    f"{self._source} is cut short or is not {self.position.encoding} ({error})"
                ) from None
        self.space(len(data))[:] = data
        self.wrote(len(data))

    def feed_zeros(self, count: int) -> None:
        """The same as feeding `count` NULs, but in constant time."""
        unfed = max(count - 4 * (LONG_RUN + 1), 0) // 4 * 4
        self.feed(bytes(count - unfed))
        if self.position.encoding is None:
            self.position = replace(self.position, offset=self.position.offset + unfed)
        elif unfed:
            self._take_out_holes()
            self._holes.lengthen(unfed // self._nul_bytes)

    @property
    def _nul_bytes(self) -> int:
        return self._transcoder.original_length(b"\0") if self._transcoder else 1

    def _take_out_holes(self, final: bool = False) -> None:
        self._filled = self._holes.take_out(self._buffer, self._filled, final)
        self._searched = max(self._whole, self._searched - LONG_RUN)
        if self._holes.first_cut is not None and not any("NUL" in note for note in self._notes):
            place = self._place(self._holes.first_cut)
            self._notes += (f"{place} is cut short by NUL bytes, such as a crash leaves",)

    def recycle(self, chunk: Chunk) -> None:
        """Take back a chunk's buffer. Any thread may call this."""
        self._spare.append(chunk.buffer)

    def cut(self, ended: bool = False, hold_back: bool = False) -> Chunk | None:
        """Cut off the whole records so far. Once `ended`, take the rest too, unless `hold_back`."""
        everything = ended and not hold_back
        self._take_out_holes(everything)
        if self.position.after_cr and self._filled and self._buffer[0] == LF:
            self._drop(1)
        if self.position.layout is None:
            self._refuse_other_files()
        if self._may_be_array and not self._look_for_array(ended, hold_back):
            return None
        before, last_end = self._whole, b""
        if self._unfolder is None:
            self._find_whole_lines()
        else:
            last_end = self._unfold(self._unfolder, everything)
        if self._whole == before and not ended:
            return None
        started = self.position.layout is not None
        if not started and not self._detect(ended, everything):
            return None
        size = self._filled if everything else self._whole_records(before if started else 0)
        if size == 0 and started and not last_end:
            return None
        start, buffer = self.position, self._buffer
        self._drop(size, self._spare.pop() if self._spare else bytearray(PADDING))
        assert start.layout is not None
        layout = format_class(start.layout.format).layout_after(start.layout, buffer, size)
        self.position = replace(self.position, layout=layout)
        if last_end or (size and buffer[size - 1] not in (LF, CR)):
            buffer[size] = ord(last_end or b"\n")
            size += 1
            if last_end or self._unfolder is None:  # the spaces after a record are no line
                self.position = replace(self.position, line=self.position.line + 1)
        if self._unfolder is not None:
            self.position = replace(self.position, in_array=self._unfolder.in_array)
        return Chunk(buffer, size, start, self.position)

    def _look_for_array(self, ended: bool, hold_back: bool) -> bool:
        """Settle whether the records are in JSON arrays, if the bytes so far allow."""
        is_full = self._filled > MAX_LINE_BYTES
        supply = Supply(ended or is_full, self._live, ended and hold_back and not is_full)
        try:
            with memoryview(self._buffer)[: self._filled] as head:
                layout = find_array(head, supply, self._options, self._source)
        except UndecidedError:
            return False
        self._may_be_array = False
        self._unfold_by(layout)
        return True

    def _unfold_by(self, layout: Layout | None) -> None:
        if layout is not None and issubclass(format_class(layout.format), JsonRecords):
            self._unfolder = Unfolder(layout, self.position.in_array, self._transcoder is not None)

    def _unfold(self, unfolder: Unfolder, everything: bool) -> bytes:
        """Find the whole records of JSON arrays. Gives the line end that the last one lacks."""
        end = self._filled
        if not everything:  # NULs at the end may yet prove to be a hole
            last = self._buffer[max(end - LONG_RUN, 0) : end]
            end -= len(last) - len(last.rstrip(b"\0"))
        unfolder.advance(self._buffer, end)
        self._whole = unfolder.whole
        if self._filled - self._whole > MAX_LINE_BYTES:
            raise DataError(
                f"{self._source}, {self._place(self._whole)}: the JSON of one record, or around "
                f"the records, passes the limit of {MAX_LINE_BYTES >> 20} MiB"
            )
        return unfolder.last_line_end(self._buffer) if everything and not self.stops_early else b""

    def _place(self, at: int) -> str:
        line = self.position.line + self._count_lines(at) + 1
        return f"{'line' if self._unfolder is None else JsonRecords.unit} {line}"

    def _refuse_other_files(self) -> None:
        head = bytes(self._buffer[: min(self._filled, HEAD_BYTES)])
        if compression := compression_of(head):
            raise DataError(f"{self._source} holds {compression} data: decompress it first")
        if typed := typed_format(head):
            title = format_class(typed).title
            raise DataError(f"{self._source} is {title}, which cannot be read as a stream of lines")
        for magic, what in _NOT_TEXT.items():
            if magic.match(head):
                raise DataError(f"{self._source} is {what}")

    def _find_whole_lines(self) -> None:
        buffer, searched, filled = self._buffer, self._searched, self._filled
        # What is new is shorter than the limit, so only the line that it continues can pass it.
        if filled - self._whole > MAX_LINE_BYTES:
            end = _LINE_END.search(buffer, searched, filled)
            if (end.start() if end else filled) - self._whole > MAX_LINE_BYTES:
                place, limit = self._place(self._whole), MAX_LINE_BYTES >> 20
                raise DataError(f"{self._source}, {place}: longer than the limit of {limit} MiB")
        feed = buffer.rfind(b"\n", searched, filled)
        last = max(feed, buffer.rfind(b"\r", max(feed, searched), filled))
        self._whole, self._searched = max(self._whole, last + 1), filled

    def _whole_records(self, held: int) -> int:
        """The length of the whole records, given that the first `held` bytes hold none."""
        layout, whole = self.position.layout, self._whole
        assert layout is not None
        size: int = format_class(layout.format).whole_records(layout, self._buffer, whole, held)
        if whole - size > 2 * MAX_LINE_BYTES:
            place, limit = self._place(size), 2 * MAX_LINE_BYTES >> 20
            raise DataError(f"{self._source}, {place}: a row passes the limit of {limit} MiB")
        return size

    def _detect(self, ended: bool, everything: bool) -> bool:
        """Settle the layout and pass the header, if the lines so far allow."""
        if empty := _EMPTY_LINES.match(self._buffer, 0, self._whole).end():  # type: ignore[union-attr]
            self._drop(empty)
        lines, ends, comments, full = [], [0], 0, False
        for found in _LINE_END.finditer(self._buffer, 0, self._whole):
            lines.append(bytes(self._buffer[ends[-1] : found.start()]))
            ends.append(found.end())
            comments += comments == len(lines) - 1 and lines[-1].startswith(b"#")
            enough = len(lines) - comments >= SAMPLE_LINES
            if full := enough or (ends[-1] > SAMPLE_BYTES and len(lines) > 3):
                break
        if everything and not full and self._filled > self._whole:
            lines.append(bytes(self._buffer[self._whole : self._filled]))
            ends.append(self._filled)
        texts, complete = list(map(as_text, lines)), ended or full
        if self._unfolder is not None:
            array = self._unfolder.layout
            detected = with_fields(array, texts, complete, everything, self._options, self._live)
        elif not full and not any(map(bytes.strip, lines)):
            return False
        else:
            detected = detect(texts, complete, self._options, self._source, self._live)
        if detected is None:
            return False
        layout, before_rows, notes = detected
        if self._options.encoding is not None or self.position.encoding != UTF8:
            layout = replace(layout, exact_bytes=True)
        if self._options.guesses_times:
            shown = self._habit_shown(layout, lines[before_rows:])
            if not complete and (not self._live or shown == UNSETTLED):
                return False
            layout = replace(layout, time_habit="" if shown == UNSETTLED else shown)
        self._notes += notes
        self._drop(ends[before_rows])
        self.position = replace(self.position, layout=layout)
        return True

    def _habit_shown(self, layout: Layout, lines: list[bytes]) -> str:
        """The habit that these lines' times show. Errors are left for the real reading."""
        with suppress(DataError, UsageError):
            options = replace(self._options, fields=())
            selection = Selection.of_text(layout, options, self._source, self._source)
            stamps = selection.read(Chunk.of(b"\n".join([*lines, b""]), layout)).stamps
            return "" if stamps is None else stamps.shown
        return ""

    def _count_lines(self, size: int) -> int:
        return count_lines(np.frombuffer(self._buffer, np.uint8), size)

    def _drop(self, size: int, buffer: bytearray | None = None) -> None:
        """Move past `size` bytes, and keep the rest at the start of this or another buffer."""
        old, position = self._buffer, self.position
        if size:
            text = self._unfolder.text if self._unfolder and self._unfolder.text else old
            length = self._transcoder.original_length(text[:size]) if self._transcoder else size
            length += self._holes.pass_over(size) * self._nul_bytes
            lines = self._count_lines(size) - (position.after_cr and old[0] == LF)
            self.position = replace(
                position,
                offset=position.offset + length,
                line=position.line + lines,
                after_cr=old[size - 1] == CR and self._unfolder is None,
            )
            if self._unfolder is not None:
                self._unfolder.pass_over(size)
        rest = old[size : self._filled]
        self._buffer, self._filled = old if buffer is None else buffer, 0
        self.space(len(rest))[:] = rest
        self.wrote(len(rest))
        self._whole, self._searched = max(0, self._whole - size), max(0, self._searched - size)
