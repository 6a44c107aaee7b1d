"""Python values as JSON, for the plain types that can be stored without pickle."""

from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from ipaddress import IPv4Address, IPv6Address
from typing import Any
from uuid import UUID

import numpy as np

_UTF8 = ("utf-8", "surrogatepass")
# A tag, its type, and the ways to and from JSON. Subclasses come before their bases.
_CODECS: dict[str, tuple[Any, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "none": (type(None), lambda value: None, lambda saved: None),
    "bool": (bool | np.bool_, bool, bool),
    "datetime64": (np.datetime64, lambda v: _ticks(v), lambda s: np.datetime64(s[0], s[1])),
    "timedelta64": (np.timedelta64, lambda v: _ticks(v), lambda s: np.timedelta64(s[0], s[1])),
    "int": (int | np.integer, hex, lambda saved: int(saved, 16)),
    "float": (float | np.floating, lambda value: float(value).hex(), float.fromhex),
    "complex": (complex | np.complexfloating, lambda value: repr(complex(value)), complex),
    "str": (str, lambda v: v.encode(*_UTF8).hex(), lambda s: bytes.fromhex(s).decode(*_UTF8)),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "tuple": (tuple, lambda v: list(map(to_json, v)), lambda s: tuple(map(from_json, s))),
    "set": (frozenset, lambda v: list(map(to_json, v)), lambda s: frozenset(map(from_json, s))),
    "datetime": (datetime, datetime.isoformat, datetime.fromisoformat),
    "date": (date, date.isoformat, date.fromisoformat),
    "time": (time, time.isoformat, time.fromisoformat),
    "timedelta": (
        timedelta,
        lambda v: [v.days, v.seconds, v.microseconds],
        lambda s: timedelta(*s),
    ),
    "decimal": (Decimal, str, Decimal),
    "fraction": (Fraction, lambda v: [v.numerator, v.denominator], lambda s: Fraction(s[0], s[1])),
    "uuid": (UUID, str, UUID),
    "ipv4": (IPv4Address, str, IPv4Address),
    "ipv6": (IPv6Address, str, IPv6Address),
}


def _ticks(value: Any) -> list[Any]:
    unit, count = np.datetime_data(value.dtype)
    return [int(value.astype(np.int64)), f"{count}{unit}"]


def to_json(value: Any) -> list[Any]:
    """A tag and a payload, from which `from_json` makes an equal value."""
    for tag, (kind, encode, decode) in _CODECS.items():
        if isinstance(value, kind):
            saved = encode(value)
            if decode(saved) in {value}:
                return [tag, saved]
            break
    raise TypeError(
        f"{value!r}, a {type(value).__name__}, cannot be saved exactly without pickle; "
        "count it as a string or a number"
    )


def from_json(saved: list[Any]) -> Any:
    tag, payload = saved
    return _CODECS[tag][2](payload)
