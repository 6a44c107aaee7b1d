"""Counts as runs of bytes that can be cut between shards and joined again by concatenation.

A record is an owner (a byte string), a symbol and a count:

    size + 1, owner's bytes     or 0, for the owner of the record before
    size + 1, symbol's bytes    or 0, and then a whole number in 8 bytes
    count

Sizes and counts take 7 bits a byte, lowest first. Hashes here have a fixed seed: every process
must send a pair to the same shard. They place pairs, and never decide equality.
"""

import numpy as np

from fastfunc.runtime.arrays import Array, ByteArray, IntArray
from fastfunc.runtime.hashing import mix
from fastfunc.runtime.jit import kernel, loop, signed
from fastfunc.runtime.machine import folded_product, load_word

_SEED, _ODD = np.uint64(0x243F6A8885A308D3), np.uint64(0xC2B2AE3D27D4EB4F)
_HALF = np.uint64(32)
_ZERO, _MINUS = ord("0"), ord("-")
_LARGEST = np.uint64((1 << 63) - 1)


@kernel
def hash_strings(offsets: IntArray, data: ByteArray, skipped: int) -> IntArray:
    """A hash of each string, without its first `skipped` bytes."""
    hashes = np.empty(len(offsets) - 1, np.int64)
    for row in range(len(hashes)):
        at, stop = offsets[row] + skipped, offsets[row + 1]
        state, rest = mix(stop - at, _SEED), np.uint64(0)
        while at + 8 <= stop:
            state = folded_product(state ^ load_word(data, at), _ODD)
            at += 8
        for byte in range(at, stop):
            rest = rest << np.uint64(8) | np.uint64(data[byte])
        hashes[row] = signed(folded_product(state ^ rest, _ODD))
    return hashes


@kernel
def read_numbers(offsets: IntArray, data: ByteArray, words: IntArray) -> Array:
    """Mark the strings that are not an int64 as `str` writes it. The others go into `words`."""
    is_text = np.ones(len(words), np.bool_)
    for row in range(len(words)):
        at, stop = offsets[row], offsets[row + 1]
        negative = at < stop and data[at] == _MINUS
        at += negative
        if not 0 < stop - at <= 19 or (data[at] == _ZERO and (negative or stop - at > 1)):
            continue
        size = np.uint64(0)
        while at < stop and 0 <= signed(data[at]) - _ZERO <= 9:
            size = size * np.uint64(10) + np.uint64(signed(data[at]) - _ZERO)
            at += 1
        if at == stop and size <= _LARGEST + np.uint64(negative):
            words[row], is_text[row] = -signed(size) if negative else signed(size), False
    return is_text


@kernel
def spread(hashes: IntArray, runs: IntArray, words: IntArray, shards: int) -> Array:
    """The shard of each pair, from its run's hash and its own word."""
    places = np.empty(len(words), np.int32)
    for run in range(len(hashes)):
        seed = mix(hashes[run], _SEED)
        for pair in range(np.uint64(runs[run]), np.uint64(runs[run + 1])):
            places[pair] = (mix(words[pair], seed) >> _HALF) * np.uint64(shards) >> _HALF
    return places


@loop
def _put_number(out: ByteArray, at: int, number: int) -> int:
    """Each `_put` only measures if `out` is empty. It returns the place after what it wrote."""
    while number > 127:
        if len(out):
            out[np.uint64(at)] = number & 127 | 128
        at, number = at + 1, number >> 7
    if len(out):
        out[np.uint64(at)] = number
    return at + 1


@loop
def _copy(source: ByteArray, start: int, size: int, out: ByteArray, at: int) -> None:
    for byte in range(np.uint64(size)):
        out[np.uint64(at) + byte] = source[np.uint64(start) + byte]


@loop
def _put_string(out: ByteArray, at: int, offsets: IntArray, data: ByteArray, entry: int) -> int:
    size = offsets[entry + 1] - offsets[entry]
    at = _put_number(out, at, size + 1)
    if len(out):
        _copy(data, offsets[entry], size, out, at)
    return at + size


@loop
def _put_word(out: ByteArray, at: int, word: int) -> int:
    at = _put_number(out, at, 0)
    if len(out):
        for byte in range(8):
            out[np.uint64(at + byte)] = word >> 8 * byte & 255
    return at + 8


@kernel
def write_records(
    owner_offsets: IntArray,
    owner_data: ByteArray,
    owners: IntArray,
    runs: IntArray,
    words: IntArray,
    entries: IntArray,
    text_offsets: IntArray,
    text_data: ByteArray,
    counts: IntArray,
    places: Array,
    cursors: IntArray,
    out: ByteArray,
) -> None:
    """Write each pair at its place's cursor, which moves on. With an empty `out`, only measure.

    A pair's symbol is the text that `entries` names, or its word if that is −1 or there are none.
    """
    last_run = np.full(len(cursors), -1)
    for run in range(len(owners)):
        for pair in range(np.uint64(runs[run]), np.uint64(runs[run + 1])):
            place = np.uint32(places[pair])
            if last_run[place] == run:
                at = _put_number(out, cursors[place], 0)
            else:
                at = _put_string(out, cursors[place], owner_offsets, owner_data, owners[run])
                last_run[place] = run
            if len(entries) and entries[pair] >= 0:
                at = _put_string(out, at, text_offsets, text_data, entries[pair])
            else:
                at = _put_word(out, at, words[pair])
            cursors[place] = _put_number(out, at, counts[pair])


@loop
def _get_number(data: ByteArray, at: int) -> tuple[int, int]:
    number = shift = 0
    while data[np.uint64(at)] > 127:
        number |= (signed(data[np.uint64(at)]) & 127) << shift
        at, shift = at + 1, shift + 7
    return number | signed(data[np.uint64(at)]) << shift, at + 1


@kernel
def read_records(
    data: ByteArray,
    runs: IntArray,
    owner_offsets: IntArray,
    owner_data: ByteArray,
    words: IntArray,
    counts: IntArray,
    text_rows: IntArray,
    text_offsets: IntArray,
    text_data: ByteArray,
) -> tuple[int, int, int]:
    """Returns how many runs, records and texts there are. A text has its row, and no word."""
    at = run = row = text = 0
    owner_offsets[0] = text_offsets[0] = 0
    while at < len(data):
        size, at = _get_number(data, at)
        if size:
            _copy(data, at, size - 1, owner_data, owner_offsets[run])
            runs[run], owner_offsets[run + 1] = row, owner_offsets[run] + size - 1
            at, run = at + size - 1, run + 1
        size, at = _get_number(data, at)
        if size:
            _copy(data, at, size - 1, text_data, text_offsets[text])
            text_rows[text], text_offsets[text + 1] = row, text_offsets[text] + size - 1
            words[row], at, text = 0, at + size - 1, text + 1
        else:
            words[row], at = signed(load_word(data, at)), at + 8
        counts[row], at = _get_number(data, at)
        row += 1
    runs[run] = row
    return run, row, text
