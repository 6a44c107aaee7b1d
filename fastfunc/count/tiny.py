"""Fingerprints of very short streams, by comparing all pairs of samples.

The streams of a batch lie side by side, one in each vector lane. A stream's signature holds in its
r-th four bits the number of symbols seen more than r times, and so determines its fingerprint.
There are few signatures, so each fingerprint is written once and the streams point to it.
"""

import numpy as np

from fastfunc.count.tally import Written, longest_of, room_for
from fastfunc.runtime.arrays import Array, ArrayOf, IntArray
from fastfunc.runtime.buffers import aligned_array
from fastfunc.runtime.draws import STRIDE
from fastfunc.runtime.jit import Label, Out, kernel, loop, signed
from fastfunc.runtime.machine import clear, prefetch

TINY = 15  # the most that four bits can count
_SIGNATURES, _MOST_ENTRIES = 684, 5  # the partitions of 0 to 15, and their most distinct parts
_TABLE_BITS = 13
_LANES, _AT_ONCE = 128, 4
_ONE = np.uint64(1)


@loop
def _spread(labels: Array, offsets: IntArray, longest: int, columns: Array) -> None:
    """Put each stream in its lane. Past a stream's end, the lane holds anything."""
    lanes = len(offsets) - 1
    # Four at a time, as far as reading `longest` samples of each stays within the labels.
    grouped = lanes & -4 if offsets[lanes] + longest <= len(labels) else 0
    for lane in range(0, grouped, 4):
        a, b, c, d = offsets[lane], offsets[lane + 1], offsets[lane + 2], offsets[lane + 3]
        for sample in range(np.uint64(longest)):
            prefetch(labels, a)  # keeps LLVM from using slow scatter instructions
            place = sample * np.uint64(_LANES) + np.uint64(lane)
            four = (
                labels[np.uint64(a) + sample],
                labels[np.uint64(b) + sample],
                labels[np.uint64(c) + sample],
                labels[np.uint64(d) + sample],
            )
            for step in range(np.uint64(4)):
                columns[place + step] = four[step]
    for lane in range(grouped, lanes):
        for sample in range(offsets[lane + 1] - offsets[lane]):
            columns[sample * _LANES + lane] = labels[offsets[lane] + sample]


@loop
def _sign(
    columns: Array,
    lengths: IntArray,
    longest: int,
    ranks: IntArray,
    signatures: Array,
    labels: Array,
    ahead: int,
) -> None:
    """Sum each lane's signature from its samples' ranks: how many earlier samples equal each.

    Meanwhile, prefetch the next batch's labels, which start at `ahead`.
    """
    lanes = np.uint64(_LANES)
    for lane in range(lanes):
        signatures[lane] = 0
    for later in range(longest):
        for line in range(0, _LANES, 8):
            prefetch(labels, ahead + later * _LANES + line)
        current = np.uint64(later * _LANES)
        # The last group of earlier samples is filled up with the sample itself.
        for lane in range(lanes):
            ranks[lane] = -(-later % _AT_ONCE)
        for first in range(0, later, _AT_ONCE):
            for lane in range(lanes):
                rank = ranks[lane]
                for step in range(_AT_ONCE):
                    earlier = np.uint64(min(first + step, later) * _LANES)
                    rank += columns[earlier + lane] == columns[current + lane]
                ranks[lane] = rank
        for lane in range(lanes):
            signatures[lane] += np.uint64(later < lengths[lane]) << np.uint64(4 * ranks[lane])


@loop
def _append(signature: int, counts: IntArray, multiplicities: IntArray, written: int) -> int:
    for j in range(1, TINY + 1):
        exactly = (signature & 15) - (signature >> 4 & 15)
        if exactly:
            counts[written], multiplicities[written] = j, exactly
            written += 1
        signature >>= 4
    return written


def classify_tiny_streams(labels: Array, offsets: IntArray) -> tuple[IntArray, Written]:
    """The index of each stream's fingerprint, and the distinct fingerprints that it indexes."""
    index = np.empty(len(offsets) - 1, np.int64)
    columns = aligned_array(TINY * _LANES, labels.dtype)
    words = aligned_array(3 * _LANES + _SIGNATURES + 1, np.int64)
    table = np.empty(1 << _TABLE_BITS, np.uint16)
    ends, counts, multiplicities = out = room_for(_SIGNATURES, _SIGNATURES * _MOST_ENTRIES)
    found = _classify(labels, offsets, columns, words, table, index, out)
    return index, (ends[: found + 1], counts[: ends[found]], multiplicities[: ends[found]])


@kernel
def _classify(
    labels: ArrayOf[Label],
    offsets: IntArray,
    columns: Out[ArrayOf[Label]],
    words: Out[IntArray],
    table: Out[ArrayOf[np.uint16]],
    index: Out[IntArray],
    out: Out[Written],
) -> int:
    """Returns the number of distinct fingerprints. `table` hashes into the `known` signatures."""
    (ends, counts, multiplicities), longest = out, longest_of(offsets)
    lengths, ranks, unsigned = words[:_LANES], words[_LANES:], words[2 * _LANES :].view(np.uint64)
    signatures, known = unsigned[:_LANES], unsigned[_LANES:]
    clear(columns)
    clear(lengths)
    clear(table)
    found, mask = 0, np.uint64((1 << _TABLE_BITS) - 1)
    for first in range(0, len(index), _LANES):
        bounds = offsets[first : first + _LANES + 1]
        lanes = np.uint64(len(bounds) - 1)
        for lane in range(lanes):
            lengths[lane] = bounds[lane + _ONE] - bounds[lane]
        _spread(labels, bounds, longest, columns)
        _sign(columns, lengths, longest, ranks, signatures, labels, bounds[lanes])
        for lane in range(lanes):
            signature = signatures[lane]
            slot = signature * STRIDE >> np.uint64(64 - _TABLE_BITS)
            while table[slot] and known[table[slot]] != signature:
                slot = (slot + _ONE) & mask
            if not table[slot]:
                ends[found + 1] = _append(signed(signature), counts, multiplicities, ends[found])
                found += 1
                table[slot], known[found] = found, signature
            index[np.uint64(first) + lane] = table[slot] - 1
    return found
