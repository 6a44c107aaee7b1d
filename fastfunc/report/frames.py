"""The table of results as a frame of the caller's kind, with the keys in their own types."""

from collections.abc import Hashable, Sequence
from typing import Any

import narwhals as nw
import numpy as np
import pyarrow as pa

from fastfunc.encode.frames import Frame, KeyColumn
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array


def frame_like(source: Frame, table: Any, keys: Sequence[KeyColumn]) -> Any:
    by = [key.name for key in keys]
    found = list(zip(table.columns, keys, strict=False))
    if source.kind.is_pandas():
        columns = [pandas_column(new, key.dtype, key.objects) for new, key in found]
        return pandas_frame(table, by, columns)
    if source.kind.is_polars():
        frame = _polars_frame(table, found)
        return frame.lazy() if source.is_lazy else frame
    columns = [typed_like(new, key.cells.type) for new, key in found]
    table = pa.Table.from_arrays([*columns, *table.columns[len(keys) :]], table.column_names)
    if source.kind.is_duckdb():
        types = [source.native.types[source.names.index(name)] for name in by]
        return _relation(source.native, table, types)
    return nw.from_arrow(table, backend=source.kind).to_native()


def typed_like(values: Any, kind: Any) -> Any:
    """Decoded Arrow values in the type of the column that they came from."""
    if not pa.types.is_dictionary(kind) or values.type == kind:
        return arrow.cast(values, kind)
    coded = arrow.call("dictionary_encode", arrow.workable(arrow.contiguous(values)))
    indices = arrow.cast(coded.indices, kind.index_type)
    entries = arrow.cast(coded.dictionary, kind.value_type)
    return pa.DictionaryArray.from_arrays(indices, entries, ordered=kind.ordered)


def _objects(ranks: Any, objects: Array) -> Array:
    positions, nulls = arrow.fixed_values(ranks, np.int64), arrow.null_mask(ranks)
    if nulls is not None:
        positions = np.where(nulls, -1, positions)
    return np.append(objects.astype(object), np.array([None]))[positions]


def pandas_column(values: Any, dtype: Any, objects: Array | None = None) -> Any:
    """Arrow values, or ranks in `objects`, as a pandas column of this type."""
    import pandas as pd

    if objects is not None:
        return pd.Series(_objects(values, objects), dtype=object).astype(dtype)
    if isinstance(dtype, pd.CategoricalDtype):
        values = arrow.contiguous(values)
        # Without the nulls, which would turn integers into floats.
        nulls, present = arrow.null_mask(values), pd.Index(values.drop_null().to_pandas())
        if dtype.categories is None or not present.isin(dtype.categories).all():
            dtype = pd.CategoricalDtype(present.unique().sort_values(), dtype.ordered)
        codes = np.full(len(values), -1)
        codes[slice(None) if nulls is None else ~nulls] = dtype.categories.get_indexer(present)
        return pd.Series(pd.Categorical.from_codes(codes, dtype=dtype))
    if isinstance(dtype, pd.ArrowDtype):
        values = typed_like(values, dtype.pyarrow_dtype)
    if hasattr(dtype, "__from_arrow__"):
        return pd.Series(dtype.__from_arrow__(arrow.chunked(values)))
    return values.to_pandas(integer_object_nulls=True).astype(dtype)


def pandas_frame(table: Any, by: Sequence[Hashable], keys: Sequence[Any]) -> Any:
    """A table of results with `keys` for its first columns. Names need not be strings."""
    import pandas as pd

    figures = [column.to_pandas() for column in table.columns[len(keys) :]]
    names = table.column_names
    key_names = [
        name if str(name) == given else given for name, given in zip(by, names, strict=False)
    ]
    frame = pd.DataFrame(dict(enumerate([*keys, *figures])), copy=False)
    frame.columns = pd.Index([*key_names, *names[len(key_names) :]], tupleize_cols=False)
    return frame


def _polars_frame(table: Any, found: list[tuple[Any, KeyColumn]]) -> Any:
    import polars as pl

    # As one array: older releases of Polars crash on a column with no chunks.
    keys = [
        pl.from_arrow(arrow.contiguous(new)).cast(key.dtype)
        if key.objects is None
        else pl.Series(_objects(new, key.objects).tolist(), dtype=key.dtype)
        for new, key in found
    ]
    columns = [*keys, *map(_polars_column, map(arrow.contiguous, table.columns[len(keys) :]))]
    return pl.DataFrame(dict(zip(table.column_names, columns, strict=True)))


def _polars_column(values: Any) -> Any:
    import polars as pl

    if pa.types.is_timestamp(values.type) and (values.type.tz or "").startswith(("+", "-")):
        values = values.view(pa.timestamp(values.type.unit, "UTC"))  # Polars has only named zones
    return pl.from_arrow(values)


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
