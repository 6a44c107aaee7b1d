"""Byte strings to integer codes, with no Python object per string.

Each string gets a two-word signature. Up to 15 bytes, the signature is the string itself with its
length. A longer string's is a hash and its length, and a match is confirmed byte for byte.
"""

import threading
from collections.abc import Sequence
from functools import partial

import numpy as np

from fastfunc.errors import DataError
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import (
    Array,
    ByteArray,
    IntArray,
    Strings,
    extended,
    frozen,
    offsets_of,
)
from fastfunc.runtime.buffers import working_array
from fastfunc.runtime.hashing import SEED, bits_for
from fastfunc.runtime.jit import kernel, loop, signed
from fastfunc.runtime.machine import differences, folded_product, load_word, prefetch

MOST_STRINGS = 1 << 30
_FIRST_CAPACITY, _SPARSE_SLOTS = 1 << 8, 1 << 22
_ROWS_PER_WORKER = 1 << 15
_INLINE_BYTES = 15
_BATCH, _VECTOR = 128, 64
_ONE, _LONG_MARK = np.uint64(1), np.uint64(0xFF << 56)
_BYTE, _SPREAD = np.uint64(8), np.uint64(0x9E3779B97F4A7C15)


class TextDictionary:
    """Numbers byte strings 0, 1, 2… by first appearance, exactly. Threads may share it."""

    def __init__(self) -> None:
        self._size, self._lock = 0, threading.Lock()
        self._store = np.empty(16 * _FIRST_CAPACITY, np.uint8)
        self._signatures = np.empty((0, 2), np.uint64)
        self._bounds = np.zeros(1, np.int64)
        self._make_room(_FIRST_CAPACITY)

    @property
    def entries(self) -> Strings:
        """The string of each code. Later calls of `encode` do not change it."""
        with self._lock:
            return Strings(self._bounds[: self._size + 1], self._store[: self._bounds[self._size]])

    def encode(self, strings: Strings, out: Array | None = None) -> Array:
        """The int32 code of each string."""
        offsets, data = frozen(strings.offsets), frozen(strings.data)
        codes = np.empty(len(offsets) - 1, np.int32) if out is None else out
        done = 0
        with self._lock:
            while True:
                state = self._table, self._signatures, self._bounds, self._store, self._size, SEED
                rows, self._size = encode_strings(offsets[done:], data, codes[done:], *state)
                done += rows
                if done == len(codes):
                    return codes
                if self._size == len(self._signatures):
                    self._make_room(2 * self._size)
                else:
                    used = self._bounds[self._size]
                    needed = used + offsets[done + 1] - offsets[done]
                    self._store = extended(self._store[:used], 2 * needed)

    def _make_room(self, capacity: int) -> None:
        if capacity > MOST_STRINGS:
            raise DataError(f"a column has more than {MOST_STRINGS} distinct strings")
        # A collision costs a mispredicted branch, so the table is sparse while it fits the cache.
        slots = max(min(8 * capacity, _SPARSE_SLOTS), 2 * capacity)
        table = np.zeros(slots, np.uint32)
        index_signatures(self._signatures, self._size, SEED, table)
        grown = extended(self._signatures, capacity), extended(self._bounds, capacity + 1)
        self._table, (self._signatures, self._bounds) = table, grown


def encode_chunks(chunks: Sequence[Strings], workers: int) -> tuple[Array, TextDictionary]:
    """Code the strings of all chunks. Each worker codes a share, and then they are reconciled."""
    starts = offsets_of(np.array([len(chunk.offsets) - 1 for chunk in chunks], np.int64)).tolist()
    codes = working_array(starts[-1], np.int32)
    shares = scheduler.split_evenly(len(codes), workers, _ROWS_PER_WORKER, tasks_per_worker=1)

    def encode_share(share: scheduler.Span) -> TextDictionary:
        dictionary = TextDictionary()
        for chunk, start, stop in zip(chunks, starts, starts[1:], strict=False):
            first, last = max(share[0], start), min(share[1], stop)
            if first < last:
                offsets = chunk.offsets[first - start : last - start + 1]
                dictionary.encode(Strings(offsets, chunk.data), codes[first:last])
        return dictionary

    dictionary, *others = scheduler.run(encode_share, shares, workers)
    for (first, last), other in zip(shares[1:], others, strict=True):
        parts = np.array_split(codes[first:last], workers)
        scheduler.run(partial(translate, dictionary.encode(other.entries)), parts, workers)
    return codes, dictionary


@loop
def _low_bytes(word: np.uint64, count: int) -> np.uint64:
    half = np.uint64(4 * min(max(count, 0), 8))  # in two steps, as a shift by 64 is undefined
    return word & ~(~np.uint64(0) << half << half)


@loop
def _hash_bytes(data: ByteArray, start: int, length: int, seed: np.uint64) -> np.uint64:
    """For a length of at least 16."""
    state, salt, done = seed, seed * _SPREAD, 0
    while done < length:
        # Four blocks at a time, overlapping at the end: a loop of varying length mispredicts.
        for block in range(4):
            at = start + min(done + 16 * block, length - 16)
            product = folded_product(load_word(data, at) ^ seed, load_word(data, at + 8) ^ salt)
            state = state * _SPREAD + product
        done += 64
    return state


@loop
def _same_bytes(data: ByteArray, start: int, store: ByteArray, stored: int, length: int) -> bool:
    done = 0
    while start + done + _VECTOR <= len(data) and stored + done + _VECTOR <= len(store):
        unequal = differences(data, start + done, store, stored + done)
        if length - done <= _VECTOR:
            return bool(unequal << np.uint64(_VECTOR - length + done) == 0)
        if unequal:
            return False
        done += _VECTOR
    while done < length and data[start + done] == store[stored + done]:
        done += 1
    return done == length


@loop
def signature(
    data: ByteArray, start: int, length: int, seed: np.uint64
) -> tuple[np.uint64, np.uint64]:
    if length > _INLINE_BYTES:
        return _hash_bytes(data, start, length, seed), _LONG_MARK | np.uint64(length)
    if start + 16 <= len(data):
        first = _low_bytes(load_word(data, start), length)
        second = _low_bytes(load_word(data, start + 8), length - 8)
    else:
        first = second = np.uint64(0)
        for position in range(start + length - 1, start - 1, -1):
            second = second << _BYTE | first >> np.uint64(56)
            first = first << _BYTE | np.uint64(data[position])
    return first, second | np.uint64(length) << np.uint64(56)


@loop
def _home(first: np.uint64, second: np.uint64, seed: np.uint64, shift: np.uint64) -> np.uint64:
    return folded_product(first ^ seed, second ^ seed * _SPREAD) * _SPREAD >> shift


@kernel
def encode_strings(
    offsets: Array,
    data: ByteArray,
    codes: Array,
    table: Array,
    signatures: Array,
    bounds: IntArray,
    store: ByteArray,
    size: int,
    seed: np.uint64,
) -> tuple[int, int]:
    """Code strings until a new one does not fit. Returns the rows done and the new `size`.

    `table` holds codes plus one. Code c has signatures[c], and bytes bounds[c]:bounds[c + 1] of
    `store`.
    """
    shift, mask = np.uint64(64 - bits_for(len(table))), np.uint64(len(table) - 1)
    batch = np.empty((_BATCH, 3), np.uint64)
    for base in range(0, len(codes), _BATCH):
        rows = np.uint64(min(_BATCH, len(codes) - base))
        ahead = signed(offsets[base + signed(rows)] - offsets[base])
        longest = 0
        # Several passes, so that the cache misses of a whole batch overlap.
        for i in range(rows):
            row = np.uint64(base) + i
            start, length = signed(offsets[row]), signed(offsets[row + _ONE] - offsets[row])
            first, second = signature(data, start, length, seed)
            slot = _home(first, second, seed, shift)
            batch[i, 0], batch[i, 1], batch[i, 2] = first, second, slot
            prefetch(table, slot)
            longest = max(longest, length)
        for i in range(rows):
            prefetch(signatures, 2 * (signed(table[batch[i, 2]]) - 1))
        if longest > _INLINE_BYTES:
            for i in range(rows):
                stored = bounds[np.uint64(max(signed(table[batch[i, 2]]) - 1, 0))]
                prefetch(store, stored)
                prefetch(store, stored + _VECTOR - 1)
        for i in range(rows):
            row = np.uint64(base) + i
            first, second, slot = batch[i, 0], batch[i, 1], batch[i, 2]
            start, length = signed(offsets[row]), signed(offsets[row + _ONE] - offsets[row])
            prefetch(data, start + ahead)
            entry = np.uint64(table[slot])
            while entry:
                code = entry - _ONE
                if ((signatures[code, 0] ^ first) | (signatures[code, 1] ^ second)) == 0 and (
                    length <= _INLINE_BYTES or _same_bytes(data, start, store, bounds[code], length)
                ):
                    break
                slot = (slot + _ONE) & mask
                entry = np.uint64(table[slot])
            if not entry:
                stored = bounds[size]
                if size == len(signatures) or stored + length > len(store):
                    return signed(row), size
                for byte in range(np.uint64(length)):
                    store[np.uint64(stored) + byte] = data[np.uint64(start) + byte]
                signatures[size, 0], signatures[size, 1] = first, second
                size += 1
                bounds[size], table[slot] = stored + length, size
                entry = np.uint64(size)
            codes[row] = entry - _ONE
    return len(codes), size


@kernel
def index_signatures(signatures: Array, size: int, seed: np.uint64, table: Array) -> None:
    """Enter the first `size` codes in an empty table."""
    shift, mask = np.uint64(64 - bits_for(len(table))), np.uint64(len(table) - 1)
    for code in range(size):
        slot = _home(signatures[code, 0], signatures[code, 1], seed, shift)
        while table[slot]:
            slot = (slot + _ONE) & mask
        table[slot] = code + 1


@kernel
def translate(translation: Array, codes: Array) -> None:
    for row in range(np.uint64(len(codes))):
        codes[row] = translation[np.uint32(codes[row])]
