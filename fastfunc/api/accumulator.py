"""Exact counts that grow chunk by chunk."""

import os
import threading
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.streams import check_missing, read_weights
from fastfunc.encode.containers import column_symbols, flatten
from fastfunc.encode.values import Chunk, Values, chunk_of
from fastfunc.errors import UsageError
from fastfunc.runtime.scheduler import resolve_workers
from fastfunc.state import container
from fastfunc.state.counter import KEYED, Counter, Layout


class Accumulator:
    """Counts samples as they arrive, in memory that follows the distinct (key, symbol) pairs.

    However the samples are cut into chunks, merged, saved and loaded, `fingerprints()` is what
    `from_samples` gives for all of them at once. Threads may share an accumulator.

    >>> import fastfunc as ff
    >>> seen = ff.Accumulator()
    >>> seen.update(["a", "b", "z"], by=[1, 1, 2]).update(["c", "c"], by=[1, 1])
    <Accumulator of 5 samples>
    >>> ff.entropy(seen.fingerprints(), method="mle", base=2)
    array([1.5, 0. ])
    """

    def __init__(self) -> None:
        self._counter, self._lock = Counter(), threading.Lock()

    def __repr__(self) -> str:
        return f"<Accumulator of {self._counter.samples} samples>"

    def __getstate__(self) -> Counter:
        with self._lock:
            return self._counter.copy()

    def __setstate__(self, counter: Counter) -> None:
        self._counter, self._lock = counter, threading.Lock()

    def update(
        self,
        values: Any,
        by: Any = None,
        weights: Any = None,
        *,
        missing: str = "drop",
        workers: int | None = None,
    ) -> "Accumulator":
        """Count a chunk, and return this accumulator. A chunk that is refused changes nothing.

        The arguments are those of `from_samples`. Give `by` with every chunk or with none. The
        rows of a matrix continue the rows of the matrices before it.
        """
        workers = resolve_workers(workers)
        flat = flatten(values, "values", -1, workers)
        check_missing(missing, flat, "values")
        rows = len(flat.symbols)
        counts = None if weights is None else read_weights(weights, flat, -1)[0]
        layout: Layout = flat.shape
        if by is not None:
            if flat.shape != ():
                raise UsageError("with by=, the values must be one column, not a matrix")
            symbols = column_symbols(by, "by", workers)
            if len(symbols) != rows:
                raise ValueError(
                    f"by must have one key per value, but its length is {len(symbols)} "
                    f"and there are {rows} values"
                )
            keys, layout = chunk_of(symbols), KEYED
        elif flat.shape == ():
            keys = Chunk(None, None, None)
        else:
            streams = np.repeat(np.arange(prod(flat.shape)), np.diff(flat.offsets))
            keys = Chunk(Values("number", streams), None, None)
        chunk = chunk_of(flat.symbols)
        if missing == "drop" and chunk.present is not None:
            # Counted as nothing, so that a key with no other value still has its empty stream.
            counts = chunk.present * (np.int64(1) if counts is None else counts)
        with self._lock:
            self._counter.add(layout, rows, keys, chunk, counts)
        return self

    def merge(self, other: "Accumulator") -> "Accumulator":
        """Add the counts of `other`, which stays as it is, and return this accumulator."""
        if not isinstance(other, Accumulator):
            raise TypeError(f"other must be an Accumulator, not {type(other).__name__}")
        with other._lock:
            contents = other._counter.contents()
        with self._lock:
            self._counter.add(*contents)
        return self

    def fingerprints(self, *, workers: int | None = None) -> Fingerprints:
        """The fingerprints of all samples so far, for any estimator. Counting may go on."""
        with self._lock:
            return self._counter.fingerprints(resolve_workers(workers))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the counts to a file, which is replaced whole or not at all."""
        with self._lock:
            container.write(Path(path), *self._counter.stored())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Accumulator":
        """Read what `save` wrote, or the counts of a `--state` file without windows.

        A damaged file, or one from a newer version, raises `ValueError`.
        """
        header, arrays = container.read(Path(path))
        accumulator = cls()
        if header["kind"] == "log":
            from fastfunc.state.checkpoint import State

            samples = State.restored(Path(path), header, arrays).samples_by_key()
            return accumulator.update(*samples)
        with container.understanding(Path(path)):
            accumulator._counter = Counter.restored(header, arrays)
        return accumulator
