"""The tasks that read files on workers, and what they tell the client."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd
import pyarrow as pa
from distributed import get_worker

from fastfunc.count.totals import Totals
from fastfunc.dask.messages import Topic, messages, tables_in, together
from fastfunc.dask.pieces import Piece, survey
from fastfunc.dask.stages import Stages
from fastfunc.encode.spelling import TextEncoder
from fastfunc.errors import DataError, UsageError
from fastfunc.read.blocks import Block, Position
from fastfunc.read.options import ReadOptions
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


def read_piece(numbered: tuple[int, Piece], options: ReadOptions, stages: Stages) -> pd.DataFrame:
    (number, piece), query = numbered, stages.query
    outcome = Block(piece.name, None, 0, Position())
    sent, totals, size = [], Totals(query, TextEncoder), 0
    try:
        with _naming(piece.name, piece.path):
            for block in piece.blocks(options):
                outcome = outcome.followed_by(block)
                totals.add(query.rows(block.data, totals.encoders))
                size += sum(column.nbytes for column in block.data.columns)
                if len(totals) >= _MOST_ROWS or size >= _MOST_BYTES:
                    sent.append(stages.send(totals.rows()))
                    totals, size = Totals(query, TextEncoder), 0
    except (DataError, UsageError) as error:
        raise ReadError(number, error) from None
    # Pickled, as Dask's own messages between a client and its workers are.
    told = messages(
        [pa.table({"outcome": texts([pickle.dumps((number, outcome))])})], 0, Topic.OUTCOME
    )
    return together(*sent, stages.send(totals.rows()), told)


def outcomes_in(frame: pd.DataFrame) -> list[Block[None]]:
    """What each piece left out and assumed, in their order."""
    told = dict(pickle.loads(table[0][0].as_py()) for table in tables_in(frame, Topic.OUTCOME))
    return [told[number] for number in range(len(told))]


def table_message(frame: pd.DataFrame, plan: pd.DataFrame, stages: Stages) -> pd.DataFrame:
    """A partition's results, still in Arrow, since pandas would change some types."""
    return messages([stages.table(frame, plan)])
