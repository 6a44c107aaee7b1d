"""Any integer labels to codes 0, 1, 2… by first appearance."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from fastfunc.runtime.arrays import Array, ArrayOf, frozen, shortened
from fastfunc.runtime.hashing import BATCH, SEED, bits_for, hash_into
from fastfunc.runtime.jit import Int32Array, Label, Out, Uint32Array, kernel, loop
from fastfunc.runtime.machine import clear, prefetch

_ZERO, _ONE = np.uint64(0), np.uint64(1)
_FIRST_BITS, _GROWTH_BITS, _SPARSE_BITS = 14, 3, 20
# A hash table, the slots of a batch of labels, and the label of each code.
Numbering = tuple[Uint32Array, Uint32Array, ArrayOf[Label]]


def numbered(labels: Array) -> tuple[Array, Array]:
    """Each label's int32 code, and the label of each code."""
    wide = labels.dtype if labels.dtype.kind == "i" else np.int64
    codes, distinct = dense_codes(frozen(labels, wide), SEED)
    return codes, distinct.astype(labels.dtype, copy=False)


def dense_codes(labels: Array, seed: np.uint64) -> tuple[Int32Array, Array]:
    codes, tables = np.empty(len(labels), np.int32), growing_numberings(len(labels), labels.dtype)
    while (found := _number(labels, seed, numbering := next(tables), codes)) < 0:
        pass
    return codes, shortened(numbering[2], found)


def growing_numberings(labels: int, dtype: DTypeLike) -> Iterator[Numbering[Any]]:
    """Scratch for `number_labels`, ever larger. The first is small: most data has few symbols."""
    for bits in range(min(bits_for(8 * labels), _FIRST_BITS), 32, _GROWTH_BITS):
        distinct = np.empty((1 << bits) // (4 if bits < _SPARSE_BITS else 2), dtype)
        yield np.empty(1 << bits, np.uint32), np.empty(BATCH, np.uint32), distinct
    raise OverflowError("more than 2^30 distinct labels in one table")


@loop
def number_labels(labels: Array, seed: np.uint64, numbering: Numbering[Any], codes: Array) -> int:
    """Returns how many labels differ, or −1 if the numbering is too small for them."""
    table, slots, distinct = numbering
    clear(table)
    bits, mask, found = bits_for(len(table)), np.uint64(len(table) - 1), 0
    for start in range(_ZERO, np.uint64(len(labels)), BATCH):
        rows = min(BATCH, np.uint64(len(labels)) - start)
        hash_into(slots, labels, start, rows, bits, seed)
        for row in range(rows):
            prefetch(labels, start + row + BATCH)
            label, slot = labels[start + row], np.uint64(slots[row])
            # A slot holds a code plus one, and zero when free.
            entry = np.uint64(table[slot])
            while entry and distinct[entry - _ONE] != label:
                slot = (slot + _ONE) & mask
                entry = np.uint64(table[slot])
            if not entry:
                if found == len(distinct):
                    return -1
                distinct[found] = label
                found += 1
                table[slot], entry = found, np.uint64(found)
            codes[start + row] = entry - _ONE
    return found


@kernel
def _number(
    labels: ArrayOf[Label],
    seed: np.uint64,
    numbering: Out[Numbering[Label]],
    codes: Out[Int32Array],
) -> int:
    return number_labels(labels, seed, numbering, codes)
