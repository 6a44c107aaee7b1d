"""The columns of each kind of dataframe, as a batch."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np
import pyarrow as pa

from fastfunc.encode import whole
from fastfunc.encode.codes import numbered
from fastfunc.encode.containers import column_symbols, is_instance, native
from fastfunc.encode.keys import sort_keys
from fastfunc.encode.times import read_times
from fastfunc.read.blocks import Batch
from fastfunc.runtime.arrays import Array, IntArray, frozen
from fastfunc.runtime.arrow import numbers


class KeyColumn(NamedTuple):
    """A key column, and what it takes to give it back in its own type."""

    name: Hashable
    dtype: Any  # as pandas or Polars has it
    cells: Any  # in Arrow. If it has no type for them, the positions of the values in `objects`
    objects: Array | None = None


def read_key(column: Any, name: Hashable) -> KeyColumn:
    cells, dtype = native(column, "by"), getattr(column, "dtype", None)
    if not isinstance(cells, np.ndarray):
        if pa.types.is_nested(cells.type):
            raise TypeError(f"by={name!r} has the nested type {cells.type}; give plain values")
        if pa.types.is_interval(cells.type):
            raise TypeError(f"by={name!r} holds calendar intervals, which have no order")
        return KeyColumn(name, dtype, cells)
    if cells.dtype.kind in "iuf" and cells.dtype.isnative and cells.itemsize <= 8:
        return KeyColumn(name, dtype, numbers(cells))
    if cells.dtype.kind in "bmM":
        return KeyColumn(name, dtype, pa.array(cells))
    symbols = column_symbols(cells, f"by={name!r}", 1)
    codes, labels = numbered(symbols.labels)
    order, keys = sort_keys(symbols, labels)
    absent = None if symbols.missing is None else symbols.labels == symbols.missing
    return KeyColumn(name, dtype, numbers(np.argsort(order)[codes], absent=absent), keys.present)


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
    """A caller's dataframe."""

    def __init__(self, frame: Any) -> None:
        if is_instance(frame, "dask.dataframe", "DataFrame"):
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
        frame = self._frame
        if self.kind.is_duckdb():
            # Quoted here, as DuckDB would parse a name as an expression.
            quoted = ", ".join('"' + name.replace('"', '""') + '"' for name in names)
            frame = nw.from_native(pa.table(self.native.project(quoted)))
        elif self.is_lazy:  # by position, as Polars would take a name like ^a.*$ for a pattern
            frame = frame.select(nw.nth(*map(self.names.index, names))).collect()
        columns = {name: frame.get_column(name) for name in names}
        if self.kind.is_pandas_like() and not self.kind.is_pandas():
            return {name: column.to_arrow() for name, column in columns.items()}
        return {name: column.to_native() for name, column in columns.items()}
