"""Weights remembered by (n, f_1, j). Short streams ask for the same few over and over."""

import numpy as np

from fastfunc.runtime.arrays import FloatArray, IntArray
from fastfunc.runtime.jit import helper, loop

_FIELD_BITS = 21
_MOST_SLOTS = 1 << 14
_MOST_ERAS = 1 << 20
_UNKEPT = -1


@helper
def new_memo(entries: int) -> tuple[IntArray, FloatArray]:
    """Tags and weights, in a size that suits a call on this many entries."""
    slots = 1
    while slots < min(entries, _MOST_SLOTS):
        slots *= 2
    return np.zeros(slots, np.int64), np.empty(slots, np.float64)


@loop
def recall(tags: IntArray, n: int, singletons: int, j: int) -> tuple[np.uint64, bool]:
    """The weight's slot, and whether it is there. If not, the caller must store it there."""
    slot = np.uint64(n * 1571 + singletons * 37 + j) & np.uint64(len(tags) - 1)
    if n >= 1 << _FIELD_BITS:
        tags[slot] = _UNKEPT
        return slot, False
    tag = (n << _FIELD_BITS | singletons) << _FIELD_BITS | j
    if tags[slot] == tag:
        return slot, True
    tags[slot] = tag
    return slot, False


@loop
def support_era(tags: IntArray, supports: FloatArray, stream: int, era: int) -> int:
    """A small number that stands for the support in a memo: it moves on when the support does."""
    if stream == 0 or supports[stream] == supports[stream - 1]:
        return era
    if era < _MOST_ERAS:
        return era + 1
    for slot in range(len(tags)):
        tags[slot] = 0
    return 0
