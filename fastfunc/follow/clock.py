"""The time that a live log has reached, which a stray date must not move."""

import time

import numpy as np

from fastfunc.count.windows import EARLIEST, HOUR, Windows
from fastfunc.runtime.arrays import IntArray, frozen
from fastfunc.runtime.jit import Out, kernel

# A line further ahead of the clock than the longer of these may have a wrong time.
_PATIENCE, _PATIENCE_WINDOWS = 6 * HOUR, 4
UNSET = -(1 << 60)
# Lines in a row that it takes to believe the first time, a likely jump, and any other jump.
# A likely jump stays out of the future, and either is at most LIKELY_GAP or lands near the present.
TO_START, TO_JUMP, TO_LEAP = 2, 3, 100
LIKELY_GAP = 31 * 86_400 * 1_000_000


class Clock:
    """The time that one source has reached."""

    def __init__(self, windows: Windows, closed: int) -> None:
        """It starts at the end of the last window before `closed`, if there is one."""
        now = UNSET if closed == EARLIEST else int(windows.end_of(closed - 1))
        self._patience = max(_PATIENCE, _PATIENCE_WINDOWS * windows.extent)
        self._state = np.array([now, 0, 0, 0], np.int64)

    @property
    def now(self) -> int:
        return int(self._state[0])

    def readings(self, times: IntArray) -> IntArray:
        readings, wall = np.empty(len(times), np.int64), time.time_ns() // 1000
        advance_clock(frozen(times, np.int64), self._state, self._patience, wall, readings)
        return readings


@kernel
def advance_clock(
    times: IntArray, state: Out[IntArray], patience: int, wall: int, readings: Out[IntArray]
) -> None:
    """Write the clock after each line. A time more than `patience` ahead of it is in doubt.

    `state` is the clock, then the number, the least and the greatest of the times in doubt.
    """
    now, doubted, least, greatest = state[0], state[1], state[2], state[3]
    for row in range(len(times)):
        time = times[row]
        if time <= now + patience:
            now, doubted = max(now, time), 0
        else:
            least = min(least, time) if doubted else time
            greatest = max(greatest, time) if doubted else time
            doubted += 1
            likely = least <= wall + patience and (
                least - now <= LIKELY_GAP or least >= wall - patience
            )
            if doubted >= (TO_START if now == UNSET else TO_JUMP if likely else TO_LEAP):
                now, doubted = greatest if greatest <= least + patience else least, 0
        readings[row] = now
    state[0], state[1], state[2], state[3] = now, doubted, least, greatest
