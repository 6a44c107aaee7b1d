"""`summarize` on a Dask dataframe."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from datetime import tzinfo
from functools import partial
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.dataframe.utils import has_known_categories

from fastfunc.dask.messages import Topic, messages, tables_in
from fastfunc.dask.stages import Stages, each_partition
from fastfunc.encode.frames import KeyColumn, read_batch
from fastfunc.errors import DataError
from fastfunc.estimate.estimation import Estimation, checked_support
from fastfunc.estimate.method import Method
from fastfunc.report.frames import pandas_column, pandas_frame, typed_like
from fastfunc.run.query import Duration, Query
from fastfunc.run.results import Summary
from fastfunc.run.running import Run
from fastfunc.runtime import arrow
from fastfunc.runtime.released import public


@public
def summarize(
    frame: Any,
    value: Hashable | Sequence[Hashable],
    by: Hashable | Sequence[Hashable] | None = None,
    time: Hashable | None = None,
    window: Duration = None,
    *,
    step: Duration = None,
    window_zone: str | tzinfo | None = None,
    weight: Hashable | None = None,
    method: str | Method = "jvhw",
    base: float | None = None,
    support: int | None = None,
    alpha: float | None = None,
    interval: float | None = None,
) -> Any:
    """`fastfunc.summarize`, lazily. No worker needs room for more than a few partitions.

    Args:
        frame: A Dask dataframe.
        value, by, time, window, step, window_zone, weight: What to count, as in
            `fastfunc.summarize`.
        method, base, support, alpha, interval: What to estimate, likewise.

    Returns:
        A Dask dataframe with the same rows in the same order.

    >>> import dask.dataframe as dd, fastfunc.dask
    >>> frame = dd.from_dict({"user": ["b", "a", "b"], "page": [1, 1, 2]}, npartitions=2)
    >>> fastfunc.dask.summarize(frame, "page", by="user", method="mle", base=2).compute()
      user  n  distinct  coverage  entropy
    0    a  1         1       0.0      0.0
    1    b  2         2       0.0      1.0
    """
    if not isinstance(frame, dd.DataFrame):
        raise TypeError(
            f"frame must be a Dask dataframe, not {type(frame).__name__}; "
            "fastfunc.summarize takes the other kinds"
        )
    estimation = Estimation(method, base, support, 1, alpha=alpha, level=interval)
    checked_support(support, ())  # one number, since the streams are not known beforehand
    query = Query.checked(list(frame.columns), value, by, time, window, step, weight, window_zone)
    frame = frame[query.columns]
    declared = [_declared(frame._meta[name], name) for name in query.fields]
    values, keys = declared[: len(query.values)], declared[len(query.values) :]
    possible = 2 if all(pa.types.is_boolean(column.cells.type) for column in values) else None
    stages = Stages(query, Summary(estimation).within(possible), frame.npartitions)
    counted = stages.counted(each_partition(partial(_send, stages, declared), frame))
    plan = each_partition(stages.plan, stages.offers(counted))
    finish = partial(_finish, stages, keys)
    meta = finish(messages(), stages.plan(messages()))
    for place, name in enumerate(query.by):  # categories that were unknown still are
        empty, dtype = frame._meta[name].reset_index(drop=True), keys[place].dtype
        meta.isetitem(place, pd.Series([], dtype=dtype) if _is_arrow(dtype) else empty)
    return each_partition(finish, stages.gathered(counted, plan), plan, meta=meta)


def _send(stages: Stages, declared: list[KeyColumn], part: pd.DataFrame) -> pd.DataFrame:
    query, cells = stages.query, [_cells(part[column.name], column) for column in declared]
    for key, column in list(zip(declared, cells, strict=True))[len(query.values) :]:
        kind = getattr(column.type, "value_type", column.type)
        is_timed = pa.types.is_duration(kind) or pa.types.is_time(kind)
        hidden = is_timed or hasattr(kind, "storage_type")
        if hidden and not (_is_timed(key) or _is_arrow(key.dtype) or column.type == pa.uuid()):
            raise TypeError(
                f"the key {key.name!r} holds {kind}, which its dtype does not show; "
                "convert it with astype, or make its categories known"
            )
    batch = read_batch(cells, part, query.time, query.weight)
    return stages.send(Run.of_whole(query, batch, 1).snapshot())


def _finish(
    stages: Stages, keys: list[KeyColumn], part: pd.DataFrame, plan: pd.DataFrame
) -> pd.DataFrame:
    table = stages.table(part, plan)
    (firsts,) = tables_in(plan, Topic.SAMPLE)
    # A key with a note of its type was spelled, since the partitions gave it several.
    found = zip(table.columns, firsts.schema, strict=False)
    columns = (arrow.text_typed(column) if field.metadata else column for column, field in found)
    return pandas_frame(table, stages.query.by, list(map(_key_series, columns, keys)))


def _declared(empty: pd.Series, name: Hashable) -> KeyColumn:
    """A column as the frame declares it, with no rows. Each partition is read to match."""
    dtype, unknown = empty.dtype, pa.nulls(0)
    if isinstance(dtype, pd.CategoricalDtype):
        if not has_known_categories(empty):
            return KeyColumn(name, pd.CategoricalDtype(), unknown)
        known = dtype.categories
        plain = known.dtype.kind in "biuf" or known.inferred_type in ("string", "empty")
        return KeyColumn(name, dtype, unknown, None if plain else known.sort_values())
    if dtype.kind == "O" and isinstance(dtype, np.dtype):
        return KeyColumn(name, dtype, unknown)
    if pa.types.is_nested((cells := _arrow(empty, name)).type):
        raise TypeError(f"the column {name!r} has the nested type {cells.type}; give plain values")
    if arrow.is_text(cells.type):  # Dask cannot give back views
        cells = arrow.workable(cells)
    return KeyColumn(name, pd.ArrowDtype(cells.type) if _is_arrow(dtype) else dtype, cells)


def _is_arrow(dtype: Any) -> bool:
    return isinstance(dtype, pd.ArrowDtype)


def _is_timed(declared: KeyColumn) -> bool:
    return pa.types.is_temporal(declared.cells.type) or isinstance(declared.dtype, pd.PeriodDtype)


def _cells(column: pd.Series, declared: KeyColumn) -> Any:
    if (categories := declared.objects) is not None:
        ranks = pd.Index(categories).get_indexer(column)
        if (column.notna().to_numpy() & (ranks < 0)).any():
            raise DataError(f"{declared.name!r} has a value that is not among its categories")
        return arrow.numbers(ranks, absent=ranks < 0)
    cells = _arrow(column, declared.name)
    if cells.null_count == len(cells):
        return pa.nulls(len(cells))
    # A float32 would otherwise read the same as a float64 that differs from it.
    kind = pa.float64() if pa.types.is_floating(cells.type) else cells.type
    return arrow.cast(cells, declared.cells.type if _is_timed(declared) else kind)


def _key_series(values: Any, declared: KeyColumn) -> pd.Series:
    values, dtype = arrow.contiguous(values), declared.dtype
    if pa.types.is_null(values.type):  # no partition had a key
        blank = pd.Series([], dtype=dtype)
        return blank.reindex(range(len(values))) if len(values) else blank
    if declared.objects is not None:
        return pandas_column(values, dtype, np.asarray(declared.objects))
    if isinstance(dtype, np.dtype) and dtype.kind in "biu":
        with suppress(pa.ArrowException):  # a partition may hold more than the frame's type can
            values = arrow.cast(values, declared.cells.type)
        return values.to_pandas()
    if values.type == pa.binary(16) and not _is_arrow(dtype):  # Python's bytes have no fixed width
        return pd.Series(pa.uuid().wrap_array(values).to_pylist(), dtype=object)
    exact = _is_timed(declared)
    return pandas_column(typed_like(values, declared.cells.type) if exact else values, dtype)


def _arrow(column: pd.Series, name: Hashable) -> Any:
    try:
        return arrow.without_runs(arrow.chunked(pa.array(column, from_pandas=True)))
    except (pa.ArrowException, OverflowError, TypeError) as error:
        raise TypeError(
            f"the column {name!r} must hold numbers, text or times, of one kind: {error}"
        ) from None
