"""Working arrays: aligned ones, and large ones whose memory the next call can use again.

Faulting in fresh pages can take longer than the work done in them, above all on virtual machines.
A spare block is marked as free, so the system takes it back whenever it needs the memory.
"""

import contextlib
import mmap
import weakref
from collections import deque
from typing import SupportsIndex

import numpy as np
from numpy.typing import DTypeLike

from fastfunc.runtime.arrays import Array

# The allocator reuses smaller blocks by itself, and larger ones are too much to keep.
SMALLEST, LARGEST = 1 << 25, 1 << 29
_LINE = 64
_spares: deque[mmap.mmap] = deque(maxlen=4)


def working_array(length: int, dtype: DTypeLike) -> Array:
    """Like `np.empty`: write all of it before reading any."""
    size = length * np.dtype(dtype).itemsize
    if not (SMALLEST <= size <= LARGEST and hasattr(mmap, "MADV_FREE")):
        return np.empty(length, dtype)
    block = _spare(size) or _fresh(size)
    array = np.frombuffer(block, dtype, length)
    weakref.finalize(array, _keep, block)  # every view holds `array`, so this waits for them all
    return array


def aligned_array(length: SupportsIndex, dtype: DTypeLike) -> Array:
    """Like `np.empty`, but from the start of a cache line, so that no vector straddles two."""
    memory = np.empty(int(length) * np.dtype(dtype).itemsize + _LINE, np.uint8)
    return np.frombuffer(memory, dtype, length, -memory.ctypes.data % _LINE)


def drop_spares() -> None:
    _spares.clear()


def _spare(size: int) -> mmap.mmap | None:
    with contextlib.suppress(IndexError):  # none is left, or another thread took it
        while True:
            if size <= len(block := _spares.pop()) <= 2 * size:
                return block
    return None


def _fresh(size: int) -> mmap.mmap:
    try:
        block = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    except OSError:
        raise MemoryError(f"cannot allocate {size:,} bytes") from None
    with contextlib.suppress(AttributeError, OSError):
        block.madvise(mmap.MADV_HUGEPAGE)
    return block


def _keep(block: mmap.mmap) -> None:
    with contextlib.suppress(OSError):
        block.madvise(mmap.MADV_FREE)
        _spares.append(block)
