"""Fingerprints of very short streams, by comparing all pairs of samples.

The streams of a batch lie side by side, one in each vector lane. A stream's signature holds in its
r-th four bits the number of symbols seen more than r times, and so determines its fingerprint.
There are few signatures, so each fingerprint is written once and the streams point to it.
"""

import numpy as np

from fastfunc.count.tally import longest_run
from fastfunc.runtime.arrays import Array, IntArray
from fastfunc.runtime.hashing import mix
from fastfunc.runtime.jit import kernel, loop, signed
from fastfunc.runtime.machine import prefetch

TINY = 15  # the most that four bits can count
_SIGNATURES, _MOST_ENTRIES = 684, 5  # the partitions of 0 to 15, and their most distinct parts
_TABLE_BITS = 13
_LANES = 64
_ONE, _FOUR, _AHEAD = np.uint64(1), np.uint64(4), np.uint64(1024)


@loop
def _sign(columns: Array, lengths: IntArray, longest: int, terms: Array, signatures: Array) -> None:
    for lane in range(_LANES):
        signatures[lane] = 0
    for later in range(longest):
        for lane in range(_LANES):
            terms[lane] = later < lengths[lane]
        for earlier in range(later):
            for lane in range(_LANES):
                repeat = columns[earlier * _LANES + lane] == columns[later * _LANES + lane]
                terms[lane] = terms[lane] << _FOUR if repeat else terms[lane]
        for lane in range(_LANES):
            signatures[lane] += terms[lane]


@loop
def _append(signature: int, counts: IntArray, multiplicities: IntArray, written: int) -> int:
    for j in range(1, TINY + 1):
        exactly = (signature & 15) - (signature >> 4 & 15)
        if exactly:
            counts[written], multiplicities[written] = j, exactly
            written += 1
        signature >>= 4
    return written


@kernel
def classify_tiny_streams(
    labels: Array, offsets: IntArray
) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """Each stream's position among the distinct fingerprints; then those, as three arrays."""
    streams, longest = len(offsets) - 1, longest_run(offsets)
    index = np.empty(streams, np.int64)
    columns, lengths = np.zeros(TINY * _LANES, labels.dtype), np.zeros(_LANES, np.int64)
    terms, signatures = np.empty(_LANES, np.uint64), np.empty(_LANES, np.uint64)
    table, known = np.zeros(1 << _TABLE_BITS, np.uint16), np.empty(_SIGNATURES + 1, np.uint64)
    ends = np.zeros(_SIGNATURES + 1, np.int64)
    counts = np.empty(_SIGNATURES * _MOST_ENTRIES, np.int64)
    multiplicities = np.empty(len(counts), np.int64)
    found, mask = 0, np.uint64(len(table) - 1)
    for first in range(np.uint64(0), np.uint64(streams), np.uint64(_LANES)):
        lanes = min(np.uint64(_LANES), np.uint64(streams) - first)
        for lane in range(lanes):
            start, stop = np.uint64(offsets[first + lane]), np.uint64(offsets[first + lane + _ONE])
            lengths[lane] = stop - start
            for sample in range(stop - start):
                # This also keeps LLVM from using scatter instructions, which are slower.
                prefetch(labels, start + sample + _AHEAD)
                columns[sample * np.uint64(_LANES) + lane] = labels[start + sample]
        _sign(columns, lengths, longest, terms, signatures)
        for lane in range(lanes):
            signature = signatures[lane]
            slot = mix(signature, _ONE) >> np.uint64(64 - _TABLE_BITS)
            while table[slot] and known[table[slot]] != signature:
                slot = (slot + _ONE) & mask
            if not table[slot]:
                ends[found + 1] = _append(signed(signature), counts, multiplicities, ends[found])
                found += 1
                table[slot], known[found] = found, signature
            index[first + lane] = table[slot] - 1
    return index, ends[: found + 1], counts[: ends[found]], multiplicities[: ends[found]]
