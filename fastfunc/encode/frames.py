"""The columns of each kind of dataframe, as a batch."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np
import pyarrow as pa

from fastfunc.encode import containers, whole
from fastfunc.encode.codes import numbered
from fastfunc.encode.keys import sort_keys
from fastfunc.errors import DataError, warn
from fastfunc.read.blocks import Batch
from fastfunc.read.formats.typed import column_stamps, microseconds_of
from fastfunc.read.times import timestamps as ts
from fastfunc.read.times.dating import ORDER_FAULTS, to_utc
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, BoolArray, IntArray, frozen

_TEXT_ROWS = 1 << 20
# In a frame, smaller numbers are commonly seconds from the start, and no flag could say so.
_LEAST_DOUBTFUL = 20_000 * ts.SECOND_LENGTH


class KeyColumn(NamedTuple):
    """A key column, and what it takes to give it back in its own type."""

    name: Hashable
    dtype: Any  # as pandas or Polars has it
    cells: Any  # in Arrow. If it has no type for them, the positions of the values in `objects`
    objects: Array | None = None


def read_key(column: Any, name: Hashable) -> KeyColumn:
    cells, dtype = containers.native(column, "by"), getattr(column, "dtype", None)
    if not isinstance(cells, np.ndarray):
        if pa.types.is_run_end_encoded(cells.type):  # distinct keys have no runs to give back
            cells = arrow.without_runs(cells)
            dtype = None if dtype is None else type(dtype)(cells.type)
        if pa.types.is_nested(cells.type):
            raise TypeError(f"by={name!r} has the nested type {cells.type}; give plain values")
        if pa.types.is_interval(cells.type):
            raise TypeError(f"by={name!r} holds calendar intervals, which have no order")
        return KeyColumn(name, dtype, cells)
    if cells.dtype.kind in "iuf" and cells.dtype.isnative and cells.itemsize <= 8:
        return KeyColumn(name, dtype, arrow.numbers(cells))
    if cells.dtype.kind in "bmM":
        return KeyColumn(name, dtype, pa.array(cells))
    symbols = containers.column_symbols(cells, f"by={name!r}", 1)
    codes, labels = numbered(symbols.labels)
    order, keys = sort_keys(symbols, labels)
    absent = None if symbols.missing is None else symbols.labels == symbols.missing
    ranks = arrow.numbers(np.argsort(order)[codes], absent=absent)
    return KeyColumn(name, dtype, ranks, keys.present)


def read_batch(cells: Sequence[Any], columns: Any, time: Hashable, weight: Hashable) -> Batch:
    """The value and the keys, with the time and the weight from these named columns.

    A row with no time gets no weight.
    """
    weights = None if weight is None else _weights(columns[weight], weight)
    times, timeless = (None, None) if time is None else read_times(columns[time], time)
    if timeless is not None and timeless.any():
        weights = ~timeless * (np.int64(1) if weights is None else weights)
    return Batch(len(cells[0]), (), tuple(cells), times, weights)


def _weights(column: Any, name: Hashable) -> IntArray:
    cells = whole.numeric(column, "weight")
    checked = whole.whole_numbers(cells, lambda row: f"the weight {name!r} in row {row}")[0]
    weights = frozen(checked, np.int64)
    whole.check_total(whole.exact_sum(weights))
    return weights


class Frame:
    """A caller's dataframe, which may be lazy."""

    def __init__(self, frame: Any) -> None:
        if containers.is_instance(frame, "dask.dataframe", "DataFrame"):
            raise TypeError("for a Dask dataframe, use fastfunc.dask.summarize")
        self.native, self._frame = frame, nw.from_native(frame, pass_through=True)
        if not isinstance(self._frame, nw.DataFrame | nw.LazyFrame):
            raise TypeError(
                "frame must be a pandas or Polars dataframe, a PyArrow table or a DuckDB "
                f"relation, not {type(frame).__name__}"
            )
        self.kind, self.is_lazy = self._frame.implementation, isinstance(self._frame, nw.LazyFrame)
        if self.is_lazy and not (self.kind.is_polars() or self.kind.is_duckdb()):
            raise TypeError(f"a {self.kind} frame must first be collected, as a PyArrow table")
        names = self._frame.collect_schema() if self.is_lazy else self._frame.columns
        self.names: list[Any] = list(names)

    def read(self, names: list[Any]) -> dict[Hashable, Any]:
        """These columns, in their library's own form. A lazy frame computes no others."""
        frame = self._frame.to_native()
        if self.kind.is_duckdb():
            # Quoted here, as DuckDB would parse a name as an expression.
            quoted = ", ".join('"' + name.replace('"', '""') + '"' for name in names)
            frame = pa.table(frame.project(quoted))
        elif self.is_lazy:  # by position, as Polars would take a name like ^a.*$ for a pattern
            frame = self._frame.select(nw.nth(*map(self.names.index, names))).collect().to_native()
        elif not containers.is_frame(frame):  # such as Modin's or cuDF's
            return {name: self._frame.get_column(name).to_arrow() for name in names}
        positions = map(containers.frame_names(frame).index, names)
        return dict(zip(names, containers.frame_columns(frame, positions), strict=True))


def read_times(column: Any, name: Hashable) -> tuple[IntArray, BoolArray | None]:
    """Microseconds since 1970, and the rows that have none. A time with no zone is in UTC."""
    try:
        cells = containers.native(column, "time")
        times = pa.array(cells, from_pandas=True) if isinstance(cells, np.ndarray) else cells
    except (pa.ArrowException, OverflowError) as error:
        raise DataError(f"the column {name!r} does not hold times of one kind: {error}") from None
    times = arrow.without_runs(arrow.chunked(times))
    if times.null_count == len(times):
        return np.zeros(len(times), np.int64), np.ones(len(times), bool)
    times = arrow.without_dictionary(times)
    if pa.types.is_date(times.type):
        times = arrow.cast(times, pa.timestamp("ms"))
    if not pa.types.is_timestamp(times.type):
        return _parsed(times, name)
    clock, outside = microseconds_of(times)
    if outside.any():
        raise DataError(
            f"the time {name!r} in row {outside.argmax()} is not in the years 1 to 9999"
        )
    return clock, arrow.null_mask(times)


def _parsed(column: Any, name: Hashable) -> tuple[IntArray, BoolArray]:
    """Text and Unix times, read as the command reads them, but with more rows to show the habit."""
    kind = column.type
    tests = (arrow.is_text, pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    if not any(test(kind) for test in tests):
        raise TypeError(f"time must name a column of times, dates or text, but {name!r} is {kind}")
    faults = {ts.YEARLESS: "has no year"} | {
        verdict: f"has a day and a month that {fault}" for verdict, fault in ORDER_FAULTS.items()
    }
    habit = ""
    times, absent = np.empty(len(column), np.int64), np.empty(len(column), bool)
    for start in range(0, len(column), _TEXT_ROWS):
        rows = slice(start, start + _TEXT_ROWS)
        part = arrow.cast(column[rows], pa.binary()) if arrow.is_text(kind) else column[rows]
        part = pa.concat_arrays(part.chunks)
        stamps = column_stamps(part, None, habit)[1]
        if not start and (habit := stamps.habit):
            stamps = column_stamps(part, None, habit)[1]
        absent[rows] = stamps.kinds == ts.ABSENT
        if (bad := (stamps.kinds >= ts.YEARLESS) & ~absent[rows]).any():
            row = int(bad.argmax())
            raise DataError(
                f"the time {name!r} in row {start + row}, {str(column[start + row])[:60]!r}, "
                f"{faults.get(stamps.kinds[row], 'is in no known form')}; "
                "convert the column to timestamps first"
            )
        if (np.abs(stamps.clock[stamps.kinds == ts.DOUBTFUL]) >= _LEAST_DOUBTFUL).any():
            warn(
                f"{name!r} has numbers that, as Unix times, fall in the 1970s; "
                "if they are something else, convert the column to timestamps first"
            )
        times[rows] = np.where(absent[rows], 0, to_utc(stamps, None)[0])
    return times, absent
