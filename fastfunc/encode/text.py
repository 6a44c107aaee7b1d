"""Byte strings to integer codes, with no Python object per string.

Each string gets a two-word signature. Up to 15 bytes, the signature is the string itself with its
length. A longer string's is a hash and its length, and a match is confirmed byte for byte.

The table has buckets of one cache line, in which each code has a tag: one byte of its hash. The
first equal tag is nearly always the right one. So a batch of codes is guessed and then checked, in
passes whose cache misses overlap, and only the wrong guesses are looked up in full.
"""

import threading
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from fastfunc.errors import DataError
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, ByteArray, IntArray, Strings, extended, frozen
from fastfunc.runtime.buffers import aligned_array, working_array
from fastfunc.runtime.draws import STRIDE
from fastfunc.runtime.hashing import SEED
from fastfunc.runtime.jit import (
    Int32Array,
    Matrix,
    Out,
    Uint32Array,
    Uint64Array,
    kernel,
    loop,
    signed,
)
from fastfunc.runtime.machine import (
    LANES,
    clear,
    differences,
    folded_product,
    load_word,
    matches,
    prefetch,
    trailing_zeros,
)

MOST_STRINGS = 1 << 30
_FIRST_CAPACITY = 1 << 8
_ROWS_PER_WORKER = 1 << 15
_INLINE_BYTES = 15
_BATCH, _VECTOR, _AHEAD = 128, 64, 4096
# A bucket's size in bytes, the most strings it holds, and their mean when the table must grow.
_LINE, _ROOM, _MEAN_STRINGS = 64, 12, 8
# Within a bucket: where the tags start, after the 4-byte codes, and the byte that counts them.
_TAGS, _USED = 4 * _ROOM, 5 * _ROOM
# A batch has the first words of its signatures, then the second words, then the hashes.
_SECONDS, _HASHES = np.uint64(_BATCH), np.uint64(2 * _BATCH)
_ONE, _LONG_MARK = np.uint64(1), np.uint64(0xFF << 56)
_BYTE = np.uint64(8)
# For each length, the bits that a string has of its two words.
_MASKS = np.array([divmod(256**length - 1, 2**64)[::-1] for length in range(16)], np.uint64)

_Known = tuple[Matrix[np.uint64], IntArray, ByteArray]  # signatures, bounds and store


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
        done, scratch = 0, (np.empty(3 * _BATCH, np.uint64), np.empty(_BATCH, np.uint32))
        with self._lock:
            size = np.array([self._size])
            while True:
                state = self._table, (self._signatures, self._bounds, self._store), size, SEED
                done += encode_strings(offsets[done:], data, codes[done:], *state, scratch)
                self._size = int(size[0])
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
        table = aligned_array(capacity // _MEAN_STRINGS * _LINE, np.uint8)
        index_signatures(self._signatures, self._size, SEED, table)
        grown = extended(self._signatures, capacity), extended(self._bounds, capacity + 1)
        self._table, (self._signatures, self._bounds) = table, grown


def encode_rows(
    rows: int, read: Callable[[int, int], Iterable[Strings]], workers: int
) -> tuple[Array, TextDictionary]:
    """Code a column, of which `read(first, last)` gives those rows in one or more pieces.

    Each worker reads and codes a share, and then the shares are reconciled.
    """
    codes = working_array(rows, np.int32)
    shares = scheduler.split_evenly(rows, workers, _ROWS_PER_WORKER, tasks_per_worker=1)

    def encode_share(share: scheduler.Span) -> TextDictionary:
        dictionary, done = TextDictionary(), share[0]
        for piece in read(*share):
            done += len(dictionary.encode(piece, codes[done : done + len(piece.offsets) - 1]))
        return dictionary

    dictionary, *others = scheduler.run(encode_share, shares, workers)
    for (first, last), other in zip(shares[1:], others, strict=True):
        parts = np.array_split(codes[first:last], workers)
        scheduler.run(partial(translate, dictionary.encode(other.entries)), parts, workers)
    return codes, dictionary


@loop
def _hash_bytes(data: ByteArray, start: int, length: int, seed: np.uint64) -> np.uint64:
    """For a length of at least 16."""
    state, last = np.uint64(0), start + length - 16
    while True:
        # Four blocks at a time, overlapping at the end: a loop of varying length mispredicts.
        chain = seed * STRIDE
        for block in range(4):
            at = min(start + 16 * block, last)
            chain = folded_product(load_word(data, at) ^ seed, load_word(data, at + 8) ^ chain)
        state = state * STRIDE + chain
        if at == last:
            return state
        start += 64


@loop
def _same_bytes(data: ByteArray, start: int, store: ByteArray, stored: int, length: int) -> bool:
    done = 0
    while start + done + _VECTOR <= len(data) and stored + done + _VECTOR <= len(store):
        unequal = differences(data, start + done, store, stored + done)
        if length - done <= _VECTOR:
            return signed(trailing_zeros(unequal)) >= length - done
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
        first = load_word(data, start) & _MASKS[np.uint64(length), 0]
        second = load_word(data, start + 8) & _MASKS[np.uint64(length), 1]
    else:
        first = second = np.uint64(0)
        for position in range(start + length - 1, start - 1, -1):
            second = second << _BYTE | first >> np.uint64(56)
            first = first << _BYTE | np.uint64(data[position])
    return first, second | np.uint64(length) << np.uint64(56)


@loop
def _hash(first: np.uint64, second: np.uint64, seed: np.uint64) -> np.uint64:
    return folded_product(first ^ seed, second ^ seed * STRIDE) * STRIDE


@loop
def _home(table: ByteArray, hashed: np.uint64) -> int:
    """Where the hash's own bucket starts. Its highest byte is left for the tag."""
    return signed(hashed >> np.uint64(22)) & len(table) - _LINE


@loop
def _tag(hashed: np.uint64) -> np.uint8:
    return np.uint8(hashed >> np.uint64(56))


@loop
def _tagged(table: ByteArray, bucket: int, hashed: np.uint64) -> int:
    """Bit k tells whether the bucket's k-th tag is that of this hash."""
    skipped = _LINE - LANES  # so as not to touch the next cache line
    return signed(matches(table, bucket + skipped, _tag(hashed)) >> _TAGS - skipped)


@loop
def _code(table: ByteArray, bucket: int, tagged: int) -> np.uint32:
    """The code at the lowest bit of `tagged`."""
    return np.uint32(load_word(table, bucket + 4 * trailing_zeros(tagged)))


@loop
def _enter(table: ByteArray, hashed: np.uint64, code: int) -> None:
    bucket = _home(table, hashed)
    while table[np.uint64(bucket + _USED)] == _ROOM:
        bucket = bucket + _LINE & len(table) - 1
    used = signed(table[np.uint64(bucket + _USED)])
    table[np.uint64(bucket + _USED)] = used + 1
    table[np.uint64(bucket + _TAGS + used)] = _tag(hashed)
    for byte in range(4):
        table[np.uint64(bucket + 4 * used + byte)] = code >> 8 * byte & 255


@loop
def _sign(offsets: Array, data: ByteArray, table: ByteArray, seed: np.uint64, batch: Array) -> bool:
    """Fill the batch and fetch its buckets. Returns whether any string is long."""
    marks = np.uint64(0)
    for row in range(np.uint64(len(offsets) - 1)):
        start = signed(offsets[row])
        first, second = signature(data, start, signed(offsets[row + _ONE]) - start, seed)
        hashed = _hash(first, second, seed)
        batch[row], batch[row + _SECONDS], batch[row + _HASHES] = first, second, hashed
        prefetch(table, _home(table, hashed))
        prefetch(data, start + _AHEAD)
        marks |= second
    return bool(marks >= _LONG_MARK)


@loop
def _guess(batch: Array, table: ByteArray, codes: Array, wanted: Array, width: int) -> None:
    """Guess each row's code from its tag, and prefetch that code's `width` items of `wanted`.

    Even a wrong guess is a code in use, so it is safe to check.
    """
    for row in range(np.uint64(len(codes))):
        hashed = batch[row + _HASHES]
        bucket = _home(table, hashed)
        code = signed(_code(table, bucket, _tagged(table, bucket, hashed) | 1 << _ROOM - 1))
        codes[row] = code
        prefetch(wanted, width * code)


@loop
def _check_signatures(batch: Array, codes: Array, signatures: Array, wrong: Array) -> int:
    """List the rows whose codes are `wrong`, and return how many. For short strings only."""
    found = np.uint64(0)
    for row in range(np.uint64(len(codes))):
        code = np.uint32(codes[row])
        if (signatures[code, 0] ^ batch[row]) | (signatures[code, 1] ^ batch[row + _SECONDS]):
            wrong[found] = row
            found += _ONE
    return signed(found)


@loop
def _check_bytes(
    offsets: Array, data: ByteArray, codes: Array, bounds: IntArray, store: ByteArray, wrong: Array
) -> int:
    """`_check_signatures` for strings of any length."""
    found = np.uint64(0)
    for row in range(np.uint64(len(codes))):
        stored = bounds[np.uint32(codes[row])]
        prefetch(store, stored)
        prefetch(store, stored + _VECTOR - 1)
    for row in range(np.uint64(len(codes))):
        code, start = np.uint64(np.uint32(codes[row])), signed(offsets[row])
        stored, length = bounds[code], signed(offsets[row + _ONE]) - start
        if bounds[code + _ONE] - stored != length or not _same_bytes(
            data, start, store, stored, length
        ):
            wrong[found] = row
            found += _ONE
    return signed(found)


@loop
def _find(
    text: tuple[ByteArray, int, int], batch: Array, row: np.uint64, table: ByteArray, known: _Known
) -> int:
    """The code of a string, given as data, start and length; or −1."""
    data, start, length = text
    signatures, bounds, store = known
    first, second, hashed = batch[row], batch[row + _SECONDS], batch[row + _HASHES]
    bucket = _home(table, hashed)
    while True:
        used = signed(table[np.uint64(bucket + _USED)])
        tagged = _tagged(table, bucket, hashed) & (1 << used) - 1
        while tagged:
            code = _code(table, bucket, tagged)
            if ((signatures[code, 0] ^ first) | (signatures[code, 1] ^ second)) == 0 and (
                length <= _INLINE_BYTES or _same_bytes(data, start, store, bounds[code], length)
            ):
                return signed(code)
            tagged &= tagged - 1
        if used < _ROOM:
            return -1
        bucket = bucket + _LINE & len(table) - 1


@kernel
def encode_strings(
    all_offsets: Int32Array | IntArray,
    data: ByteArray,
    out: Out[Int32Array],
    table: Out[ByteArray],
    known: Out[_Known],
    used: Out[IntArray],
    seed: np.uint64,
    scratch: Out[tuple[Uint64Array, Uint32Array]],
) -> int:
    """Code strings until a new one does not fit, and return how many. used[0] counts the codes.

    Code c has signatures[c], and bytes bounds[c]:bounds[c + 1] of `store`.
    """
    size, (signatures, bounds, store), (batch, wrong) = used[0], known, scratch
    if not size:  # every guess will be 0, which no string must match
        signatures[0, 0], signatures[0, 1], bounds[1] = 0, _LONG_MARK, -1
    for base in range(0, len(out), _BATCH):
        codes, offsets = out[base : base + _BATCH], all_offsets[base : base + _BATCH + 1]
        if _sign(offsets, data, table, seed, batch):
            _guess(batch, table, codes, bounds, 1)
            found = _check_bytes(offsets, data, codes, bounds, store, wrong)
        else:
            _guess(batch, table, codes, signatures, 2)
            found = _check_signatures(batch, codes, signatures, wrong)
        for position in range(np.uint64(found)):
            row = np.uint64(wrong[position])
            start, length = signed(offsets[row]), signed(offsets[row + _ONE] - offsets[row])
            code = _find((data, start, length), batch, row, table, known)
            if code < 0:
                code, stored = size, bounds[size]
                if code == len(signatures) or stored + length > len(store):
                    used[0] = size
                    return base + signed(row)
                for byte in range(np.uint64(length)):
                    store[np.uint64(stored) + byte] = data[np.uint64(start) + byte]
                signatures[code, 0], signatures[code, 1] = batch[row], batch[row + _SECONDS]
                _enter(table, batch[row + _HASHES], code)
                size += 1
                bounds[size] = stored + length
            codes[row] = code
    used[0] = size
    return len(out)


@kernel
def index_signatures(
    signatures: Matrix[np.uint64], size: int, seed: np.uint64, table: Out[ByteArray]
) -> None:
    """Enter the first `size` codes in a new table."""
    clear(table)
    for code in range(size):
        ahead = min(code + 16, size - 1)
        prefetch(table, _home(table, _hash(signatures[ahead, 0], signatures[ahead, 1], seed)))
        _enter(table, _hash(signatures[code, 0], signatures[code, 1], seed), code)


@kernel
def translate(translation: Int32Array, codes: Out[Int32Array]) -> None:
    for row in range(np.uint64(len(codes))):
        codes[row] = translation[np.uint32(codes[row])]
