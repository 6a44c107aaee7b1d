"""The time that a log has reached, which a stray line does not move."""

from fastfunc.runtime.arrays import IntArray
from fastfunc.runtime.jit import kernel

UNSET = -(1 << 60)
# Lines in a row that it takes to believe the first time, a likely jump, and any other jump.
TO_START, TO_JUMP, TO_LEAP = 2, 3, 100
LIKELY_GAP = 31 * 86_400 * 1_000_000


@kernel
def advance_clock(
    times: IntArray, state: IntArray, patience: int, wall: int, readings: IntArray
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
