"""`summarize` on a Dask dataframe."""

import json
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.dataframe.utils import has_known_categories

from fastfunc.count.query import Query, Span, read_times, read_weights
from fastfunc.dask.parcels import memos_of, no_parcels
from fastfunc.dask.reducing import reduce_rows
from fastfunc.dask.stages import Stages, each_partition
from fastfunc.encode.frames import pandas_column, pandas_frame
from fastfunc.errors import DataError
from fastfunc.estimate.method import Method
from fastfunc.report.table import Estimation
from fastfunc.runtime.arrow import cast, chunked, contiguous, numbers, text_typed


def summarize(
    frame: Any,
    value: Hashable,
    by: Hashable | Sequence[Hashable] | None = None,
    time: Hashable | None = None,
    window: Span = None,
    *,
    step: Span = None,
    weight: Hashable | None = None,
    method: str | Method = "jvhw",
    base: float | None = None,
    support: int | None = None,
    alpha: float | None = None,
    interval: float | None = None,
) -> Any:
    """`fastfunc.summarize`, lazily: a Dask dataframe with the same rows in the same order.

    No worker needs room for more than a few partitions, however large the alphabet or a key.

    >>> frame = dd.from_dict({"user": ["b", "a", "b"], "page": [1, 1, 2]}, npartitions=2)
    >>> summarize(frame, "page", by="user", method="mle", base=2).compute()
      user  n  distinct  coverage  entropy
    0    a  1         1       0.0      0.0
    1    b  2         2       0.0      1.0
    """
    if not isinstance(frame, dd.DataFrame):
        raise TypeError(
            f"frame must be a Dask dataframe, not {type(frame).__name__}; "
            "fastfunc.summarize takes the other kinds"
        )
    estimation = Estimation(method, base, support, alpha, interval, workers=1)
    query = Query.checked(list(frame.columns), value, by, time, window, step, weight)
    frame = frame[query.columns]
    stages = Stages(tuple(map(str, query.by)), query.windows, estimation, frame.npartitions)
    fields = [_Field.of(name, frame._meta[name]) for name in (value, *query.by)]
    job = _Job(query, fields, stages)
    counted = stages.counted(each_partition(job.reduce, frame))
    plan = each_partition(stages.plan, stages.offers(counted))
    meta = job.finish(no_parcels(), no_parcels())
    for place, name in enumerate(query.by):  # categories that were unknown still are
        meta.isetitem(place, frame._meta[name].reset_index(drop=True))
    return each_partition(job.finish, stages.gathered(counted, plan), plan, meta=meta)


@dataclass(frozen=True)
class _Field:
    """How one column goes to Arrow in every partition, and as a key comes back."""

    name: Hashable
    dtype: Any
    kind: Any = None  # its Arrow type, where that is to be stored as integers
    categories: Any = None  # sorted, where only they can say what a value is

    @classmethod
    def of(cls, name: Hashable, meta: pd.Series) -> "_Field":
        dtype = meta.dtype
        if isinstance(dtype, pd.CategoricalDtype):
            if not has_known_categories(meta):
                return cls(name, pd.CategoricalDtype())
            plain = dtype.categories.dtype.kind in "biuf"
            if plain or dtype.categories.inferred_type in ("string", "empty"):
                return cls(name, dtype)
            return cls(name, dtype, categories=dtype.categories.sort_values())
        if dtype.kind == "O" and isinstance(dtype, np.dtype):
            return cls(name, dtype)
        kind = _arrow(meta, name).type
        if pa.types.is_nested(kind):
            raise TypeError(f"the column {name!r} has the nested type {kind}; give plain values")
        by_ticks = pa.types.is_temporal(kind) or isinstance(dtype, pd.PeriodDtype)
        return cls(name, dtype, kind if by_ticks else None)

    def encode(self, column: pd.Series) -> Any:
        if self.categories is not None:
            ranks = self.categories.get_indexer(column)
            if (column.notna().to_numpy() & (ranks < 0)).any():
                raise DataError(f"{self.name!r} has a value that is not among its categories")
            return numbers(ranks, absent=ranks < 0)
        values = _arrow(column, self.name)
        if values.null_count == len(values):
            return pa.nulls(len(values))
        if self.kind is not None:
            return contiguous(cast(values, self.kind)).view(self._ticks)
        # A float32 would otherwise read the same as a float64 that differs from it.
        return cast(values, pa.float64()) if pa.types.is_floating(values.type) else values

    @property
    def _ticks(self) -> Any:
        return pa.int32() if self.kind.bit_width == 32 else pa.int64()

    def check_key(self, values: Any) -> None:
        """Refuse what could not be read back from its text."""
        kind = getattr(values.type, "value_type", values.type)
        if pa.types.is_duration(kind) or pa.types.is_time(kind) or hasattr(kind, "storage_type"):
            raise TypeError(
                f"the key {self.name!r} holds {kind}, which its dtype does not show; "
                "convert it with astype, or make its categories known"
            )

    def decode(self, values: Any, typed: bool, binary: bool) -> pd.Series:
        """`typed` says whether any partition had a key, and `binary` whether it was bytes."""
        values = contiguous(values)
        if not typed:
            blank = pd.Series([], dtype=self.dtype)
            return blank.reindex(range(len(values))) if len(values) else blank
        if self.categories is not None:
            return pandas_column(cast(values, pa.int64()), self.dtype, self.categories.to_numpy())
        if self.kind is not None:
            return pandas_column(cast(values, self._ticks).view(self.kind), self.dtype)
        if isinstance(self.dtype, pd.ArrowDtype):
            return pandas_column(cast(values, self.dtype.pyarrow_dtype), self.dtype)
        values = values if binary else text_typed(values)
        if isinstance(self.dtype, np.dtype) and self.dtype.kind in "biu":
            with suppress(pa.ArrowException):  # a partition may hold more than the frame's type can
                values = cast(values, pa.from_numpy_dtype(self.dtype))
            return values.to_pandas()
        return pandas_column(values, self.dtype)


def _arrow(column: pd.Series, name: Hashable) -> Any:
    try:
        return chunked(pa.array(column, from_pandas=True))
    except (pa.ArrowException, OverflowError, TypeError) as error:
        raise TypeError(
            f"the column {name!r} must hold numbers, text or times, of one kind: {error}"
        ) from None


@dataclass(frozen=True)
class _Job:
    query: Query
    fields: list[_Field]  # the value, then the keys
    stages: Stages

    def reduce(self, part: pd.DataFrame) -> pd.DataFrame:
        query, times, timeless, weights = self.query, None, None, None
        if query.time is not None:
            times, timeless = read_times(part[query.time], query.time)
        if query.weight is not None:
            weights = read_weights(part[query.weight], query.weight)
        columns = [field.encode(part[field.name]) for field in self.fields]
        for field, key in zip(self.fields[1:], columns[1:], strict=True):
            field.check_key(key)
        return reduce_rows(columns, times, timeless, weights, query.windows, self.stages.shards)

    def finish(self, part: pd.DataFrame, plan: pd.DataFrame) -> pd.DataFrame:
        table = self.stages.table(part, plan)
        memos, keys = list(map(json.loads, memos_of(plan))), []
        for place, field in enumerate(self.fields[1:]):
            typed, binary = (any(m[fact][place] for m in memos) for fact in ("types", "binary"))
            keys.append(field.decode(table.column(place), typed, binary))
        return pandas_frame(table, self.query.by, keys)
