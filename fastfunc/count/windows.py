"""Lengths of time as people write them, and windows of such lengths.

Window k starts when the clock reaches k × step, in UTC or in a zone. A pane is a stretch of time
whose moments all lie in the same windows, so each sample is counted once, in its pane, however
many windows overlap there.
"""

import re
from dataclasses import dataclass
from datetime import timedelta, tzinfo
from fractions import Fraction
from typing import Any

import numpy as np

from fastfunc.count.zones import ZoneClock, zone_name
from fastfunc.errors import DataError, UsageError
from fastfunc.runtime.arrays import Array, IntArray, offsets_of, run_positions

MOST_OVERLAP = 100_000
MOST_WINDOWS = 50_000_000
# Before and after every window.
EARLIEST, LATEST = -(1 << 61), 1 << 61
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


@dataclass(frozen=True)
class Windows:
    """Lengths and times are in microseconds, and times are since 1970 in UTC.

    In a time zone, steps of over an hour follow the local clock, so a day may have 23 or 25 hours.
    Shorter steps are only aligned with that clock, so a repeated hour gets separate windows.
    """

    length: int
    step: int
    zone: str | None = None

    @classmethod
    def parse(
        cls,
        window: str | timedelta | None,
        step: str | timedelta | None,
        prefix: str = "",
        zone: str | tzinfo | None = None,
    ) -> "Windows | None":
        """Check a caller's arguments, whose names start with `prefix` in messages."""
        zone_argument = f"{prefix}window-zone" if prefix else "window_zone"
        if window is None:
            for name, given in {f"{prefix}step": step, zone_argument: zone}.items():
                if given is not None:
                    raise UsageError(f"{name} needs {prefix}window")
            return None
        length = microseconds(window, f"{prefix}window")
        stride = length if step is None else microseconds(step, f"{prefix}step")
        if length > MOST_OVERLAP * stride:
            raise UsageError(f"{prefix}window may be at most {MOST_OVERLAP:,} times {prefix}step")
        return cls(length, stride, None if zone is None else zone_name(zone, zone_argument))

    @property
    def slides(self) -> bool:
        return self.length > self.step

    @property
    def extent(self) -> int:
        """About how long it is from a window's start until it has ended and the next has begun."""
        return max(self.length, self.step)

    @property
    def pane_limit(self) -> int:
        """No pane is this far from 0."""
        return LATEST // self.step

    def start_of(self, numbers: Any) -> Any:
        return self._moments(numbers * self.step)

    def end_of(self, numbers: Any) -> Any:
        """A time at which each window has ended, and no later one has."""
        return self._moments(numbers * self.step + self.length)

    def last_started(self, times: Any) -> Any:
        """The last window that has started at each time."""
        return self._readings(times) // self.step

    def first_open(self, times: Any) -> Any:
        """The first window that has not ended at each time."""
        first = (self._readings(times) - self.length) // self.step + 1
        if self.zone is None or not self.length <= HOUR < self.step:
            return first
        # A short window ends once its length has passed, even if the clock was put back.
        last = self.last_started(times)
        return np.maximum(first, last + (times - self.start_of(last) >= self.length))

    def panes(self, times: Any) -> IntArray:
        """The pane of each time, numbered by the sum of its first and last windows' numbers."""
        last = self.last_started(times)
        if self.length % self.step == 0:
            return 2 * last - (self.length // self.step - 1)
        return last + self.first_open(times)

    def covering(self, panes: IntArray) -> tuple[IntArray, IntArray]:
        """The first and last window of each pane. Between spaced windows, last = first − 1."""
        steps = self.length // self.step
        spread = steps - ((panes - steps) & 1)
        return (panes - spread) >> 1, (panes + spread) >> 1

    def _clock(self, zone: str, near: Any) -> ZoneClock:
        return ZoneClock(zone, near, self.step if self.step <= HOUR else None)

    def _readings(self, times: Any) -> Any:
        return times if self.zone is None else self._clock(self.zone, times).readings(times)

    def _moments(self, readings: Any) -> Any:
        return readings if self.zone is None else self._clock(self.zone, readings).moments(readings)


def windows_of_panes(
    windows: Windows, panes: IntArray, groups: Array, first: int, stop: int
) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """Every window from `first` to before `stop` that holds a pane of a group.

    Returns the order that sorts the panes by group and time; and for each window of a group its
    start, and the range of its panes in that order.
    """
    order = np.lexsort((panes, groups))
    lows, highs = windows.covering(panes[order])
    numbers, starts, stops = _pane_ranges(
        groups[order], np.maximum(lows, first), np.minimum(highs, stop - 1)
    )
    times = windows.start_of(numbers)
    if windows.zone is None:
        return order, times, starts, stops
    # If the clock jumps over a whole step, two windows would start at once. The later one stays.
    kept = times < windows.start_of(numbers + 1)
    return order, times[kept], starts[kept], stops[kept]


def _pane_ranges(
    groups: IntArray, lows: IntArray, highs: IntArray
) -> tuple[IntArray, IntArray, IntArray]:
    """Turn each pane's range of windows into each (group, window)'s number and range of panes."""
    fresh = lows.copy()  # the first window that no earlier pane of the group is in
    follows = np.flatnonzero(groups[1:] == groups[:-1]) + 1
    fresh[follows] = np.maximum(lows[follows], highs[follows - 1] + 1)
    lengths = np.maximum(highs - fresh + 1, 0)
    before = offsets_of(lengths)
    if before[-1] > MOST_WINDOWS:
        raise DataError(
            f"the result would have {before[-1]:,} rows, past the limit of {MOST_WINDOWS:,}: "
            "take a longer step or fewer keys"
        )
    first_rows = np.where(lows <= highs, before[:-1] - (fresh - lows), before[:-1])
    starts = np.repeat(np.arange(len(lows)), lengths)
    stops = np.searchsorted(first_rows, np.arange(before[-1]), side="right")
    return run_positions(fresh, lengths), starts, stops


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
