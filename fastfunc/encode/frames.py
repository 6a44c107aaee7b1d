"""Columns out of each kind of dataframe, and results back into it with the keys' own types."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np
import pyarrow as pa

from fastfunc.count.grouping import sort_keys
from fastfunc.count.sorting import dense_codes
from fastfunc.encode.containers import column_symbols, is_instance, native
from fastfunc.runtime.arrays import Array
from fastfunc.runtime.arrow import call, cast, chunked, contiguous, fixed_values, null_mask, numbers
from fastfunc.runtime.hashing import SEED


class Key(NamedTuple):
    """A key column in Arrow. Objects that Arrow has no type for are ranks in `objects`."""

    column: Any
    objects: Array | None = None


def read_key(column: Any, name: Hashable) -> Key:
    cells = native(column, "by")
    if not isinstance(cells, np.ndarray):
        if pa.types.is_nested(cells.type):
            raise TypeError(f"by={name!r} has the nested type {cells.type}; give plain values")
        if pa.types.is_interval(cells.type):
            raise TypeError(f"by={name!r} holds calendar intervals, which have no order")
        return Key(cells)
    if cells.dtype.kind in "iuf" and cells.dtype.isnative and cells.itemsize <= 8:
        return Key(numbers(cells))
    if cells.dtype.kind in "bmM":
        return Key(pa.array(cells))
    symbols = column_symbols(cells, f"by={name!r}", 1)
    codes, labels = dense_codes(symbols.labels, SEED)
    order, keys = sort_keys(symbols, labels)
    absent = None if symbols.missing is None else symbols.labels == symbols.missing
    return Key(numbers(np.argsort(order)[codes], absent=absent), keys.present)


def typed_like(values: Any, kind: Any) -> Any:
    """Decoded Arrow values in the type of the column that they came from."""
    if not pa.types.is_dictionary(kind) or values.type == kind:
        return cast(values, kind)
    return cast(call("dictionary_encode", cast(values, kind.value_type)), kind)


def _objects(ranks: Any, objects: Array) -> Array:
    positions, nulls = fixed_values(ranks, np.int64), null_mask(ranks)
    if nulls is not None:
        positions = np.where(nulls, -1, positions)
    return np.append(objects.astype(object), np.array([None]))[positions]


def pandas_column(values: Any, dtype: Any, objects: Array | None = None) -> Any:
    """Arrow values, or ranks in `objects`, as a pandas column of this type."""
    import pandas as pd

    if objects is not None:
        return pd.Series(_objects(values, objects), dtype=object).astype(dtype)
    if isinstance(dtype, pd.CategoricalDtype):
        values = contiguous(values)
        if pa.types.is_dictionary(values.type):
            values = values.dictionary_decode()
        # Without the nulls, which would turn integers into floats.
        nulls, present = null_mask(values), pd.Index(values.drop_null().to_pandas())
        if dtype.categories is None or not present.isin(dtype.categories).all():
            dtype = pd.CategoricalDtype(present.unique().sort_values(), dtype.ordered)
        codes = np.full(len(values), -1)
        codes[slice(None) if nulls is None else ~nulls] = dtype.categories.get_indexer(present)
        return pd.Series(pd.Categorical.from_codes(codes, dtype=dtype))
    if hasattr(dtype, "__from_arrow__"):
        return pd.Series(dtype.__from_arrow__(chunked(values)))
    return values.to_pandas(integer_object_nulls=True).astype(dtype)


def pandas_frame(table: Any, by: Sequence[Hashable], keys: Sequence[Any]) -> Any:
    """A table of results with `keys` for its first columns. Names need not be strings."""
    import pandas as pd

    figures = [column.to_pandas() for column in table.columns[len(keys) :]]
    names = table.column_names
    own = [name if str(name) == given else given for name, given in zip(by, names, strict=False)]
    frame = pd.DataFrame(dict(enumerate([*keys, *figures])), copy=False)
    frame.columns = pd.Index([*own, *names[len(own) :]], tupleize_cols=False)
    return frame


class Frame:
    """A caller's dataframe."""

    def __init__(self, frame: Any) -> None:
        if is_instance(frame, "dask.dataframe", "DataFrame"):
            raise TypeError("for a Dask dataframe, use fastfunc.dask.summarize")
        self._native, self._frame = frame, nw.from_native(frame, pass_through=True)
        if not isinstance(self._frame, nw.DataFrame | nw.LazyFrame):
            raise TypeError(
                "frame must be a pandas or Polars dataframe, a PyArrow table or a DuckDB "
                f"relation, not {type(frame).__name__}"
            )
        self._kind, self._lazy = self._frame.implementation, isinstance(self._frame, nw.LazyFrame)
        if self._lazy and not (self._kind.is_polars() or self._kind.is_duckdb()):
            raise TypeError(f"a {self._kind} frame must first be collected, as a PyArrow table")
        names = self._frame.collect_schema() if self._lazy else self._frame.columns
        self.names: list[Any] = list(names)

    def read(self, names: list[Any]) -> dict[Hashable, Any]:
        """These columns, in their library's own form. A lazy frame computes no others."""
        frame = self._frame
        if self._kind.is_duckdb():
            # Quoted here, as DuckDB would parse a name as an expression.
            quoted = ", ".join('"' + name.replace('"', '""') + '"' for name in names)
            frame = nw.from_native(pa.table(self._native.project(quoted)))
        elif self._lazy:  # by position, as Polars would take a name like ^a.*$ for a pattern
            frame = frame.select(nw.nth(*map(self.names.index, names))).collect()
        columns = {name: frame.get_column(name) for name in names}
        if self._kind.is_pandas_like() and not self._kind.is_pandas():
            return {name: column.to_arrow() for name, column in columns.items()}
        return {name: column.to_native() for name, column in columns.items()}

    def result(self, table: Any, sources: dict[Hashable, Any], keys: Sequence[Key]) -> Any:
        """A table of results as a frame of this kind. `sources` are the key columns as read."""
        found = list(zip(table.columns, sources.values(), keys, strict=False))
        if self._kind.is_pandas():
            columns = [pandas_column(new, old.dtype, key.objects) for new, old, key in found]
            return pandas_frame(table, list(sources), columns)
        if self._kind.is_polars():
            frame = _polars_frame(table, found)
            return frame.lazy() if self._lazy else frame
        columns = [typed_like(new, key.column.type) for new, _, key in found]
        table = pa.Table.from_arrays([*columns, *table.columns[len(keys) :]], table.column_names)
        if self._kind.is_duckdb():
            types = [self._native.types[self.names.index(name)] for name in sources]
            return _relation(self._native, table, types)
        return nw.from_arrow(table, backend=self._kind).to_native()


def _polars_frame(table: Any, found: list[tuple[Any, Any, Key]]) -> Any:
    import polars as pl

    # As one array: older releases of Polars crash on a column with no chunks.
    keys = [
        pl.from_arrow(contiguous(new)).cast(old.dtype)
        if key.objects is None
        else pl.Series(_objects(new, key.objects).tolist(), dtype=old.dtype)
        for new, old, key in found
    ]
    columns = [*keys, *map(pl.from_arrow, map(contiguous, table.columns[len(keys) :]))]
    return pl.DataFrame(dict(zip(table.column_names, columns, strict=True)))


def _relation(source: Any, table: Any, key_types: list[Any]) -> Any:
    """A relation on the connection of `source`, so that the two can be joined."""
    import duckdb

    names, cells = table.column_names, [f"c{place}" for place in range(table.num_columns)]
    fastfunc_summary = table.rename_columns(cells)
    for place, kind in enumerate(key_types):
        cells[place] = f"cast({cells[place]} as {kind})"
        # DuckDB does not tell N from n.
        while names[place].lower() in map(str.lower, names[:place] + names[place + 1 :]):
            names[place] = f"by_{names[place]}"
    quoted = (name.replace('"', '""') for name in names)
    select = ", ".join(f'{cell} as "{name}"' for cell, name in zip(cells, quoted, strict=True))
    try:
        relation = source.query("fastfunc_source", "from fastfunc_summary")
    except duckdb.Error:  # the connection may not look at Python's variables
        relation = duckdb.from_arrow(fastfunc_summary)
    return relation.project(select).set_alias("summary")
