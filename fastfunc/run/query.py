"""The one description of what to count, and the step that applies it to a batch."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta, tzinfo
from functools import partial
from typing import Any

import numpy as np

from fastfunc.count.rows import Rows
from fastfunc.count.windows import Windows
from fastfunc.encode.arrow import arrow_symbols
from fastfunc.encode.containers import column_symbols
from fastfunc.encode.spelling import TextEncoder, stacked
from fastfunc.encode.symbols import Symbols
from fastfunc.errors import UsageError, shortened_list
from fastfunc.read.blocks import Batch
from fastfunc.read.names import TIME, candidates, resolve_fields, time_field
from fastfunc.report.table import FIELD
from fastfunc.runtime.arrow import numbers

Duration = str | timedelta | None
_LISTED = 20


@dataclass(frozen=True)
class Query:
    """The symbols in the column `value`, for each combination of keys and each window.

    With `more_values`, the columns are stacked, and a last key has the place of each one's column.
    """

    value: Any
    by: tuple[Any, ...] = ()
    time: Any = None
    weight: Any = None
    windows: Windows | None = None
    more_values: tuple[Any, ...] = field(default=(), kw_only=True)

    @classmethod
    def checked(
        cls,
        columns: Sequence[Hashable],
        value: Any,
        by: Any,
        time: Any,
        window: Duration,
        step: Duration,
        weight: Any,
        zone: str | tzinfo | None = None,
    ) -> "Query":
        """A caller's arguments, for a frame with these columns."""
        windows = Windows.parse(window, step, zone=zone)
        values, keys = _names(value, columns), () if by is None else _names(by, columns)
        if not values:
            raise UsageError("value must name at least one column")
        if windows is not None and time is None:
            named = [name for name in columns if isinstance(name, str)]
            time = time_field(TIME, named, "the frame", "time=")
            if not candidates(time, named):
                raise UsageError(
                    f"window needs time, the name of a column of times{_listed(columns)}"
                )
            (time,) = resolve_fields([time], named, "the frame")
        optional = [("time", time), ("weight", weight)]
        given = [("value", name) for name in values] + [("by", key) for key in keys]
        for argument, name in given + [pair for pair in optional if pair[1] is not None]:
            if not isinstance(name, str | int | tuple | np.integer):
                raise TypeError(f"{argument} must name a column, not be a {type(name).__name__}")
            if name not in columns:
                raise UsageError(f"{argument}={name!r} is not a column{_listed(columns)}")
        time = None if windows is None else time
        value, *more = dict.fromkeys(values)
        return cls(value, tuple(dict.fromkeys(keys)), time, weight, windows, more_values=(*more,))

    @property
    def values(self) -> tuple[Any, ...]:
        return (self.value, *self.more_values)

    @property
    def keys(self) -> tuple[Any, ...]:
        """The names of the keys of `rows`."""
        return (*self.by, FIELD) if self.more_values else self.by

    @property
    def fields(self) -> tuple[Any, ...]:
        """The columns of a batch."""
        return (*self.values, *self.by)

    @property
    def columns(self) -> list[Any]:
        """Each column that is needed, once."""
        names = (*self.fields, self.time, self.weight)
        return list(dict.fromkeys(name for name in names if name is not None))

    def rows(self, batch: Batch, encoders: Sequence[TextEncoder] = (), workers: int = 1) -> Rows:
        """The rows of a batch that add a sample. Any thread may call this.

        A batch that is one of many is quickest read with the `encoders` of their totals.
        """
        cells, key_cells = batch.columns[: len(self.values)], batch.columns[len(self.values) :]
        if encoders:
            read = encoders[0].read if self.more_values else encoders[0].read_values
            values = list(map(read, cells))
            keys = list(map(TextEncoder.read, encoders[1:], key_cells))
        else:
            values = list(map(partial(_value_symbols, workers=workers), self.values, cells))
            keys = [column_symbols(column, "by", workers) for column in key_cells]
        panes = None if self.windows is None else self.windows.panes(batch.times)
        rows = Rows(values[0], keys, panes, batch.weights)
        if self.more_values:
            places, again = np.divmod(np.arange(len(values) * batch.size), max(batch.size, 1))
            rows = rows.take(again)
            keys = [*rows.keys, arrow_symbols(numbers(places), FIELD, 1)]
            rows = replace(rows, symbols=stacked(values), keys=keys)
        masks = [rows.symbols.present(), None if rows.weights is None else rows.weights > 0]
        lacking = [mask for mask in masks if mask is not None]
        return rows.where(np.logical_and.reduce(lacking)) if lacking else rows


def _names(given: Any, columns: Sequence[Hashable]) -> Sequence[Any]:
    several = isinstance(given, list) or (isinstance(given, tuple) and given not in columns)
    return given if several else (given,)


def _value_symbols(name: Any, column: Any, workers: int) -> Symbols:
    try:
        return column_symbols(column, f"the column {name!r}", workers)
    except ValueError:
        raise TypeError(f"value={name!r} holds lists; give a column of plain values") from None


def _listed(columns: Sequence[Hashable]) -> str:
    return f". The frame has: {shortened_list(map(repr, columns), _LISTED)}"
