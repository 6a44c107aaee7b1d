"""The one description of what to count, and the step that applies it to a batch."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import timedelta, tzinfo
from typing import Any

import numpy as np

from fastfunc.count.rows import Rows
from fastfunc.count.windows import Windows
from fastfunc.encode.containers import column_symbols
from fastfunc.encode.spelling import TextEncoder
from fastfunc.encode.symbols import Symbols
from fastfunc.errors import UsageError
from fastfunc.read.blocks import Batch
from fastfunc.read.names import TIME, candidates, resolve_fields, time_field

Span = str | timedelta | None
_LISTED = 20


@dataclass(frozen=True)
class Query:
    """The symbols in the column `value`, for each combination of keys and each window."""

    value: Any
    by: tuple[Any, ...] = ()
    time: Any = None
    weight: Any = None
    windows: Windows | None = None

    @classmethod
    def checked(
        cls,
        columns: Sequence[Hashable],
        value: Any,
        by: Any,
        time: Any,
        window: Span,
        step: Span,
        weight: Any,
        zone: str | tzinfo | None = None,
    ) -> "Query":
        """A caller's arguments, for a frame with these columns."""
        windows = Windows.parse(window, step, zone=zone)
        several = isinstance(by, list) or (isinstance(by, tuple) and by not in columns)
        keys = by if several else () if by is None else (by,)
        if windows is not None and time is None:
            named = [name for name in columns if isinstance(name, str)]
            time = time_field(TIME, named, "the frame", "time=")
            if not candidates(time, named):
                raise UsageError(
                    f"window needs time, the name of a column of times{_listed(columns)}"
                )
            (time,) = resolve_fields([time], named, "the frame")
        optional = [("time", time), ("weight", weight)]
        given = [("value", value), *(("by", key) for key in keys)]
        for argument, name in given + [pair for pair in optional if pair[1] is not None]:
            if not isinstance(name, str | int | tuple | np.integer):
                raise TypeError(f"{argument} must name a column, not be a {type(name).__name__}")
            if name not in columns:
                raise UsageError(f"{argument}={name!r} is not a column{_listed(columns)}")
        time = None if windows is None else time
        return cls(value, tuple(dict.fromkeys(keys)), time, weight, windows)

    @property
    def fields(self) -> tuple[Any, ...]:
        """The columns of a batch."""
        return (self.value, *self.by)

    @property
    def columns(self) -> list[Any]:
        """Each column that is needed, once."""
        names = (*self.fields, self.time, self.weight)
        return list(dict.fromkeys(name for name in names if name is not None))

    def rows(self, batch: Batch, encoders: Sequence[TextEncoder] = (), workers: int = 1) -> Rows:
        """The rows of a batch that add a sample. Any thread may call this.

        A batch that is one of many is quickest read with the `encoders` of their totals.
        """
        if encoders:
            symbols, *keys = map(TextEncoder.read, encoders, batch.columns)
        else:
            symbols = self._value_symbols(batch.columns[0], workers)
            keys = [column_symbols(column, "by", workers) for column in batch.columns[1:]]
        panes = None if self.windows is None else self.windows.panes(batch.times)
        rows = Rows(symbols, keys, panes, batch.weights)
        masks = [symbols.present(), None if batch.weights is None else batch.weights > 0]
        lacking = [mask for mask in masks if mask is not None]
        return rows.where(np.logical_and.reduce(lacking)) if lacking else rows

    def _value_symbols(self, column: Any, workers: int) -> Symbols:
        try:
            return column_symbols(column, f"the column {self.value!r}", workers)
        except ValueError:
            raise TypeError(
                f"value={self.value!r} holds lists; give a column of plain values"
            ) from None


def _listed(columns: Sequence[Hashable]) -> str:
    more = ", ..." * (len(columns) > _LISTED)
    return f". The frame has: {', '.join(map(repr, columns[:_LISTED]))}{more}"
