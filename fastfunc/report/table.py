"""The one table of results, for the command, `summarize` and Dask."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.query import Query
from fastfunc.count.rows import Counted
from fastfunc.encode.arrow import arrow_column
from fastfunc.estimate.estimation import Estimation, support_for
from fastfunc.estimate.orders import renyi_entropies
from fastfunc.estimate.undersampling import warn_if_undersampled
from fastfunc.runtime.arrays import Array, IntArray
from fastfunc.runtime.arrow import contiguous, numbers, texts

WINDOW_TYPE = pa.timestamp("us", "UTC")
_CONVERTERS: dict[type, Any] = {np.ndarray: numbers, list: texts, tuple: texts}
# The name of each key, with its Arrow column.
NamedKeys = Sequence[tuple[str, Any]]


def query_table(query: Query, counted: Counted, estimation: Estimation) -> Any:
    """The results of a query's streams, sorted by window and key."""
    counted = counted.sorted(estimation.workers)
    keys = [
        (str(name), arrow_column(key)) for name, key in zip(query.by, counted.keys, strict=True)
    ]
    return result_table(estimation, counted.fingerprints, keys, counted.starts)


def result_table(
    estimation: Estimation, streams: Fingerprints, keys: NamedKeys, starts: IntArray | None = None
) -> Any:
    """An Arrow table with a row per stream: keys, `window`, `n`, `distinct`, `coverage`, ...

    `starts` are those of the windows, in microseconds.
    """
    streams = streams.labelled(None)
    sizes = support_for(estimation.support, streams, lambda stream: "a stream")
    if not keys and starts is None and len(streams) == 1:
        warn_if_undersampled(streams.labelled(()))
    if estimation.level is None:
        nats = [renyi_entropies(estimation, streams, sizes)]
    else:
        from fastfunc.estimate.intervals import interval_fields

        nats = interval_fields(estimation, streams, sizes)
    figures = sample_figures(streams)
    for name, values in zip(("entropy", "low", "high"), nats, strict=False):
        figures[name] = values / estimation.unit
    columns = {} if starts is None else {"window": numbers(starts, WINDOW_TYPE)}
    return keyed_table(keys, columns | figures)


def sample_figures(streams: Fingerprints) -> dict[str, Array]:
    """What every row says of the samples behind it."""
    batch = streams.labelled(None) if streams.shape == () else streams
    return {"n": batch.n, "distinct": batch.distinct, "coverage": batch.coverage}


def keyed_table(keys: NamedKeys, columns: dict[str, Any], renaming: str = "by_{}") -> Any:
    """The keys, and then Arrow columns, NumPy numbers or lists of strings.

    A key whose name is taken gets another.
    """
    names: list[str] = []
    for name, _ in keys:
        while name in columns or name in names:
            name = renaming.format(name)
        names.append(name)
    cells = (_CONVERTERS.get(type(own), contiguous)(own) for own in columns.values())
    return pa.Table.from_arrays([*(key for _, key in keys), *cells], [*names, *columns])
