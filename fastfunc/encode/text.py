"""Byte strings to integer codes, with no Python object per string."""

import threading
from collections.abc import Sequence

import numpy as np

from fastfunc.encode.signatures import encode_strings, index_signatures, translate
from fastfunc.errors import DataError
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, Strings, extended, frozen, offsets_of
from fastfunc.runtime.hashing import SEED

MOST_STRINGS = 1 << 30
_FIRST_CAPACITY, _SPARSE_CAPACITY = 1 << 8, 1 << 20
_ROWS_PER_WORKER = 1 << 15


class TextDictionary:
    """Numbers byte strings 0, 1, 2… by first appearance, exactly. Threads may share it."""

    def __init__(self) -> None:
        self._size, self._lock = 0, threading.Lock()
        self._store = np.empty(16 * _FIRST_CAPACITY, np.uint8)
        self._signatures = np.empty((0, 2), np.uint64)
        self._bounds = np.zeros(1, np.int64)
        self._make_room(_FIRST_CAPACITY)

    def __len__(self) -> int:
        return self._size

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
        table = np.zeros(capacity * (4 if capacity <= _SPARSE_CAPACITY else 2), np.uint32)
        index_signatures(self._signatures, self._size, SEED, table)
        self._table, self._signatures, self._bounds = (
            table,
            extended(self._signatures, capacity),
            extended(self._bounds, capacity + 1),
        )


def encode_chunks(chunks: Sequence[Strings], workers: int) -> tuple[Array, TextDictionary]:
    """Code the strings of all chunks. Each worker codes a share, and then they are reconciled."""
    starts = offsets_of(np.array([len(chunk.offsets) - 1 for chunk in chunks], np.int64)).tolist()
    codes = np.empty(starts[-1], np.int32)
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
        _translate(codes[first:last], dictionary.encode(other.entries), workers)
    return codes, dictionary


def _translate(codes: Array, translation: Array, workers: int) -> None:
    spans = scheduler.split_evenly(len(codes), workers, _ROWS_PER_WORKER)
    scheduler.run(lambda span: translate(codes[slice(*span)], translation), spans, workers)
