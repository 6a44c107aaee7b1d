"""A fingerprint for each string of a column.

Short strings have few different fingerprints between them. So each gets a signature that settles
its fingerprint, and only one string with each signature is counted in the usual way.
"""

from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.parted import PartedFingerprints
from fastfunc.count.strategies import GRAIN, Part, count
from fastfunc.count.streams import Streams
from fastfunc.encode.characters import StringColumn, character_labels, run_labels
from fastfunc.encode.codes import numbered
from fastfunc.errors import UsageError, whole_number
from fastfunc.runtime import arrow, scheduler
from fastfunc.runtime.arrays import Array, ByteArray, IntArray, frozen, offsets_of
from fastfunc.runtime.jit import Int32Array, Out, Uint64Array, kernel, signed

# The r-th field of a signature holds the number of symbols seen more than r times, which is at most
# SHORT // (r + 1). All ranks from _RANKS on share a last field, which voids the signature.
SHORT, _RANKS = 63, 16
_SHIFTS = offsets_of(np.array([(SHORT // (rank + 1)).bit_length() for rank in range(_RANKS)]))
_TERMS = frozen(1 << _SHIFTS[np.minimum(np.arange(SHORT), _RANKS)], np.uint64)
# A task's bytes. Signatures repeat more in a long task, but the labels of runs must fit the cache.
_SIGNED_BLOCK, _RUN_BLOCK = 1 << 24, 1 << 18


def checked_length(length: Any, name: str) -> int:
    if (length := whole_number(length, name)) < 1:
        raise UsageError(f"{name} must be at least 1, not {length}")
    return length


def count_strings(column: StringColumn, length: int, workers: int) -> Fingerprints:
    """The fingerprint of each string's runs of `length` symbols. A null has none."""
    cells, tasks, before = arrow.chunked(column.cells), [], 0
    if cells.nbytes < GRAIN * cells.num_chunks:
        cells = arrow.chunked(cells.combine_chunks())
    block = _SIGNED_BLOCK if length == 1 else _RUN_BLOCK
    share = max(workers // cells.num_chunks, 1)
    for chunk in cells.chunks:
        offsets, data = arrow.strings_of(chunk)
        for first, last in scheduler.split_by_cost(offsets, share, GRAIN, block):
            tasks.append((before + first, chunk[first:last], offsets[first : last + 1], data))
        before += len(chunk)

    def count_task(task: tuple[int, Any, Array, ByteArray]) -> Part:
        first, strings, offsets, data = task
        data, offsets, choices = frozen(data), frozen(offsets, np.int64), None
        starts, stops = offsets[:-1], offsets[1:]
        if strings.null_count:
            stops = np.where(arrow.present(strings), stops, starts)
        if length == 1:
            seen, signatures = np.zeros(256, np.uint8), np.empty(len(starts), np.int64)
            _sign_each(data, starts, stops, column.is_text, _TERMS, seen, signatures)
            choices, signatures = numbered(signatures)
            kept = np.empty(len(signatures), np.int64)
            place_codes(choices, kept)
            starts, stops = starts[kept], stops[kept]
        labels, bounds = character_labels(data, starts, stops, column.is_text)
        if length > 1:
            labels, bounds = run_labels(labels, bounds, length)
        found = count(Streams(labels, bounds, (len(starts),)), max(workers // len(tasks), 1))
        return Part((first, first + len(strings)), found, choices)

    return PartedFingerprints(scheduler.run(count_task, tasks, workers), column.shape)


@kernel
def _sign_each(
    data: ByteArray,
    starts: IntArray,
    stops: IntArray,
    is_text: bool,
    terms: Uint64Array,
    seen: Out[ByteArray],
    signatures: Out[IntArray],
) -> None:
    """A signature for each data[start:stop]. Equal signatures mean equal fingerprints.

    A string that is long, repeats a byte too often, or is text but not ASCII gets a unique one.
    """
    for string in range(np.uint64(len(starts))):
        start, stop = np.uint64(starts[string]), np.uint64(stops[string])
        signature, union = terms[_RANKS], np.uint8(0)
        if stop - start <= SHORT:
            signature = np.uint64(0)
            for at in range(start, stop):
                byte = data[at]
                rank = seen[byte]
                seen[byte] = rank + 1
                signature += terms[rank]
                union |= byte
            for byte in range(256):
                seen[byte] = 0
        is_void = signature >= terms[_RANKS] or (is_text and union >= 0x80)
        signatures[string] = -1 - signed(string) if is_void else signed(signature)


@kernel
def place_codes(codes: Int32Array, places: Out[IntArray]) -> None:
    """`places_of` as a kernel. In NumPy it would take a tenth of the time to count strings."""
    for place in range(np.uint64(len(codes))):
        places[np.uint32(codes[place])] = place
