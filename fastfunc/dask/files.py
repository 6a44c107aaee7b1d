"""The tasks that read files on workers, and what they tell the client."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import pyarrow as pa
from distributed import get_worker

from fastfunc.count.totals import Totals
from fastfunc.dask.messages import Topic, messages, tables_in, together
from fastfunc.dask.pieces import Piece, survey
from fastfunc.dask.stages import Stages
from fastfunc.encode.spelling import TextEncoder
from fastfunc.errors import DataError, UsageError
from fastfunc.read.blocks import Block, Layout, Lines, Position, Problem
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import join_lines
from fastfunc.runtime.arrow import texts

# Distinct rows and bytes of text read before they are sent, so that any file fits in memory.
_MOST_ROWS, _MOST_BYTES = 1 << 22, 1 << 28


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

    def message(self) -> pd.DataFrame:
        return messages([pa.table({"json": texts([json.dumps(vars(self))])})], topic=Topic.OUTCOME)

    @classmethod
    def among(cls, frame: pd.DataFrame) -> list["Outcome"]:
        """In the order of the pieces."""
        outcomes = [cls(**json.loads(own[0][0].as_py())) for own in tables_in(frame, Topic.OUTCOME)]
        for outcome in outcomes:
            count, first = outcome.skipped
            outcome.skipped = Lines(count, tuple(Problem(*problem) for problem in first))
        return sorted(outcomes, key=lambda outcome: outcome.piece)


def read_piece(numbered: tuple[int, Piece], options: ReadOptions, stages: Stages) -> pd.DataFrame:
    (number, piece), query = numbered, stages.query
    outcome, sent, totals, size = Outcome(number), [], Totals(query, TextEncoder), 0
    try:
        with _naming(piece.name, piece.path):
            for block in piece.blocks(options):
                outcome.add(block)
                totals.add(query.rows(block.data, totals.encoders))
                size += sum(column.nbytes for column in block.data.columns)
                if len(totals) >= _MOST_ROWS or size >= _MOST_BYTES:
                    sent.append(stages.send(totals.rows()))
                    totals, size = Totals(query, TextEncoder), 0
    except (DataError, UsageError) as error:
        raise ReadError(number, error) from None
    return together(*sent, stages.send(totals.rows()), outcome.message())


def table_message(frame: pd.DataFrame, plan: pd.DataFrame, stages: Stages) -> pd.DataFrame:
    """A partition's results, still in Arrow, since pandas would change some types."""
    return messages([stages.table(frame, plan)])
