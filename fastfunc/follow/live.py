"""Closing windows as time passes in a log. The outcome does not depend on how it is cut."""

import time
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fastfunc.count.windows import EARLIEST, HOUR, Windows
from fastfunc.read.blocks import Batch
from fastfunc.run.state import State
from fastfunc.runtime.arrays import IntArray, Out, frozen
from fastfunc.runtime.jit import kernel

_PATIENCE, _PATIENCE_WINDOWS = 6 * HOUR, 4
UNSET = -(1 << 60)
# Lines in a row that it takes to believe the first time, a likely jump, and any other jump.
TO_START, TO_JUMP, TO_LEAP = 2, 3, 100
LIKELY_GAP = 31 * 86_400 * 1_000_000


class Clock:
    """The time that one source has reached."""

    def __init__(self, patience: int, now: int) -> None:
        self._patience, self._state = patience, np.array([now, 0, 0, 0], np.int64)

    @property
    def now(self) -> int:
        return int(self._state[0])

    def readings(self, times: IntArray) -> IntArray:
        readings, wall = np.empty(len(times), np.int64), time.time_ns() // 1000
        advance_clock(frozen(times, np.int64), self._state, self._patience, wall, readings)
        return readings


class Live:
    """Counts into a state, and forgets each window when it closes.

    Just before that, `emit` is told the first window that stays open.
    """

    def __init__(self, state: State, lateness: int, emit: Callable[[int], None]) -> None:
        assert state.settings.windows is not None
        self._windows: Windows = state.settings.windows
        self._state, self._lateness, self._emit = state, lateness, emit

    def new_clock(self) -> Clock:
        windows, closed = self._windows, self._state.closed
        patience = max(_PATIENCE, _PATIENCE_WINDOWS * windows.extent)
        if closed == EARLIEST:
            return Clock(patience, UNSET)
        return Clock(patience, int(windows.end_of(closed - 1)))

    def add(self, rows: Batch, readings: IntArray) -> int:
        """Count rows, given the clock at each. Returns how many missed a window."""
        assert rows.times is not None
        closed = np.maximum(self._closed_at(readings), self._state.closed)
        first, last = self._windows.first_open(rows.times), self._windows.last_started(rows.times)
        late, wanted = (first < closed) & (first <= last), last >= closed
        # A row that is late for only some of its windows counts in the others, so those that it
        # missed have to go first.
        partly = np.flatnonzero(late & wanted)
        cuts = partly[np.diff(closed[partly], prepend=self._state.closed) > 0].tolist()
        for start, stop in pairwise([0, *cuts, len(closed)]):
            if start < stop:
                self._close(int(closed[start]))
                self._state.totals.add_batch(rows.where(wanted, slice(start, stop)))
        self._close(int(closed.max(initial=EARLIEST)))
        return int(late.sum())

    def advance(self, now: int) -> None:
        self._close(int(self._closed_at(np.array(now))))

    def _closed_at(self, readings: IntArray) -> IntArray:
        return np.where(
            readings == UNSET, EARLIEST, self._windows.first_open(readings - self._lateness)
        )

    def _close(self, stop: int) -> None:
        if stop > self._state.closed:
            self._emit(stop)
            self._state.close(stop)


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
