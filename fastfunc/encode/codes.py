"""Any integer labels to codes 0, 1, 2… by first appearance."""

import numpy as np

from fastfunc.runtime.arrays import Array, frozen
from fastfunc.runtime.hashing import BATCH, SEED, bits_for, hash_into
from fastfunc.runtime.jit import kernel, loop
from fastfunc.runtime.machine import prefetch

_ZERO, _ONE = np.uint64(0), np.uint64(1)
_FIRST_BITS, _GROWTH_BITS, _SPARSE_BITS = 14, 3, 20


def numbered(labels: Array) -> tuple[Array, Array]:
    """Each label's int32 code, and the label of each code."""
    wide = labels.dtype if labels.dtype == np.int32 else np.int64  # two variants to compile
    codes, distinct = dense_codes(frozen(labels, wide), SEED)
    return codes, distinct.astype(labels.dtype, copy=False)


@loop
def _number_labels(
    labels: Array,
    bits: int,
    seed: np.uint64,
    table: Array,
    slots: Array,
    distinct: Array,
    codes: Array,
) -> int:
    """Returns how many labels differ, or −1 if `distinct` filled up."""
    mask, found = np.uint64((1 << bits) - 1), 0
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
def dense_codes(labels: Array, seed: np.uint64) -> tuple[Array, Array]:
    codes, slots = np.empty(len(labels), np.int32), np.empty(BATCH, np.uint32)
    bits = min(bits_for(8 * len(labels)), _FIRST_BITS)
    while bits <= 31:
        table = np.zeros(1 << bits, np.uint32)
        distinct = np.empty(len(table) // (4 if bits < _SPARSE_BITS else 2), labels.dtype)
        found = _number_labels(labels, bits, seed, table, slots, distinct, codes)
        if found >= 0:
            return codes, distinct[:found].copy()
        bits += _GROWTH_BITS
    raise OverflowError("more than 2^30 distinct labels in one table")
