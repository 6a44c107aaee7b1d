"""Lengths of time as people write them."""

import re
from datetime import timedelta
from fractions import Fraction

from fastfunc.errors import UsageError

SECOND = 1_000_000
HOUR = 3600 * SECOND
_UNITS = {
    7 * 24 * HOUR: ("w", "week", "weeks"),
    24 * HOUR: ("d", "day", "days"),
    HOUR: ("h", "hr", "hrs", "hour", "hours"),
    60 * SECOND: ("m", "min", "mins", "minute", "minutes"),
    SECOND: ("s", "sec", "secs", "second", "seconds"),
    1000: ("ms",),
    1: ("us",),
}
_LENGTHS = {name: length for length, names in _UNITS.items() for name in names}
_PART = re.compile(r"(\d{1,20}(?:\.\d{1,20})?|\.\d{1,20}) *([A-Za-z]+) *", re.ASCII)
_LONGEST = 36_525 * 24 * HOUR


def microseconds(duration: str | timedelta, name: str, zero: bool = False) -> int:
    """A duration such as "90s", "1.5h" or "1h30m". `name` is for messages; `zero` allows 0.

    >>> microseconds("1m30s", "window")
    90000000
    """
    if isinstance(duration, timedelta):
        length = Fraction(duration // timedelta(microseconds=1))
    elif isinstance(duration, str):
        length = _parse(duration.strip(), name)
    else:
        raise TypeError(f"{name} must be text such as '10m', or a timedelta, not {duration!r}")
    if length.denominator != 1 or not (0 if zero else 1) <= length <= _LONGEST:
        least = "0" if zero else "1us"
        raise UsageError(f"{name} must be whole microseconds from {least} to 100 years: {duration}")
    return int(length)


def _parse(text: str, name: str) -> Fraction:
    if text == "0":
        return Fraction(0)
    parts = _PART.findall(text)
    # Elsewhere a capital M means a month.
    known = all(unit != "M" and unit.lower() in _LENGTHS for _, unit in parts)
    if not parts or not known or _PART.sub("", text):
        raise UsageError(
            f"{name} must be a number and a unit (ms, s, m for minutes, h, d or w), "
            f"such as 10m or 1h30m, not {text!r}"
        )
    return sum((Fraction(number) * _LENGTHS[unit.lower()] for number, unit in parts), Fraction(0))


def spell(length: int) -> str:
    """Microseconds in the largest unit that divides them.

    >>> spell(90 * 60 * SECOND)
    '90m'
    """
    unit = next(unit for unit in _UNITS if length % unit == 0) if length else SECOND
    return f"{length // unit}{_UNITS[unit][0]}"
