"""Which columns of a dataframe to count, and reading its times and weights."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.count.pairs import exact_sum
from fastfunc.count.windows import Windows
from fastfunc.encode import whole
from fastfunc.encode.containers import native
from fastfunc.errors import DataError, UsageError
from fastfunc.runtime.arrays import BoolArray, IntArray, frozen
from fastfunc.runtime.arrow import cast, chunked, fixed_values, is_text, null_mask, take

Span = str | timedelta | None
_LISTED = 20
_TEXT_ROWS = 1 << 20
_MICROSECONDS = {"s": 10**6, "ms": 10**3, "us": 1}
_FIRST_TIME, _LAST_TIME = -62_135_596_800 * 10**6, 253_402_300_800 * 10**6 - 1


@dataclass(frozen=True)
class Query:
    value: Hashable
    by: tuple[Hashable, ...]
    time: Hashable | None
    weight: Hashable | None
    windows: Windows | None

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
    ) -> "Query":
        """A caller's arguments, for a frame with these columns."""
        windows = Windows.parse(window, step)
        several = isinstance(by, list) or (isinstance(by, tuple) and by not in columns)
        keys = by if several else () if by is None else (by,)
        if windows is not None and time is None and "time" not in columns:
            raise UsageError(f"window needs time, the name of a column of times{_listed(columns)}")
        optional = [("time", time), ("weight", weight)]
        named = [("value", value), *(("by", key) for key in keys)]
        for argument, name in named + [pair for pair in optional if pair[1] is not None]:
            if not isinstance(name, str | int | tuple | np.integer):
                raise TypeError(f"{argument} must name a column, not be a {type(name).__name__}")
            if name not in columns:
                raise UsageError(f"{argument}={name!r} is not a column{_listed(columns)}")
        time = None if windows is None else "time" if time is None else time
        return cls(value, tuple(dict.fromkeys(keys)), time, weight, windows)

    @property
    def columns(self) -> list[Any]:
        """Each column that is needed, once."""
        names = (self.value, *self.by, self.time, self.weight)
        return list(dict.fromkeys(name for name in names if name is not None))


def _listed(columns: Sequence[Hashable]) -> str:
    more = ", ..." * (len(columns) > _LISTED)
    return f". The frame has: {', '.join(map(repr, columns[:_LISTED]))}{more}"


def read_weights(column: Any, name: Hashable) -> IntArray:
    cells = whole.numeric(column, "weight")
    checked = whole.whole_numbers(cells, lambda row: f"the weight {name!r} in row {row}")[0]
    weights = frozen(checked, np.int64)
    check_total(exact_sum(weights))
    return weights


def check_total(samples: int) -> None:
    if samples >= whole.LIMIT:
        raise DataError("the weights add up to 2^63 or more; the limit is 2^63 − 1")


def read_times(column: Any, name: Hashable) -> tuple[IntArray, BoolArray | None]:
    """Microseconds since 1970, and the rows that have none. A time with no zone is in UTC."""
    try:
        cells = native(column, "time")
        times = pa.array(cells, from_pandas=True) if isinstance(cells, np.ndarray) else cells
    except (pa.ArrowException, OverflowError) as error:
        raise DataError(f"the column {name!r} does not hold times of one kind: {error}") from None
    times = chunked(times)
    if times.null_count == len(times):
        return np.zeros(len(times), np.int64), np.ones(len(times), bool)
    if pa.types.is_dictionary(times.type):
        times = chunked([take(part.dictionary, _indices(part)) for part in times.chunks])
    if pa.types.is_date(times.type):
        times = cast(times, pa.timestamp("ms"))
    if not pa.types.is_timestamp(times.type):
        return _parsed(times, name)
    ticks, absent = fixed_values(times, np.int64), null_mask(times)
    if absent is not None:
        ticks = np.where(absent, 0, ticks)
    if times.type.unit == "ns":
        return ticks // 1000, absent
    scale = _MICROSECONDS[times.type.unit]
    if (outside := (ticks < _FIRST_TIME // scale) | (ticks > _LAST_TIME // scale)).any():
        raise DataError(
            f"the time {name!r} in row {outside.argmax()} is not in the years 1 to 9999"
        )
    return ticks if scale == 1 else ticks * scale, absent


def _indices(categories: Any) -> IntArray:
    return fixed_values(cast(categories.indices, pa.int64()).fill_null(-1), np.int64)


def _parsed(column: Any, name: Hashable) -> tuple[IntArray, BoolArray]:
    """Text and Unix times, read as the command reads them."""
    from fastfunc.read import timestamps as ts
    from fastfunc.read.formats.parquet import column_stamps
    from fastfunc.read.times import to_utc

    kind = column.type
    tests = (is_text, pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    if not any(test(kind) for test in tests):
        raise TypeError(f"time must name a column of times, dates or text, but {name!r} is {kind}")
    faults = {
        ts.YEARLESS: "has no year",
        ts.AMBIGUOUS: "has a day and a month that could be swapped",
    }
    times, absent = np.empty(len(column), np.int64), np.empty(len(column), bool)
    for start in range(0, len(column), _TEXT_ROWS):
        rows = slice(start, start + _TEXT_ROWS)
        part = cast(column[rows], pa.binary()) if is_text(kind) else column[rows]
        stamps = column_stamps(pa.concat_arrays(part.chunks), None)[1]
        absent[rows] = stamps.kinds == ts.ABSENT
        if (bad := (stamps.kinds >= ts.YEARLESS) & ~absent[rows]).any():
            row = int(bad.argmax())
            raise DataError(
                f"the time {name!r} in row {start + row}, {str(column[start + row])[:60]!r}, "
                f"{faults.get(stamps.kinds[row], 'is in no known form')}; "
                "convert the column to timestamps first"
            )
        if (stamps.kinds == ts.DOUBTFUL).any():
            warnings.warn(
                f"{name!r} has numbers that, as Unix times, fall in the 1970s; "
                "if they are something else, convert the column to timestamps first",
                stacklevel=5,
            )
        times[rows] = np.where(absent[rows], 0, to_utc(stamps, None)[0])
    return times, absent
