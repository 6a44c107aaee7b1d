"""The tasks that read files on workers, and what they tell the client."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from distributed import get_worker

from fastfunc.dask.parcels import joined, memo_parcel, parcel
from fastfunc.dask.pieces import Piece, survey
from fastfunc.dask.reducing import reduce_rows
from fastfunc.dask.stages import Stages
from fastfunc.errors import DataError, UsageError
from fastfunc.read.blocks import Block, Layout, Lines, Position, Problem, Rows
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import join_lines

# Rows and bytes held before they are reduced, so that a file that cannot be cut still fits.
_BATCH_ROWS, _BATCH_BYTES = 1 << 22, 1 << 28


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


def cut_file(name: str, path: str, options: ReadOptions, piece_bytes: int) -> list[Piece]:
    with _naming(name, path):
        return survey(name, path, options, piece_bytes)


def check_piece(piece: Piece, options: ReadOptions) -> None:
    with _naming(piece.name, piece.path):
        for _ in piece.blocks(options):
            pass


@dataclass
class Outcome:
    """What reading a piece left out and assumed."""

    piece: int
    rows: int = 0
    skipped: Lines = field(default_factory=Lines)
    filtered: int = 0
    notes: list[str] = field(default_factory=list)
    format: str = ""
    guessed_years: bool = False

    def add(self, block: Block[Any]) -> None:
        self.rows += block.size
        self.skipped = join_lines([self.skipped, block.skipped])
        self.filtered += block.filtered.count
        self.notes = list(dict.fromkeys([*self.notes, *block.notes]))
        self.format = block.position.layout.format if block.position.layout else self.format
        self.guessed_years |= block.position.calendar is not None

    def as_block(self, name: str) -> Block[None]:
        position, filtered = Position(layout=Layout(self.format)), Lines(self.filtered)
        return Block(name, None, self.rows, position, self.skipped, filtered, tuple(self.notes))

    def memo(self) -> str:
        return json.dumps({"read": vars(self)})

    @classmethod
    def among(cls, memos: Sequence[dict[str, Any]]) -> list["Outcome"]:
        """In the order of the pieces."""
        outcomes = [cls(**memo["read"]) for memo in memos if "read" in memo]
        for outcome in outcomes:
            count, first = outcome.skipped
            outcome.skipped = Lines(count, tuple(Problem(*problem) for problem in first))
        return sorted(outcomes, key=lambda outcome: outcome.piece)


def read_piece(numbered: tuple[int, Piece], options: ReadOptions, stages: Stages) -> pd.DataFrame:
    number, piece = numbered
    outcome, frames, held = Outcome(number), [], list[Rows]()
    rows = size = 0
    try:
        with _naming(piece.name, piece.path):
            for block in piece.blocks(options):
                outcome.add(block)
                held.append(block.data)
                rows += block.size
                size += sum(column.nbytes for column in block.data.columns)
                if rows >= _BATCH_ROWS or size >= _BATCH_BYTES:
                    frames.append(_reduced(held, stages))
                    held, rows, size = [], 0, 0
    except (DataError, UsageError) as error:
        raise ReadError(number, error) from None
    if rows:
        frames.append(_reduced(held, stages))
    return joined(*frames, memo_parcel([outcome.memo()]))


def _reduced(blocks: list[Rows], stages: Stages) -> pd.DataFrame:
    def whole(parts: list[Any]) -> Any:
        return None if parts[0] is None else np.concatenate(parts)

    columns = list(map(pa.chunked_array, zip(*(rows.columns for rows in blocks), strict=True)))
    times, weights = whole([b.times for b in blocks]), whole([b.weights for b in blocks])
    return reduce_rows(columns, times, None, weights, stages.windows, stages.shards)


def table_parcel(frame: pd.DataFrame, plan: pd.DataFrame, stages: Stages) -> pd.DataFrame:
    """A partition's results as Arrow bytes, since pandas would change some types."""
    table, sink = stages.table(frame, plan), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return parcel(sink.getvalue())


def read_tables(frame: pd.DataFrame) -> Any:
    tables = [pa.ipc.open_stream(cargo).read_all() for cargo in frame["cargo"]]
    return pa.concat_tables(tables).combine_chunks()
