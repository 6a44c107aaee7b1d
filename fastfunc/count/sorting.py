"""Moving rows so that equal keys lie together. Rows with equal keys keep their order."""

import numpy as np

from fastfunc.runtime.arrays import Array, IntArray
from fastfunc.runtime.hashing import BATCH, bits_for, hash_into
from fastfunc.runtime.jit import kernel, loop
from fastfunc.runtime.machine import prefetch

_ZERO, _ONE = np.uint64(0), np.uint64(1)
_AHEAD = np.uint64(8)
_FIRST_BITS, _GROWTH_BITS, _SPARSE_BITS = 13, 3, 20


@kernel
def piece_sizes(keys: Array, bits: int, seed: np.uint64) -> IntArray:
    """How many keys fall in each of 2^bits pieces."""
    sizes, pieces = np.zeros(1 << bits, np.int64), np.empty(BATCH, np.uint32)
    for start in range(_ZERO, np.uint64(len(keys)), BATCH):
        rows = min(BATCH, np.uint64(len(keys)) - start)
        hash_into(pieces, keys, start, rows, bits, seed)
        for row in range(rows):
            sizes[pieces[row]] += 1
    return sizes


@kernel
def scatter(
    keys: Array, column: Array, bits: int, seed: np.uint64, cursors: IntArray, out: Array
) -> None:
    """Write each row of `column` at its key's piece's cursor, which then moves on."""
    pieces = np.empty(BATCH, np.uint32)
    for start in range(_ZERO, np.uint64(len(keys)), BATCH):
        rows = min(BATCH, np.uint64(len(keys)) - start)
        hash_into(pieces, keys, start, rows, bits, seed)
        for row in range(rows):
            piece = pieces[row]
            cursor = np.uint64(cursors[piece])
            out[cursor] = column[start + row]
            cursors[piece] = cursor + _ONE
            # The hardware cannot follow this many write streams by itself.
            prefetch(out, cursor + _AHEAD)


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
            label, slot = labels[start + row], np.uint64(slots[row])
            # A slot holds a code plus one, and zero when free.
            while table[slot] and distinct[np.uint64(table[slot]) - _ONE] != label:
                slot = (slot + _ONE) & mask
            if not table[slot]:
                if found == len(distinct):
                    return -1
                distinct[found] = label
                found += 1
                table[slot] = found
            codes[start + row] = table[slot] - 1
    return found


@kernel
def dense_codes(labels: Array, seed: np.uint64) -> tuple[Array, Array]:
    """Each label's int32 code, by order of first appearance, and the label of each code."""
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


@kernel
def code_sizes(codes: Array, groups: int) -> IntArray:
    sizes = np.zeros(groups, np.int64)
    for row in range(np.uint64(len(codes))):
        sizes[np.uint32(codes[row])] += 1
    return sizes


@kernel
def sort_by_code(codes: Array, sizes: IntArray, column: Array) -> None:
    """Reorder `column` in place, by a stable counting sort."""
    cursors, source, start = np.empty(len(sizes), np.uint64), column.copy(), 0
    for group in range(len(sizes)):
        cursors[group] = start
        start += sizes[group]
    for row in range(np.uint64(len(codes))):
        code = np.uint32(codes[row])
        column[cursors[code]] = source[row]
        cursors[code] += _ONE


@kernel
def gather_runs(values: IntArray, offsets: IntArray, runs: IntArray, out: IntArray) -> None:
    """Lay the chosen runs of `values` end to end in `out`."""
    written = _ZERO
    for run in runs:
        for position in range(np.uint64(offsets[run]), np.uint64(offsets[run + 1])):
            out[written] = values[position]
            written += _ONE
