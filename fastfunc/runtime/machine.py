"""Single machine operations that Numba has no spelling for.

Each body says in Python what the operation does. In a kernel, `native/operations.py` stands in.
"""

from typing import Any

import numpy as np

from fastfunc.runtime.arrays import Array, ByteArray

LANES = 32


def _as_bits(flags: Array) -> int:
    return sum(1 << place for place in np.flatnonzero(flags).tolist())


def load_word(data: ByteArray, at: Any) -> Any:
    """Eight bytes as one uint64, aligned or not."""
    return data[at : at + 8].view(np.uint64)[0]


def bits_above(array: Array, at: Any, limit: Any) -> Any:
    """A uint64 whose bit k tells whether array[at + k] > limit. A negative element is large."""
    return np.uint64(_as_bits(array[at : at + 64].view(f"u{array.itemsize}") > limit))


def matches(data: ByteArray, at: Any, byte: Any) -> int:
    """Bit k tells whether data[at + k] is `byte`."""
    return _as_bits(data[at : at + LANES] == byte)


def at_least(data: ByteArray, at: Any, byte: Any) -> int:
    """Bit k tells whether data[at + k] is `byte` or more."""
    return _as_bits(data[at : at + LANES] >= byte)


def differences(left: ByteArray, at: Any, right: ByteArray, to: Any) -> Any:
    """A uint64 whose bit k tells whether left[at + k] and right[to + k] differ."""
    return np.uint64(_as_bits(left[at : at + 64] != right[to : to + 64]))


def copy_lanes(source: ByteArray, at: Any, target: ByteArray, to: Any) -> None:
    target[to : to + LANES] = source[at : at + LANES]


def clear(array: Array) -> None:
    """Zero a contiguous array. Calling `np.zeros` instead would release and await the GIL."""
    array.fill(0)


def bits_set(word: Any) -> int:
    return (int(word) % 2**64).bit_count()


def trailing_zeros(word: Any) -> Any:
    """In a kernel, the result has the type of the word."""
    return (int(word) & -int(word) or 2**64).bit_length() - 1


def leading_zeros(word: Any) -> Any:
    """In a kernel, the result has the type of the word."""
    return 64 - (int(word) % 2**64).bit_length()


def prefetch(array: Array, index: Any) -> None:
    """Start loading an element into the cache. An index out of bounds is harmless."""


def folded_product(left: np.uint64, right: np.uint64) -> np.uint64:
    """The two halves of a 128-bit product, XORed: every bit depends on every input bit."""
    high, low = divmod(int(left) * int(right), 2**64)
    return np.uint64(high ^ low)
