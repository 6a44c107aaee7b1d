"""A matrix, a dataframe or a mapping of columns, with each column encoded once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastfunc.count.streams import Arrangement, Streams, arrange, check_missing
from fastfunc.encode.codes import Numbering, growing_numberings, number_labels
from fastfunc.encode.containers import Flat
from fastfunc.encode.joint import join_into
from fastfunc.encode.mistakes import measurements
from fastfunc.encode.plain import numpy_symbols
from fastfunc.encode.symbols import ABSENT, Symbols, type_size
from fastfunc.encode.tables import Columns, symbols_of
from fastfunc.errors import DataError
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, BoolArray, FloatArray, IntArray, frozen
from fastfunc.runtime.hashing import SEED
from fastfunc.runtime.jit import Int32Array, Matrix, Out, kernel, signed

_CELLS_PER_TASK = 1 << 17
# A column with no more is not worth a look for measurements.
_FEW_VALUES = 9
_EMPTY = frozen(np.empty(0, np.int64))


@dataclass(frozen=True)
class Coded:
    codes: Array  # int32, a row for each column: from 0 to its span, or ABSENT
    spans: IntArray
    gapped: BoolArray  # whether a column has an ABSENT
    weights: IntArray | None
    type_sizes: FloatArray
    mistake: str | None  # a warning of the first column that seems continuous

    @property
    def cost(self) -> int:
        """About how long one of its streams is."""
        return int(self.codes.shape[1])

    def streams(self, first: IntArray, second: IntArray, both: bool) -> Streams:
        """Over the rows that each pair shares, its joint symbols, or else its first column."""
        scales = self.spans[first] * both
        narrow = int(self.spans[first].max()) * int(self.spans[second].max()) < 1 << 31
        labels = np.empty(len(first) * self.codes.shape[1], np.int32 if narrow else np.int64)
        weights = _EMPTY if self.weights is None else self.weights
        kept = np.empty(len(first) * len(weights), np.int64)
        offsets = np.zeros(len(first) + 1, np.int64)
        pair_labels(self.codes, self.gapped, first, second, scales, weights, labels, kept, offsets)
        kept_weights = None if self.weights is None else kept[: offsets[-1]]
        return Streams(labels[: offsets[-1]], offsets, (len(first),), kept_weights)


def missing_entry(subject: str, row: int) -> DataError:
    return DataError(
        f"{subject} has a missing entry in row {row}; "
        "use missing='drop' or missing='symbol' to go on"
    )


def encode(parts: Sequence[Columns], weights: Any, missing: str, workers: int) -> Coded:
    """The columns of one or more tables with the same rows, side by side."""
    rows, width = parts[0].rows, sum(len(part.names) for part in parts)
    layout = Flat(Symbols(np.zeros(rows, np.int8), np.asarray), np.array([0, rows]), ())
    check_missing(missing, layout, "the table")
    checked_weights = arrange(layout, Arrangement(weights=weights), workers).weights
    codes, spans = np.empty((width, rows), np.int32), np.empty(width, np.int64)
    sizes = np.empty(width)

    def encode_span(task: tuple[Columns, int, scheduler.Span]) -> str | None:
        part, shift, (first, last) = task
        symbols = _symbols(part, first, last)
        if missing == "raise" and (present := symbols.present()) is not None:
            column, row = divmod(int(present.argmin()), rows)
            raise missing_entry(part.subject(first + column), row)
        drops = missing == "drop" and symbols.missing is not None
        out = slice(shift + first, shift + last)
        labels = frozen(symbols.labels, np.int64)
        dropped = drops, int(symbols.missing or 0)
        for numbering in growing_numberings(rows, np.int64):
            if code_columns(labels, *dropped, SEED, numbering, codes[out], spans[out]):
                break
        sizes[out] = type_size(symbols, missing)
        for at in range(last - first if symbols.kind == "float" and weights is None else 0):
            column_alone = replace(symbols, labels=symbols.labels[at * rows : (at + 1) * rows])
            if spans[out][at] > _FEW_VALUES and (mistake := measurements(column_alone)):
                return f"{part.subject(first + at)} {mistake}"
        return None

    tasks, shift = [], 0
    for part in parts:
        size = len(part.names)
        one_type = isinstance(part.data, np.ndarray) and part.data.dtype != object
        step = max(_CELLS_PER_TASK // max(rows, 1), 1) if one_type else 1
        tasks += [(part, shift, (first, min(first + step, size))) for first in range(0, size, step)]
        shift += size
    mistakes = scheduler.run(encode_span, tasks, workers if rows * width > _CELLS_PER_TASK else 1)
    gapped = codes.min(axis=1, initial=0) == ABSENT
    mistake = next(filter(None, mistakes), None)
    return Coded(frozen(codes), frozen(spans), frozen(gapped), checked_weights, sizes, mistake)


def _symbols(columns: Columns, first: int, last: int) -> Symbols:
    if isinstance(columns.data, np.ndarray):
        return numpy_symbols(columns.data[first:last], "the table", 1)
    return symbols_of(columns.data[first], columns.subject(first))


@kernel
def code_columns(
    labels: IntArray,
    drops: bool,
    missing: int,
    seed: np.uint64,
    numbering: Out[Numbering[np.int64]],
    codes: Out[Matrix[np.int32]],
    spans: Out[IntArray],
) -> bool:
    """Number the labels of each column from 0, and write how many it has.

    Columns lie end to end in `labels`, and are the rows of `codes`. If `drops`, the label
    `missing` gets the code ABSENT. Returns whether the numbering was large enough.
    """
    rows = codes.shape[1]
    for column in range(len(spans)):
        numbers = codes[column]
        found = number_labels(labels[column * rows : (column + 1) * rows], seed, numbering, numbers)
        if found < 0:
            return False
        gap = found
        for code in range(found):
            if drops and numbering[2][code] == missing:
                gap = code
        for row in range(np.uint64(rows if gap < found else 0)):
            numbers[row] = ABSENT if numbers[row] == gap else numbers[row] - (numbers[row] > gap)
        spans[column] = found - (gap < found)
    return True


@kernel
def pair_labels(
    codes: Matrix[np.int32],
    gapped: BoolArray,
    first: IntArray,
    second: IntArray,
    scales: IntArray,
    weights: IntArray,
    labels: Out[Int32Array | IntArray],
    kept_weights: Out[IntArray],
    ends: Out[IntArray],
) -> None:
    """For each pair of columns, write first + scale · second for the rows that have both.

    `gapped` marks the columns with an ABSENT. `weights` is empty or has one entry per row.
    `ends` gets the offsets of the pairs.
    """
    rows = np.uint64(codes.shape[1])
    for pair in range(len(first)):
        x, y, scale = codes[first[pair]], codes[second[pair]], scales[pair]
        end = np.uint64(ends[pair])
        joined = labels[end : end + rows]
        join_into(y, x, 0, 0, scale, joined)
        if len(weights) or gapped[first[pair]] or gapped[second[pair]]:
            for row in range(rows):
                labels[end] = joined[row]
                if len(weights):
                    kept_weights[end] = weights[row]
                end += np.uint64(min(x[row], y[row]) != ABSENT)
        else:
            end += rows
        ends[pair + 1] = signed(end)
