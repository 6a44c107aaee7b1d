"""The one table of results, for the command, `summarize` and Dask."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.estimation import Estimation, support_for
from fastfunc.estimate.orders import renyi_entropies
from fastfunc.estimate.undersampling import too_few_repeats, warn_if_undersampled
from fastfunc.runtime.arrays import Array
from fastfunc.runtime.arrow import contiguous, fixed_values, numbers, take, texts

# The column that tells several values apart.
FIELD = "field"
# On the fields of keys. Parquet files and frames are made of the bare columns, and so lack it.
_KEY_MARK = {b"fastfunc": b"key"}
_CONVERTERS: dict[type, Any] = {np.ndarray: numbers, list: texts, tuple: texts}
# The name of each key, with its Arrow column.
NamedKeys = Sequence[tuple[str, Any]]
# What is estimated: named columns, with an entry for each stream.
Figures = Callable[[Estimation, Fingerprints], dict[str, Any]]


def entropy_figures(estimation: Estimation, streams: Fingerprints) -> dict[str, Array]:
    sizes = support_for(estimation.support, streams, lambda stream: "a stream")
    if estimation.level is None:
        nats = [renyi_entropies(estimation, streams, sizes)]
    else:
        from fastfunc.estimate.intervals import interval_fields

        nats = interval_fields(estimation, streams, sizes)
    names = ("entropy", "low", "high")
    return {name: column / estimation.unit for name, column in zip(names, nats, strict=False)}


def result_table(
    estimation: Estimation,
    streams: Fingerprints,
    keys: NamedKeys,
    places: dict[str, Any],
    figures: Figures = entropy_figures,
) -> Any:
    """An Arrow table with a row per stream: keys, `places`, `n`, `distinct`, `coverage`, ..."""
    streams = streams.labelled(None)
    columns = places | sample_figures(streams) | figures(estimation, streams)
    if has_own_warning(table := keyed_table(keys, columns)):
        warn_if_undersampled(streams.labelled(()))
    return table


def has_own_warning(table: Any) -> bool:
    """Whether it is of one undersampled stream, with no key or place. `result_table` says so."""
    if len(table) != 1 or table.column_names[0] != "n":
        return False
    n, coverage = fixed_values(table["n"], np.int64), fixed_values(table["coverage"], float)
    return bool(too_few_repeats(n, np.rint(n * (1 - coverage))).all())


def sample_figures(streams: Fingerprints) -> dict[str, Array]:
    """What every row says of the samples behind it."""
    batch = streams.labelled(None) if streams.shape == () else streams
    return {"n": batch.n, "distinct": batch.distinct, "coverage": batch.coverage}


def keyed_table(keys: NamedKeys, columns: dict[str, Any], renaming: str = "by_{}") -> Any:
    """The keys, and then Arrow columns, NumPy numbers or lists of strings.

    A key whose name is taken gets another. Keys are marked, for `is_key`.
    """
    names = distinct_names([*columns, *(name for name, _ in keys)], renaming)[len(columns) :]
    cells = [key for _, key in keys]
    cells += [_CONVERTERS.get(type(column), contiguous)(column) for column in columns.values()]
    fields = [
        pa.field(name, column.type, metadata=None if name in columns else _KEY_MARK)
        for name, column in zip([*names, *columns], cells, strict=True)
    ]
    return pa.Table.from_arrays(cells, schema=pa.schema(fields))


def distinct_names(wanted: Sequence[str], renaming: str = "by_{}") -> list[str]:
    names: list[str] = []
    for name in wanted:
        while name in names:
            name = renaming.format(name)
        names.append(name)
    return names


def as_key(table: Any, name: str) -> Any:
    """The table, in which this column tells rows apart as the keys do."""
    place = table.column_names.index(name)
    return table.set_column(place, table.field(place).with_metadata(_KEY_MARK), table.column(place))


def is_key(field: Any) -> bool:
    return field.metadata == _KEY_MARK


def key_names(table: Any) -> list[str]:
    return [field.name for field in table.schema if is_key(field)]


def is_window(field: Any) -> bool:
    """In a table with no windows, a key may have that name."""
    return field.name == "window" and pa.types.is_timestamp(field.type) and not is_key(field)


def taken(table: Any, rows: Array) -> Any:
    return pa.table([take(column, rows) for column in table.columns], schema=table.schema)
