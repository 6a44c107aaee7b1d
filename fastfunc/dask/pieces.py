"""Files on a cluster: cut into pieces, which workers read with the readers of the command."""

import pickle
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import accumulate, islice, pairwise
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
from distributed import get_worker

from fastfunc.dask.messages import Topic, messages, tables_in, together
from fastfunc.dask.stages import Stages
from fastfunc.errors import DataError, UsageError
from fastfunc.read.blocks import Block, Position
from fastfunc.read.files.magic import WORKBOOK
from fastfunc.read.files.partitions import partitions_of
from fastfunc.read.files.sources import open_source, status_of
from fastfunc.read.files.stream import Stream
from fastfunc.read.formats.typed import open_typed
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import cut_chunks, read
from fastfunc.read.selection import Selection
from fastfunc.read.text.splitter import Splitter
from fastfunc.run.running import Run
from fastfunc.runtime.arrow import texts

# About the work of one task. A Parquet row is reckoned at `ROW_BYTES`.
PIECE_BYTES = 128 << 20
ROW_BYTES = 64
_READ_BYTES = 1 << 19
_COMPRESSION_RATIO = 8
# Distinct rows and bytes of text read before they are sent, so that any file fits in memory.
_MOST_ROWS, _MOST_BYTES = 1 << 22, 1 << 28


@dataclass(frozen=True)
class Piece:
    name: str  # as the user wrote it
    path: str
    size: int  # a guess at the work, in bytes of text
    start: Position | None = None
    stop: int | None = None  # a byte or, in Parquet, a row. None for a file that is read whole

    def whole(self) -> "Piece":
        return replace(self, start=None, stop=None)

    def blocks(self, options: ReadOptions, size: int = _READ_BYTES) -> Iterator[Block[Any]]:
        part: dict[str, Any] = {"position": self.start, "stop": self.stop, "file": self.name}
        return read(self.path, options, workers=1, block_bytes=size, **part)


def survey(name: str, path: str, options: ReadOptions, piece_bytes: int) -> list[Piece]:
    """Cut a file where its pieces will give just what the whole would."""
    with _naming(name, path):
        status = status_of(path)
    if not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
        raise UsageError(f"--scheduler reads only files, and {name} is a pipe or a device")
    whole = Piece(name, path, status.st_size)
    # A file that cannot be read says so when it is read whole, in its turn and its own words.
    with _naming(name, path), suppress(ValueError), open_source(path) as stream:
        if stream.compression or WORKBOOK.match(stream.head):
            return [replace(whole, size=whole.size * _COMPRESSION_RATIO)]
        if stream.file is None:  # a member of an archive, which cannot be begun in the middle
            return [whole]
        # If its start has a row, the file as a whole is not unreadable.
        opening = islice(whole.blocks(options, 1 << 16), 4)
        first = next((block for block in opening if block.size), None)
        if first is None or (layout := first.position.layout) is None:
            return [whole]
        if layout.is_typed:
            with open_typed(stream, layout.format) as file:
                return _row_groups(whole, file.group_sizes, piece_bytes // ROW_BYTES)
        if Selection.of_text(layout, options, path, name).scanner.never_seen:
            return [whole]  # only the whole file can show that a key is never there
        if first.position.calendar is None:  # a year is worked out from all the lines before
            return _stretches(whole, stream, options, piece_bytes)
    return [whole]


def _row_groups(whole: Piece, sizes: Sequence[int], piece_rows: int) -> list[Piece]:
    cuts, total = [0], sum(sizes)
    for rows in accumulate(sizes):
        if rows > cuts[-1] and (rows - cuts[-1] >= piece_rows or rows == total):
            cuts.append(rows)
    return [
        replace(whole, size=(stop - at) * ROW_BYTES, start=Position(at, at), stop=stop)
        for at, stop in pairwise(cuts)
    ]


def _stretches(whole: Piece, stream: Stream, options: ReadOptions, piece_bytes: int) -> list[Piece]:
    """One quick pass finds where records end, and on which lines. Quotes may hide line ends."""
    starts = [Position()]
    splitter = Splitter(options.of_source(list(partitions_of(whole.name))), whole.path, Position())
    for chunk in cut_chunks(stream, splitter, min(piece_bytes, _READ_BYTES), hold_back=True):
        splitter.recycle(chunk)
        if starts[-1].offset + piece_bytes <= chunk.end.offset < whole.size:
            starts.append(chunk.end)
        if whole.size - starts[-1].offset <= piece_bytes:
            break
    stops = [*(start.offset for start in starts[1:]), whole.size]
    return [
        replace(whole, size=stop - start.offset, start=start, stop=stop)
        for start, stop in zip(starts, stops, strict=True)
    ]


class ReadError(Exception):
    """The number of a piece and its error. An earlier piece may hold the error to report."""


@contextmanager
def _naming(name: str, path: str) -> Iterator[None]:
    """Errors name a file as the user did, and the worker that could not open it."""
    try:
        yield
    except OSError as error:
        where = f"the worker at {get_worker().address}"
        raise DataError(
            f"{name}: {error.strerror or error}. That is what {where} found; "
            f"every worker must be able to read {path}"
        ) from None
    except (DataError, UsageError) as error:
        raise type(error)(str(error).replace(path, name, 1)) from None


def check_piece(piece: Piece, options: ReadOptions) -> None:
    with _naming(piece.name, piece.path):
        for _ in piece.blocks(options):
            pass


class Outcome(NamedTuple):
    """What the client needs to know of a piece that has been read."""

    told: Block[None]  # what it left out and assumed
    possibles: set[int | None]  # how many symbols the type allows, for each part that has samples


def read_piece(numbered: tuple[int, Piece], options: ReadOptions, stages: Stages) -> pd.DataFrame:
    number, piece = numbered
    told, sent, possibles = Block(piece.name, None, 0, Position()), [], set[int | None]()
    run, size = Run(stages.query), 0

    def send(run: Run) -> None:
        sent.append(stages.send(rows := run.snapshot()))
        possibles.update([rows.symbols.possible()] * run.has_samples)

    try:
        with _naming(piece.name, piece.path):
            for block in piece.blocks(options):
                told = told.followed_by(block)
                run.add(block.data)
                size += sum(column.nbytes for column in block.data.columns)
                if len(run.totals) >= _MOST_ROWS or size >= _MOST_BYTES:
                    send(run)
                    run, size = Run(stages.query), 0
    except (DataError, UsageError) as error:
        raise ReadError(number, error) from None
    send(run)
    # Pickled, as Dask's own messages between a client and its workers are.
    outcome = pa.table({"outcome": texts([pickle.dumps((number, Outcome(told, possibles)))])})
    return together(*sent, messages([outcome], 0, Topic.OUTCOME))


def outcomes_in(frame: pd.DataFrame) -> list[Outcome]:
    """In the order of the pieces."""
    found = dict(pickle.loads(table[0][0].as_py()) for table in tables_in(frame, Topic.OUTCOME))
    return [found[number] for number in range(len(found))]


def table_message(frame: pd.DataFrame, plan: pd.DataFrame, stages: Stages) -> pd.DataFrame:
    """A partition's results, still in Arrow, since pandas would change some types."""
    return messages([stages.table(frame, plan)])
