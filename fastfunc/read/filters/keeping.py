"""Leaving rows out of a column. On text that mostly stays, this is much quicker than Arrow."""

import numpy as np
import pyarrow as pa

from fastfunc.read.columns import binary_column, unpack
from fastfunc.runtime.arrays import BoolArray, ByteArray, frozen
from fastfunc.runtime.arrow import call, numbers
from fastfunc.runtime.jit import Int32Array, Out, kernel, signed
from fastfunc.runtime.machine import LANES, copy_lanes


def only(column: pa.Array, kept: BoolArray) -> pa.Array:
    """The marked rows of any column."""
    if column.type != pa.binary() or column.null_count:
        return call("filter", column, numbers(kept))
    offsets, data = unpack(column)
    ends, out = np.empty(len(offsets), np.int32), np.empty(offsets[-1] - offsets[0] + LANES, "u1")
    rows = keep_cells(offsets, data, frozen(kept), ends, out)
    return binary_column(ends[: rows + 1], out, any_empty=False)


@kernel
def keep_cells(
    offsets: Int32Array,
    data: ByteArray,
    kept: BoolArray,
    ends: Out[Int32Array],
    out: Out[ByteArray],
) -> int:
    """Copy each run of kept cells in one piece, and count them. `out` has `LANES` to spare."""
    row = rows = to = ends[0] = 0
    while row < len(kept):
        first = signed(offsets[np.uint64(row)])
        while row < len(kept) and kept[np.uint64(row)]:
            row, rows = row + 1, rows + 1
            ends[np.uint64(rows)] = to + offsets[np.uint64(row)] - first
        last = signed(offsets[np.uint64(row)])
        at = first
        while at < last and at + LANES <= len(data):
            copy_lanes(data, at, out, to + at - first)
            at += LANES
        while at < last:
            out[to + at - first] = data[at]
            at += 1
        row, to = row + 1, to + last - first
    return rows
