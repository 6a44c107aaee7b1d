"""Plain text, whose fields are its lines, words and characters."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from fastfunc.errors import DataError, UsageError
from fastfunc.read import columns
from fastfunc.read.blocks import Layout
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Records
from fastfunc.read.scan import LF, PADDING
from fastfunc.read.scanner import WholeLines
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, BoolArray, IntArray

_OTHER, _LETTER, _MARK, _APOSTROPHE = range(4)


class PlainText(WholeLines):
    known_fields = ("line", "word", "char")

    @classmethod
    def layout_of(cls, name: str, lines: Sequence[str], options: ReadOptions) -> Layout:
        return Layout(name, cls.known_fields)

    def unnamed_fields(self) -> tuple[str, ...]:
        return super().unnamed_fields()[:1]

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


def _role(char: str) -> int:
    if char in "'’":
        return _APOSTROPHE
    return {"L": _LETTER, "M": _MARK}.get(unicodedata.category(char)[0], _OTHER)


def _in_words(codes: Array) -> BoolArray:
    """Which characters belong to words. The last must be a line end."""
    table = np.zeros(int(codes.max()) + 1, np.uint8)
    table[codes] = 1
    used = np.flatnonzero(table)
    table[used] = [_role(chr(code)) for code in used.tolist()]
    roles = table[codes]
    letters = inside = roles == _LETTER
    marks = roles == _MARK
    if marks.any():  # an accent or a vowel sign goes with what it follows
        base = np.maximum.accumulate(np.where(marks, 0, np.arange(len(codes), dtype=np.int32)))
        inside = letters[base]
    inner = (roles[1:-1] == _APOSTROPHE) & inside[:-2] & letters[2:]
    inside[1:-1] |= inner
    return inside


def split_words(lines: pa.Array) -> tuple[pa.Array, IntArray]:
    """The lower-cased words of some UTF-8 lines, and the line that each is on."""
    offsets, data = columns.unpack(lines)
    text = (np.insert(data, offsets[1:], LF).tobytes() + b"\n").decode().lower()
    codes = np.frombuffer(text.encode("utf-32-le"), np.uint32)
    edges = np.flatnonzero(np.diff(_in_words(codes), prepend=False))
    line_of = np.searchsorted(np.flatnonzero(codes == LF), edges[::2])
    data = np.frombuffer(bytearray(text.encode() + bytes(PADDING)), np.uint8)
    if not text.isascii():
        edges = np.flatnonzero(data & 0xC0 != 0x80)[edges]
    return columns.gather(data, edges.astype(np.int32).reshape(-1, 1, 2), 0), line_of


def split_chars(lines: pa.Array) -> tuple[pa.Array, IntArray]:
    """The characters of some UTF-8 lines, and the line that each is on."""
    offsets, data = columns.unpack(lines)
    bounds = np.flatnonzero(np.append(data & 0xC0 != 0x80, True)).astype(np.int32)
    line_of = np.repeat(np.arange(len(lines)), np.diff(np.searchsorted(bounds, offsets)))
    return columns.binary_column(bounds, data, any_empty=False), line_of
