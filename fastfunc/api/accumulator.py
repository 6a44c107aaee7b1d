"""Exact counts that grow chunk by chunk."""

import os
import threading
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.rows import Rows, count_rows
from fastfunc.count.strategies import tally
from fastfunc.count.streams import check_missing, read_keys, read_weights
from fastfunc.count.totals import Totals
from fastfunc.encode import whole
from fastfunc.encode.containers import flatten
from fastfunc.encode.encoder import Encoder
from fastfunc.encode.keys import sort_keys
from fastfunc.encode.symbols import Symbols
from fastfunc.errors import UsageError
from fastfunc.runtime.released import public
from fastfunc.runtime.scheduler import resolve_workers
from fastfunc.state import accumulated, container, objects
from fastfunc.state.accumulated import KEYED, Codec, StreamShape


@public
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
        self._layout: StreamShape = None
        # It grows in small steps, to stay below 48 bytes a pair.
        self._totals = Totals(("values", "by"), False, Encoder, growth=1.4)
        self._lock = threading.Lock()

    def __repr__(self) -> str:
        return f"<Accumulator of {self._totals.samples} samples>"

    def __getstate__(self) -> tuple[container.Header, container.Arrays]:
        return accumulated.stored(*self._contents(), lambda value: value)

    def __setstate__(self, state: Any) -> None:
        header, arrays = state if isinstance(state, tuple) else accumulated.from_first_pickle(state)
        Accumulator.__init__(self)
        self._restore(header, arrays, lambda value: value)

    def update(
        self,
        values: Any,
        by: Any = None,
        weights: Any = None,
        *,
        missing: str = "drop",
        workers: int | None = None,
    ) -> "Accumulator":
        """Count a chunk. One that is refused changes nothing.

        Args:
            values: Samples, as in `from_samples`. The rows of a matrix continue the rows of the
                matrices before it.
            by: A key for each value. Give it with every chunk or with none.
            weights, missing, workers: As in `from_samples`.

        Returns:
            This accumulator.

        >>> Accumulator().update(["a", "b"], weights=[3, 1])
        <Accumulator of 4 samples>
        """
        workers = resolve_workers(workers)
        flat = flatten(values, "values", -1, workers)
        check_missing(missing, flat, "values")
        counts = None if weights is None else read_weights(weights, flat, -1)[0]
        if by is not None:
            if flat.shape != ():
                raise UsageError("with by=, the values must be one column, not a matrix")
            keys = read_keys(by, len(flat.symbols), workers)
        elif flat.shape == ():
            keys = _nothing(len(flat.symbols))
        else:
            owners = np.repeat(np.arange(prod(flat.shape)), np.diff(flat.offsets))
            keys = Symbols(owners, np.asarray)
        if missing == "drop" and (present := flat.symbols.present()) is not None:
            # Counted as nothing, so that a key with no other value still has its empty stream.
            counts = present * (np.int64(1) if counts is None else counts)
        layout = flat.shape if by is None else KEYED
        return self._add(layout, Rows(flat.symbols, [keys], None, counts))

    def merge(self, other: "Accumulator") -> "Accumulator":
        """Add the counts of another accumulator.

        Args:
            other: It stays as it is.

        Returns:
            This accumulator.

        >>> Accumulator().update([1, 2]).merge(Accumulator().update([2]))
        <Accumulator of 3 samples>
        """
        if not isinstance(other, Accumulator):
            raise TypeError(f"other must be an Accumulator, not {type(other).__name__}")
        return self._add(*other._contents())

    def fingerprints(self, *, workers: int | None = None) -> Fingerprints:
        """The fingerprints of all samples so far, for any estimator. Counting may go on.

        Args:
            workers: The number of threads.

        Returns:
            What `from_samples` would.

        >>> Accumulator().update([1, 2, 2]).fingerprints()
        <Fingerprints of one stream: n=3, distinct=2>
        """
        workers = resolve_workers(workers)
        with self._lock:
            rows, layout = self._totals.rows(), self._layout
            possible = _possible(rows)
            if layout in (None, ()):
                bounds = np.array([0, len(rows)])
                return tally(np.asarray(rows.weights), bounds, workers).labelled((), None, possible)
            counted = count_rows(rows, None, workers)
            found, (keys,) = counted.fingerprints, counted.keys
            if isinstance(layout, tuple):
                return found.added(keys.labels, prod(layout)).labelled(layout, None, possible)
            order, named = sort_keys(keys, keys.labels, workers)
            return found.take(order).labelled(None, named, possible)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the counts to a state file, for `load`.

        Args:
            path: The file, which is replaced whole or not at all.

        >>> Accumulator().update([1, 2, 2]).save(os.devnull)
        """
        with self._lock:
            stored = accumulated.stored(self._layout, self._totals.rows(), objects.to_json)
            container.write(Path(path), *stored)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Accumulator":
        """Read a state file. A damaged one, or one from a newer version, raises `ValueError`.

        Args:
            path: What `save` wrote, or a `--state` file without windows.

        Returns:
            A new accumulator with its counts.

        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Accumulator().update([1, 2, 2]).save(f"{folder}/counts")
        ...     Accumulator.load(f"{folder}/counts")
        <Accumulator of 3 samples>
        """
        header, arrays = container.read(Path(path))
        accumulator = cls()
        if header["kind"] == "log":
            from fastfunc.run.state import State

            return accumulator.update(*State.restored(Path(path), header, arrays).samples_by_key())
        with container.understanding(Path(path)):
            accumulator._restore(header, arrays, objects.from_json)
        return accumulator

    def _restore(self, header: container.Header, arrays: container.Arrays, codec: Codec) -> None:
        layout, rows = accumulated.restored(header, arrays, codec)
        self._add(layout, rows)._layout = layout
        container.require(len(self._totals) == len(rows), "the list of pairs")

    def _contents(self) -> tuple[StreamShape, Rows]:
        """A copy of the counts."""
        with self._lock:
            rows = self._totals.rows()
            return self._layout, replace(rows, weights=np.array(rows.weights))

    def _add(self, layout: StreamShape, rows: Rows) -> "Accumulator":
        with self._lock:
            if len(rows):
                if len(self._totals) and layout != self._layout:
                    raise UsageError(
                        f"these samples are {_describe(layout)}, but those before were "
                        f"{_describe(self._layout)}"
                    )
                if self._totals.samples + rows.samples >= whole.LIMIT:
                    _refuse_overflow(layout, [self._totals.rows(), rows])
                self._totals.add(rows, overflow_ruled_out=True)
            if len(rows) or (layout and not len(self._totals)):
                self._layout = layout
        return self


def _nothing(rows: int) -> Symbols:
    return Symbols(np.zeros(rows, np.int8), np.asarray, missing=0)


def _possible(rows: Rows) -> int | None:
    """Missing entries that were dropped have rows too, but with no weight."""
    symbols = rows.symbols
    if symbols.possible() is None or (present := symbols.present()) is None:
        return symbols.possible()
    return symbols.possible("symbol" if np.asarray(rows.weights)[~present].any() else "drop")


def _describe(layout: StreamShape) -> str:
    if layout == KEYED:
        return "grouped with by="
    return f"a batch of shape {layout}" if layout else "one stream, without by="


def _refuse_overflow(layout: StreamShape, parts: list[Rows]) -> None:
    """All streams together have reached 2^63, but only a single one may not."""
    halves = []
    for shift, mask in ((32, -1), (0, 0xFFFFFFFF)):
        trial = Accumulator()
        for rows in parts:
            counts = np.ones(len(rows), np.int64) if rows.weights is None else rows.weights
            trial._add(layout, Rows(_nothing(len(rows)), rows.keys, None, counts >> shift & mask))
        halves.append(trial.fingerprints(workers=1).sizes)
    if (too_large := halves[0] + (halves[1] >> 32) >= 1 << 31).any():
        raise whole.total_too_large("weights", int(too_large.argmax()))
