"""The hash behind every table and partition. It places labels; it never decides equality."""

import os

import numpy as np

from fastfunc.runtime.arrays import Array
from fastfunc.runtime.jit import loop, signed
from fastfunc.runtime.machine import leading_zeros

# Drawn anew in each process, so that no input is slow every time. Results do not depend on it.
# Kernels take it as an argument: read as a global, it would be frozen into the cache.
SEED = np.uint64(int.from_bytes(os.urandom(8)))
# Labels in one partition share the high bits of their hash by this seed, so tables must use SEED.
PARTITION_SEED = np.uint64(int.from_bytes(os.urandom(8)))

# Rows that a kernel hashes at a time, before it goes back to use them.
BATCH = np.uint64(512)

_HALF, _LOW = np.uint64(32), np.uint64(0xFFFFFFFF)
_FIRST, _SECOND = np.uint64(0xD6E8FEB86659FD93), np.uint64(0x9E3779B97F4A7C15)


@loop
def mix(label: int, seed: np.uint64) -> np.uint64:
    """A hash whose high bits are well spread, even over labels in arithmetic progression."""
    product = (np.uint64(label) ^ seed) * _FIRST
    return (product ^ product >> np.uint64(32)) * _SECOND


@loop
def hash_into(
    slots: Array, labels: Array, start: np.uint64, rows: np.uint64, bits: int, seed: np.uint64
) -> None:
    """Hash `rows` labels to at most 32 bits each. In a loop of its own, this is vectorised.

    Unlike `mix` it multiplies only halves of words, which vector units do in one step. It needs a
    seed that is random in both halves.
    """
    shift = np.uint64(max(32 - bits, 0))
    for row in range(rows):
        word = np.uint64(labels[start + row]) ^ seed
        product = (word & _LOW) * (word >> _HALF)
        slots[row] = np.uint32((product ^ product >> _HALF) * (_SECOND >> _HALF)) >> shift


@loop
def bits_for(slots: int) -> int:
    """The fewest bits, at least one, that can index this many slots."""
    return 64 - leading_zeros(signed(slots - 1 if slots > 2 else 1))
