"""A matrix, a dataframe or a mapping of columns, taken apart into columns."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastfunc.encode import containers
from fastfunc.encode.plain import object_symbols
from fastfunc.encode.symbols import Symbols
from fastfunc.runtime.arrays import Array


@dataclass(frozen=True)
class Columns:
    """A caller's table, taken apart but not yet read."""

    names: Sequence[Hashable]  # a range, if the columns have no names
    data: Array | list[Any]  # a matrix with a row for each column, or a list of columns
    rows: int

    @property
    def is_named(self) -> bool:
        return not isinstance(self.names, range)

    def subject(self, column: int) -> str:
        return f"column {self.names[column]!r}"


def columns_of(table: Any, name: str) -> Columns:
    """Rows are observations and columns are variables."""
    if containers.is_frame(table):
        return Columns(containers.frame_names(table), containers.frame_columns(table), len(table))
    if isinstance(table, Mapping) and not containers.is_sparse(table):
        return _named(list(table), list(table.values()), name)
    is_lazy = hasattr(table, "collect") or hasattr(table, "compute")
    if is_lazy and not containers.is_instance(table, "xarray", "DataArray"):
        raise TypeError(f"{name} is a lazy frame; collect or compute it first")
    cells = table.toarray() if containers.is_sparse(table) else containers.native(table, name)
    if isinstance(cells, np.ndarray) and cells.dtype.names and cells.ndim == 1:
        return _named(cells.dtype.names, [cells[field] for field in cells.dtype.names], name)
    if isinstance(cells, list) and containers.is_ragged(cells, name):
        cells = _stacked(cells, name)
    if not isinstance(cells, np.ndarray) or cells.ndim != 2:
        raise ValueError(
            f"{name} must be a dataframe, a mapping of columns, or a matrix with a row for each "
            "observation and a column for each variable"
        )
    return Columns(range(cells.shape[1]), cells.T, len(cells))


def _named(names: Sequence[Hashable], values: list[Any], name: str) -> Columns:
    data = [
        column if _is_series(column) else containers.native(column, f"{name}[{key!r}]")
        for key, column in zip(names, values, strict=True)
    ]
    for key, column in zip(names, data, strict=True):
        if len(column) != len(data[0]):
            raise ValueError(
                f"the columns of {name} must be equally long, but {names[0]!r} has "
                f"{len(data[0])} rows and {key!r} has {len(column)}"
            )
    return Columns(list(names), data, len(data[0]) if data else 0)


def _is_series(column: Any) -> bool:
    return any(containers.is_instance(column, module, "Series") for module in ("pandas", "polars"))


def _stacked(rows: list[Any], name: str) -> Array:
    """As objects, since NumPy would turn a row of numbers and text into text."""
    widths = np.fromiter(map(len, rows), np.int64, len(rows))
    if (differs := widths != widths[0]).any():
        row = int(differs.argmax())
        raise ValueError(
            f"the rows of {name} must be equally long, but row 0 has {widths[0]} entries and "
            f"row {row} has {widths[row]}"
        )
    cells = np.empty((len(rows), widths[0]), object)
    for column, values in enumerate(zip(*rows, strict=True)):
        cells[:, column] = np.fromiter(values, object, len(rows))
    return cells


def symbols_of(column: Any, subject: str) -> Symbols:
    """The symbols of one column, in which a tuple is a symbol and never a stream."""
    if isinstance(column, list):
        return object_symbols(column, subject)
    return containers.column_symbols(column, subject, 1)
