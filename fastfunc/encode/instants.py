"""The rule for comparing two samples: any two times are equal if they are the same instant."""

import datetime as dt
from dataclasses import replace
from typing import Any

import numpy as np

from fastfunc.encode.encoder import Encoder
from fastfunc.encode.symbols import Symbols
from fastfunc.encode.values import Values

_ATTOSECONDS = {"as": 1, "fs": 10**3, "ps": 10**6, "ns": 10**9, "us": 10**12, "ms": 10**15} | {
    unit: seconds * 10**18
    for unit, seconds in {"s": 1, "m": 60, "h": 3600, "D": 86400, "W": 604800}.items()
}
_TIMES = (dt.date, dt.timedelta, np.datetime64, np.timedelta64)


def matched(first: Symbols, second: Symbols) -> Symbols:
    """The entries of two columns end to end, whatever their containers and types."""
    encoder, labels = _InstantEncoder(), np.empty(0, np.int64)
    for symbols in (first, second):
        chunk = encoder.chunk(symbols)
        wider = encoder.admitting(chunk, labels.view, "values")
        encoder, labels = wider, np.append(wider.relabel(encoder, labels), wider.encode(chunk))
    return encoder.symbols(labels)


class _InstantEncoder(Encoder):
    def _generalised(self, values: Values) -> Any:
        if values.family == "time of day":  # Python's times stop at microseconds
            values = replace(values, data=values.data.astype("m8[us]"))
        is_time = values.family in ("time", "zoned time", "duration")
        items = list(values.data) if is_time else values.objects()
        if not any(issubclass(kind, _TIMES) for kind in set(map(type, items))):
            return items
        return [_instant(item) if isinstance(item, _TIMES) else item for item in items]

    def _keys(self, values: Values) -> Any:
        return values.data if values.family == "time of day" else values.as_keys()

    def _check_mixing(self, new: Values, name: str) -> None:
        return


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
