"""Plain text, whose fields are its lines, words and characters."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from fastfunc.errors import DataError, UsageError
from fastfunc.read import columns
from fastfunc.read.blocks import Chunk, Layout
from fastfunc.read.formats.words import split_words
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Records
from fastfunc.read.text.scanner import WholeLines
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import IntArray


class PlainText(WholeLines):
    known_fields = ("line", "word", "char")

    @classmethod
    def layout_of(cls, name: str, lines: Sequence[str], options: ReadOptions) -> Layout:
        return Layout(name, cls.known_fields)

    def unnamed_fields(self) -> tuple[str, ...]:
        return super().unnamed_fields()[:1]

    def read(self, chunk: Chunk) -> Records:
        records = self.read_as_written(chunk)  # which has decoded the lines
        records.columns = [columns.without(column, self.options.na) for column in records.columns]
        return records

    def split(self, lines: pa.Array, records: Records) -> tuple[list[pa.Array], IntArray]:
        if {"word", "char"} <= set(self.names):
            raise UsageError("word and char cannot be read together")
        pieces = {"word": split_words, "char": split_chars}
        split = next((pieces[name] for name in self.names if name in pieces), None)
        lines = self.decoded(lines, records, always=split is not None)
        if split is None:
            lines = columns.trimmed(lines)
            line_of = np.flatnonzero(arrow.present(lines))
            return [lines.drop_null() if lines.null_count else lines], line_of
        column, line_of = split(lines)
        if "line" not in self.names:
            return [column], line_of
        whole = columns.trimmed(lines)
        # A line is repeated for each of its pieces, which is quadratic in its length.
        if np.diff(columns.unpack(whole)[0])[line_of].sum(dtype=np.int64) >= 1 << 30:
            raise DataError(f"{self.source}: its lines are too long to pair with their pieces")
        return [whole.take(arrow.numbers(line_of)), column], line_of


def split_chars(lines: pa.Array) -> tuple[pa.Array, IntArray]:
    """The characters of some UTF-8 lines, and the line that each is on."""
    offsets, data = columns.unpack(lines)
    bounds = np.flatnonzero(np.append(data & 0xC0 != 0x80, True)).astype(np.int32)
    line_of = np.repeat(np.arange(len(lines)), np.diff(np.searchsorted(bounds, offsets)))
    return columns.binary_column(bounds, data, any_empty=False), line_of
