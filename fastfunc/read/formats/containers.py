"""The files of container runtimes, which cut a long line into pieces: CRI's, and Docker's."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import ClassVar

import numpy as np
import pyarrow as pa

from fastfunc.read import columns
from fastfunc.read.blocks import Chunk, Layout
from fastfunc.read.formats.jsonl import JsonLines
from fastfunc.read.formats.layout import BuiltInLayout
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Records
from fastfunc.read.text.scan import LF
from fastfunc.read.text.scanner import Scanner
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import BoolArray

# The other stream's lines may come between two pieces. Pieces further apart are not joined.
REACH = 100
_CRI_PIECE = re.compile(rb"std(out|err) (P)|^\d{4}-[^\s\[]+ std(out|err) F(?: |$)")


class PiecedLines(Scanner):
    """Gives a row for each whole line, with the other fields of its first piece."""

    marks: ClassVar[str]  # the field that shows whether a line goes on
    trims = False

    @classmethod
    def piece(cls, line: bytes) -> tuple[bool, bool] | None:
        """Whether a line is of standard error, and whether it goes on; None if it is no record."""
        raise NotImplementedError

    def going_on(self, marks: pa.Array) -> BoolArray:
        raise NotImplementedError

    @classmethod
    def whole_records(cls, layout: Layout, buffer: bytearray, size: int, held: int) -> int:
        ended: list[bool] = []  # the streams of the last lines before `size` that end there
        for start, line in _backwards(buffer, size):
            if (piece := cls.piece(line)) is None:
                continue
            stream, goes_on = piece
            if goes_on and stream not in ended:
                size, ended = start, []
            elif not goes_on:
                ended.append(stream)
            if len(ended) >= REACH or len(set(ended)) == 2:
                break
        return size

    def __init__(
        self, layout: Layout, options: ReadOptions, source: str, named: Sequence[str]
    ) -> None:
        super().__init__(layout, options, source, [*named, str(self.carries), "stream", self.marks])

    def read_as_written(self, chunk: Chunk) -> Records:
        records = super().read_as_written(chunk)
        *records.columns, text, streams, marks = records.columns
        records.names = self.names[:-3]
        if (goes_on := self.going_on(marks)).any():
            errors = ~arrow.present(columns.without(streams, ["stderr"]))
            order = np.argsort(errors, kind="stable")
            near = (np.diff(errors[order]) == 0) & (np.diff(order) <= REACH)
            begins = np.flatnonzero(np.append(True, ~(goes_on[order][:-1] & near)))
            offsets, data = columns.unpack(arrow.take(text, order))
            back = np.argsort(order[begins])
            text = arrow.take(columns.binary_column(offsets[np.append(begins, -1)], data), back)
            records.take(order[begins][back])
        named = zip(records.names, records.columns, strict=True)
        whole = (text if name == self.carries else column for name, column in named)
        records.columns = list(map(columns.trimmed, whole))
        return records


def _backwards(buffer: bytearray, end: int) -> Iterator[tuple[int, bytes]]:
    while end > 0:
        start = buffer.rfind(b"\n", 0, end - 1) + 1
        start = max(start, buffer.rfind(b"\r", start, max(end - 2, 0)) + 1)
        yield start, bytes(buffer[start:end]).rstrip(b"\r\n")
        end = start


class CriLog(PiecedLines, BuiltInLayout):
    marks = "tag"

    @classmethod
    def piece(cls, line: bytes) -> tuple[bool, bool] | None:
        found = _CRI_PIECE.search(line, 0, 100)
        return None if found is None else (b"err" in (found[1], found[3]), bool(found[2]))

    def going_on(self, marks: pa.Array) -> BoolArray:
        return columns.last_bytes(marks) == ord("P")


class DockerLog(PiecedLines, JsonLines):
    """The log of Docker's json-file driver. Only the last piece of a line has its line end."""

    start = r'\{(?=.*"stream":)(?=.*"log": ?"([^"\\]|\\.)*\\n")|\{"log": ?".{4000}'
    carries = marks = "log"
    keeps_names, unopened = True, "jsonl"

    @classmethod
    def piece(cls, line: bytes) -> tuple[bool, bool] | None:
        with suppress(ValueError, AttributeError, RecursionError):
            record = json.loads(line.decode(errors="replace"), strict=False)
            return record.get("stream") == "stderr", not str(record.get("log")).endswith("\n")
        return None

    def going_on(self, marks: pa.Array) -> BoolArray:
        return columns.last_bytes(marks) != LF
