"""Array types and small array routines that every layer shares."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike

Element = TypeVar("Element", bound=np.generic)
ArrayOf = np.ndarray[Any, np.dtype[Element]]
Array = ArrayOf[Any]
BoolArray = ArrayOf[np.bool_]
ByteArray = ArrayOf[np.uint8]
FloatArray = ArrayOf[np.float64]
IntArray = ArrayOf[np.int64]


def frozen(array: Array, dtype: DTypeLike | None = None) -> Array:
    """A contiguous, aligned, read-only view or copy: any array, made fit for a kernel to read."""
    view = np.asarray(array, dtype, order="C")
    flags = view.flags
    if flags.writeable or not flags.aligned:
        view = view.view() if flags.aligned else view.copy()
        view.setflags(write=False)
    return view


def offsets_of(lengths: Array) -> IntArray:
    """The m + 1 boundaries of m runs with these lengths."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def run_sums(values: Array, offsets: IntArray) -> IntArray:
    """The sum of each run of whole numbers. It is exact whenever that sum fits in 63 bits."""
    return np.diff(offsets_of(values)[offsets])


def run_positions(starts: IntArray, lengths: IntArray) -> IntArray:
    """The positions that the runs cover, one run after another."""
    packed = offsets_of(lengths)
    return np.repeat(starts - packed[:-1], lengths) + np.arange(packed[-1])


class Strings(NamedTuple):
    """String i is data[offsets[i]:offsets[i + 1]], as in Arrow."""

    offsets: Array
    data: ByteArray

    @classmethod
    def of(cls, items: Sequence[bytes]) -> "Strings":
        lengths = np.fromiter(map(len, items), np.int64, len(items))
        return cls(offsets_of(lengths), np.frombuffer(b"".join(items), np.uint8))


def joined(parts: Sequence[Array]) -> Array:
    """One or more arrays end to end. A single one is not copied."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def extended(array: Array, length: int) -> Array:
    """A longer copy, with anything in the new part."""
    longer = np.empty((length, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def shortened(array: Array, length: int) -> Array:
    """Shrink an array in place, which frees the rest of its memory. No view of it may exist."""
    array.resize(length, refcheck=False)
    return array


def places_of(codes: Array) -> IntArray:
    """For each code from 0 to the largest, all of which occur, one place where it stands."""
    places = np.empty(int(codes.max(initial=-1)) + 1, np.int64)
    places[codes] = np.arange(len(codes))
    return places
