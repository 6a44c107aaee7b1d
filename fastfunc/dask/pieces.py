"""Files, cut into pieces that workers read with the readers of the command."""

import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

from fastfunc.errors import DataError, UsageError
from fastfunc.read.blocks import Block, Position
from fastfunc.read.names import resolve_fields
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import Parser, read
from fastfunc.read.sources import open_source
from fastfunc.read.splitter import Splitter
from fastfunc.read.typed import open_typed

# About the work of one task. A Parquet row is reckoned at `ROW_BYTES`.
PIECE_BYTES = 128 << 20
ROW_BYTES = 64
_READ_BYTES = 1 << 19
_COMPRESSION_RATIO = 8


@dataclass(frozen=True)
class Piece:
    name: str  # as the user wrote it
    path: str
    size: int  # a guess at the work, in bytes of text
    start: Position | None = None
    stop: int | None = None  # a byte or, in Parquet, a row. None for a file that is read whole
    is_typed: bool = False

    def whole(self) -> "Piece":
        return replace(self, start=None, stop=None)

    def blocks(self, options: ReadOptions) -> Iterator[Block[Any]]:
        if self.stop is not None and not self.is_typed:
            yield from self._parsed(options, self.stop)
            return
        blocks: Any = read(self.path, options, position=self.start, workers=1)
        with closing(blocks):
            for block in blocks:
                yield block
                if self.stop is not None and block.position.offset >= self.stop:
                    return
        if self.stop is not None:
            raise self._shrunk()

    def _parsed(self, options: ReadOptions, stop: int) -> Iterator[Block[Any]]:
        parser = Parser(options, name=self.path, position=self.start)
        with open(self.path, "rb") as file:
            file.seek(self.start.offset if self.start else 0)
            while wanted := min(stop - file.tell(), _READ_BYTES):
                if not (data := file.read(wanted)):
                    raise self._shrunk()
                yield from parser.feed(data)
        yield from parser.finish()

    def _shrunk(self) -> DataError:
        return DataError(f"{self.path} is shorter than it was, or than another worker found it")


def survey(name: str, path: str, options: ReadOptions, piece_bytes: int) -> list[Piece]:
    """Cut a file where its pieces will give just what the whole would."""
    status = os.stat(path)
    if not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
        raise UsageError(f"--scheduler reads only files, and {name} is a pipe or a device")
    whole = Piece(name, path, status.st_size)
    # A file that cannot be read says so when it is read whole, in its turn and its own words.
    with suppress(ValueError), open_source(path) as stream:
        if stream.compression:
            return [replace(whole, size=whole.size * _COMPRESSION_RATIO)]
        first = _first_block(path, options)
        if first is None or (layout := first.position.layout) is None:
            return [whole]
        if layout.is_typed:
            with open_typed(stream, layout.format) as file:
                return _row_groups(whole, file.group_sizes, piece_bytes // ROW_BYTES)
        if layout.format == "jsonl":  # only the whole file can show that a key is never there
            resolve_fields(options.wanted, layout.names, path)
        if first.position.calendar is None:  # a year is worked out from all the lines before
            return _stretches(whole, options, piece_bytes)
    return [whole]


def _first_block(path: str, options: ReadOptions) -> Block[Any] | None:
    """The start of the file, if it has a row: then the file as a whole is not unreadable."""
    blocks: Any = read(path, options, workers=1, block_bytes=1 << 16)
    with closing(blocks):
        return next((block for _, block in zip(range(4), blocks, strict=False) if block.size), None)


def _row_groups(whole: Piece, sizes: Sequence[int], piece_rows: int) -> list[Piece]:
    cuts, total = [0], sum(sizes)
    for rows in accumulate(sizes):
        if rows > cuts[-1] and (rows - cuts[-1] >= piece_rows or rows == total):
            cuts.append(rows)
    return [
        Piece(
            whole.name, whole.path, (stop - at) * ROW_BYTES, Position(at, at), stop, is_typed=True
        )
        for at, stop in pairwise(cuts)
    ]


def _stretches(whole: Piece, options: ReadOptions, piece_bytes: int) -> list[Piece]:
    """One quick pass finds where records end, and on which lines. Quotes may hide line ends."""
    starts, splitter = [Position()], Splitter(options, whole.path, Position())
    with open(whole.path, "rb") as file:
        while whole.size - starts[-1].offset > piece_bytes and (
            data := file.read(min(piece_bytes, _READ_BYTES))
        ):
            splitter.feed(data)
            if chunk := splitter.cut():
                splitter.recycle(chunk)
                if starts[-1].offset + piece_bytes <= chunk.end.offset < whole.size:
                    starts.append(chunk.end)
    stops = [*(start.offset for start in starts[1:]), whole.size]
    return [
        replace(whole, size=stop - start.offset, start=start, stop=stop)
        for start, stop in zip(starts, stops, strict=True)
    ]
