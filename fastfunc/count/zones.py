"""A time zone's clock, made never to run backwards, so that it can cut time into windows.

When the real clock is put back, this one stops until it catches up. Times are in microseconds.
"""

import functools
from bisect import bisect_left
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from fastfunc.read.times.dating import find_zone
from fastfunc.runtime.arrays import IntArray

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_DAY = timedelta(days=1) // _MICROSECOND
# Changes are looked for a block of time at once. Python's dates end with the years 1 and 9999.
_BLOCK = 32 * _DAY
_FIRST_BLOCK, _LAST_BLOCK = -22_470, 91_650
_FEW_BLOCKS = 64
_ALWAYS = np.iinfo(np.int64).min


class ZoneClock:
    """A zone's clock, valid only around the times or readings in `near`.

    With a `period`, offsets from UTC are taken modulo that period. The clock then ignores a change
    by a whole number of periods.
    """

    def __init__(self, zone: str, near: Any, period: int | None = None) -> None:
        stretches = [found for block in _blocks_around(near) for found in _stretches(zone, block)]
        self._begins, offsets = np.array(stretches, np.int64).T.copy()
        self._ahead = offsets if period is None else -(-offsets % period)
        # What the clock had got to when each stretch began.
        ends = np.maximum.accumulate(self._begins[1:] + self._ahead[:-1])
        self._reached = np.append(_ALWAYS + 1, ends)
        self._begins[0] = _ALWAYS

    def offsets(self, times: Any) -> IntArray:
        """How far ahead of UTC the real clock is."""
        return self._ahead[np.searchsorted(self._begins[1:], times, "right")]

    def readings(self, times: Any) -> IntArray:
        stretch = np.searchsorted(self._begins[1:], times, "right")
        return np.maximum(times + self._ahead[stretch], self._reached[stretch] - 1)

    def moments(self, readings: Any) -> IntArray:
        """When the clock first shows each reading, or jumps over it."""
        stretch = np.searchsorted(self._reached[1:], readings, "right")
        return np.maximum(readings - self._ahead[stretch], self._begins[stretch])


def zone_name(zone: object, argument: str) -> str | None:
    """The one spelling of a zone, which Arrow also knows; None for UTC."""
    found = find_zone(str(zone), argument)
    return None if found == UTC else str(found).removeprefix("UTC") or None


def _blocks_around(times: Any) -> list[int]:
    """The blocks that hold these times, and their neighbours."""
    blocks = np.array([np.min(times), np.max(times)] if np.size(times) else [0, 0]) // _BLOCK
    is_short = blocks[1] - blocks[0] < _FEW_BLOCKS
    blocks = np.arange(blocks[0], blocks[1] + 1) if is_short else np.unique(times // _BLOCK)
    return np.unique(np.clip(blocks[:, None] + [-1, 0, 1], _FIRST_BLOCK, _LAST_BLOCK)).tolist()


@functools.lru_cache(maxsize=1 << 17)
def _stretches(zone: str, block: int) -> list[tuple[int, int]]:
    """When each stretch with one offset begins in a block, and that offset.

    `zoneinfo` does not list its changes. No zone has had two in a day, so a look each day will do.
    """
    rules = find_zone(zone)

    def offset(time: int) -> int:
        ahead = (_EPOCH + time * _MICROSECOND).astimezone(rules).utcoffset()
        return ahead // _MICROSECOND if ahead else 0

    start = block * _BLOCK
    found = [(start, offset(start))]
    for day in range(start, start + _BLOCK, _DAY):
        if (new := offset(day + _DAY)) != found[-1][1]:
            changed = bisect_left(range(day, day + _DAY), True, key=lambda at: offset(at) == new)
            found.append((day + changed, new))
    return found
