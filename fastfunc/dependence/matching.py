"""Recognising equal values in two columns that may differ in container and in type."""

import datetime as dt
from typing import Any

import numpy as np

from fastfunc.dependence.labels import numbered
from fastfunc.encode.containers import column_symbols
from fastfunc.encode.plain import object_symbols
from fastfunc.encode.symbols import Symbols
from fastfunc.runtime.arrays import Array

MISSING = -1
_ATTOSECONDS = {"as": 1, "fs": 10**3, "ps": 10**6, "ns": 10**9, "us": 10**12, "ms": 10**15} | {
    unit: seconds * 10**18
    for unit, seconds in {"s": 1, "m": 60, "h": 3600, "D": 86400, "W": 604800}.items()
}
_TIMES = (dt.date, dt.timedelta, np.datetime64, np.timedelta64)


def distinct_values(symbols: Symbols) -> tuple[Array, Any]:
    """Each entry's position among the distinct values, or MISSING; and those values."""
    codes, labels = numbered(symbols.labels)
    if symbols.missing is None:
        return codes, symbols.decode(labels)
    present = labels != symbols.missing
    return np.where(present, np.cumsum(present) - 1, MISSING)[codes], symbols.decode(
        labels[present]
    )


def match(first: Any, second: Any, workers: int) -> tuple[Array, Array]:
    """Codes from 0 for two NumPy or Arrow arrays with nothing missing, equal where values are.

    If the values of `first` are distinct, their codes are their positions.
    """
    if not isinstance(first, np.ndarray) and first.type == getattr(second, "type", None):
        import pyarrow as pa

        symbols = column_symbols(pa.chunked_array([first, second]), "values", workers)
    elif _concatenate_exactly(first, second):
        symbols = column_symbols(np.concatenate([first, second]), "values", workers)
    else:
        symbols = object_symbols(comparable(first) + comparable(second), "values")
    codes = numbered(symbols.labels)[0]
    return codes[: len(first)], codes[len(first) :]


def recoded(positions: Array, codes: Array) -> Array:
    """`codes` at these positions, with MISSING staying as it is."""
    return np.append(codes, MISSING)[positions]


def _concatenate_exactly(first: Any, second: Any) -> bool:
    if not (isinstance(first, np.ndarray) and isinstance(second, np.ndarray)):
        return False
    kinds = first.dtype.kind + second.dtype.kind
    return kinds in ("ii", "uu", "ff", "UU", "SS") or first.dtype == second.dtype != object


def comparable(values: Any) -> list[Any]:
    """Python objects that are equal, and hash alike, whichever library held the values."""
    if not isinstance(values, np.ndarray):
        import pyarrow as pa

        is_time = pa.types.is_temporal(values.type) and not pa.types.is_time(values.type)
        if not is_time:
            return values.to_pylist()
        values = values.to_numpy(zero_copy_only=False)
    items = list(values) if values.dtype.kind in "mM" else values.tolist()
    if not any(issubclass(kind, _TIMES) for kind in set(map(type, items))):
        return items
    return [_instant(item) if isinstance(item, _TIMES) else item for item in items]


def _instant(value: Any) -> Any:
    """A date or a duration in one unit, as a key that no value of another type equals."""
    if getattr(value, "tzinfo", None) is not None:
        value = value.astimezone(dt.UTC).replace(tzinfo=None)
    if hasattr(value, "to_numpy"):  # pandas keeps nanoseconds
        value = value.to_numpy()
    value = np.datetime64(value) if isinstance(value, dt.date) else value
    value = np.timedelta64(value) if isinstance(value, dt.timedelta) else value
    if value.dtype.kind == "M" and np.datetime_data(value.dtype)[0] in "YM":
        value = value.astype("M8[D]")
    unit, multiple = np.datetime_data(value.dtype)
    if unit not in _ATTOSECONDS:  # months have no fixed length
        return value
    return type(value), int(value.astype(np.int64)) * multiple * _ATTOSECONDS[unit]
