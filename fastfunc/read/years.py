"""The year of times that have none, as in syslog."""

from fastfunc.read.timestamps import (
    DAY_LENGTH,
    NO_LEAP_DAY,
    STAND_IN_YEAR,
    YEARLESS,
    days_before,
    is_leap,
)
from fastfunc.runtime.arrays import ByteArray, IntArray
from fastfunc.runtime.jit import kernel

_LEAP_DAY = 59


@kernel
def assign_years(kinds: ByteArray, times: IntArray, calendar: IntArray) -> None:
    """Give each `YEARLESS` time the year that follows from those before it.

    `calendar` holds the year and the day of the latest time, then the same from before the latest
    jump, so that the log can come back from a stray date. A day of -1 is none.
    """
    stand_in = days_before(STAND_IN_YEAR, 1)
    for row in range(len(kinds)):
        if kinds[row] != YEARLESS:
            continue
        day = times[row] // DAY_LENGTH - stand_in
        year, latest = calendar[0], calendar[1]
        if latest >= 0 and abs(day - latest) > 31:
            if calendar[3] >= 0 and abs(day - calendar[3]) <= 2:
                year = calendar[2]
            elif day - latest < -183:
                year += 1
            elif day - latest > 334:
                year -= 1
            calendar[2], calendar[3] = calendar[0], latest
        elif calendar[3] >= 0 and 2 < (day - calendar[3]) % 366 < 31:
            calendar[3] = -1  # the log has moved on, and next passes that day a year later
        calendar[0], calendar[1] = year, day
        if day == _LEAP_DAY and not is_leap(year):
            kinds[row] = NO_LEAP_DAY
        lost = day > _LEAP_DAY and not is_leap(year)
        times[row] += (days_before(year, 1) - stand_in - lost) * DAY_LENGTH
