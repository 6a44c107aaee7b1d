"""A dataframe's column of times."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.encode.containers import native
from fastfunc.errors import DataError
from fastfunc.runtime.arrays import BoolArray, IntArray
from fastfunc.runtime.arrow import (
    cast,
    chunked,
    fixed_values,
    is_text,
    null_mask,
    without_dictionary,
)
from fastfunc.runtime.warning import warn

_TEXT_ROWS = 1 << 20
_MICROSECONDS = {"s": 10**6, "ms": 10**3, "us": 1}
_FIRST_TIME, _LAST_TIME = -62_135_596_800 * 10**6, 253_402_300_800 * 10**6 - 1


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
    times = without_dictionary(times)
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


def _parsed(column: Any, name: Hashable) -> tuple[IntArray, BoolArray]:
    """Text and Unix times, read as the command reads them."""
    from fastfunc.read import timestamps as ts
    from fastfunc.read.times import to_utc
    from fastfunc.read.typed import column_stamps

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
            warn(
                f"{name!r} has numbers that, as Unix times, fall in the 1970s; "
                "if they are something else, convert the column to timestamps first"
            )
        times[rows] = np.where(absent[rows], 0, to_utc(stamps, None)[0])
    return times, absent
