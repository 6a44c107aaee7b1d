"""The totals of a log, with what they are totals of and which lines they hold."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.count.rows import Rows, reduce_rows
from fastfunc.count.series import latest
from fastfunc.count.totals import Totals
from fastfunc.count.windows import EARLIEST, LATEST
from fastfunc.encode.arrow import arrow_column
from fastfunc.encode.spelling import TextEncoder
from fastfunc.encode.symbols import ABSENT
from fastfunc.errors import DataError
from fastfunc.follow.history import History
from fastfunc.read.blocks import Batch
from fastfunc.read.formats.typed import uuid_texts
from fastfunc.run.settings import Settings, as_json
from fastfunc.runtime.arrow import cast, from_strings, is_bytes, strings_of, text_typed
from fastfunc.runtime.files import check_writable
from fastfunc.state import container

_UUID_BYTES, _UUID = pa.binary(16), re.compile(rb"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


@dataclass
class State:
    settings: Settings
    totals: Totals[TextEncoder]
    history: History = field(default_factory=History)
    closed: int = EARLIEST  # the windows before this one have been printed and forgotten
    name: str = field(default_factory=lambda: os.urandom(16).hex())
    # For this state and each one merged into it, the rows that it read itself.
    rows_read: dict[str, int] = field(default_factory=dict)
    baseline: int = 0  # the closed windows of each key that are kept, to compare later ones with
    _spelling: Any = field(default_factory=threading.Lock, repr=False)

    @classmethod
    def empty(cls, settings: Settings, patient: bool = False) -> "State":
        """A `patient` one is quicker for a run that asks for its rows only at the end."""
        return cls(settings, Totals(settings, TextEncoder, patient=patient))

    def note_rows(self, rows: int) -> None:
        if rows:
            self.rows_read[self.name] = self.rows_read.get(self.name, 0) + rows

    def count(self, batch: Batch) -> tuple[int, int]:
        """Add a batch, on any thread. Returns its rows, and those that a closed window missed."""
        size, late, windows = batch.size, 0, self.settings.windows
        if windows is not None and batch.times is not None and self.closed != EARLIEST:
            late = int((windows.first_open(batch.times) < self.closed).sum())
            batch = batch.where(windows.last_started(batch.times) >= self.closed)
        # Spelling UUIDs replaces the totals, to which no other thread may then be adding.
        alone = any(own.type == str(_UUID_BYTES) for own in self.totals.encoders)
        with self._spelling if alone else nullcontext():
            self._spell_uuids(batch)
            self.totals.add_batch(batch)
        return size, late

    def _spell_uuids(self, batch: Batch) -> None:
        """Release 0.1.0 kept UUIDs as bare bytes. A new one, in text, shows what they were."""
        if self.settings.more_values:  # which that release did not have
            return
        pairs = zip(self.totals.encoders, batch.columns, strict=True)
        for place, (encoder, column) in enumerate(pairs):
            if encoder.type == str(_UUID_BYTES) and _starts_with_uuid(column):
                rows, self.totals = self.totals.rows(), Totals(self.settings, TextEncoder)
                fields = [rows.symbols, *rows.keys]
                texts = uuid_texts(cast(arrow_column(fields[place]), _UUID_BYTES))
                fields[place] = TextEncoder().read(texts)
                self.totals.add(Rows(fields[0], fields[1:], rows.panes, rows.weights))

    def rows(self, workers: int = 1) -> Rows:
        """Each distinct row that has been counted, with its total."""
        rows = self.totals.rows()
        return rows if rows.is_reduced else reduce_rows(rows, workers)

    def _still_open(self, rows: Rows) -> Rows:
        """The counts that the windows which are still open need."""
        windows = self.settings.windows
        if windows is None or rows.panes is None:
            return rows
        is_open = windows.covering(rows.panes)[1] >= self.closed
        return rows.where(
            is_open | latest(rows, ~is_open, self.baseline) if self.baseline else is_open
        )

    def close(self, stop: int) -> None:
        """Forget all of the windows before `stop`, even their strings."""
        self.closed = stop
        rows, self.totals = self._still_open(self.rows()), Totals(self.settings, TextEncoder)
        self.totals.add(rows)

    def shared_lines(self, other: "State") -> str | None:
        """Why both states seem to have counted some of the same lines, if they do."""
        if self.rows_read.keys() & other.rows_read.keys():
            return "one is a copy of the other, or has it merged in"
        for mine in self.history.records:
            for theirs in other.history.records:
                if mine.shares_lines_with(theirs):
                    return f"both have read the first lines of {theirs.path}"
        return None

    def holds_all_of(self, other: "State") -> bool:
        return all(self.rows_read.get(name, 0) >= rows for name, rows in other.rows_read.items())

    def absorb(self, other: "State") -> None:
        self.totals.add(other.totals.rows())
        self.history.absorb(other.history)
        self.closed = max(self.closed, other.closed)
        for name, rows in other.rows_read.items():
            self.rows_read[name] = max(self.rows_read.get(name, 0), rows)

    def save(self, path: Path) -> None:
        """The caller holds the lock."""
        container.write(path, *self.stored(self.rows()), exclusive=True)

    def stored(self, rows: Rows) -> tuple[container.Header, container.Arrays]:
        """What its file holds, given its `rows`."""
        rows = self._still_open(rows)
        header = {
            "kind": "log",
            "settings": as_json(self.settings),
            "types": [encoder.type for encoder in self.totals.encoders],
            "closed": None if self.closed == EARLIEST else self.closed,
            "name": self.name,
            "rows_read": self.rows_read,
            **self.history.to_json(),
        }
        plain = {"counts": rows.weights, "panes": rows.panes}
        arrays = {name: array for name, array in plain.items() if array is not None}
        for number, symbols in enumerate((rows.symbols, *rows.keys)):
            arrays[f"field{number}.codes"], labels = symbols.distinct()
            strings = strings_of(self.totals.encoders[number].spellings(labels))
            arrays |= container.string_arrays(f"field{number}", strings)
        return header, arrays

    @classmethod
    def load(cls, path: Path) -> "State":
        header, arrays = container.read(path)
        if header["kind"] != "log":
            raise DataError(f"{path} was saved from Python: open it with Accumulator.load")
        return cls.restored(path, header, arrays)

    @classmethod
    def restored(cls, path: Path, header: container.Header, arrays: container.Arrays) -> "State":
        with container.understanding(path):
            state = cls.empty(Settings.from_json(header["settings"]))
            state.totals.add(_stored_rows(state.settings, header["types"], arrays))
            state.history = History.from_json(header, os.stat(path).st_mtime_ns)
            state.name = str(header["name"])
            state.rows_read = {name: int(rows) for name, rows in header["rows_read"].items()}
            state.closed = EARLIEST if header["closed"] is None else int(header["closed"])
            container.require(EARLIEST <= state.closed < LATEST, "the first open window")
        return state

    def samples_by_key(self) -> tuple[Any, Any, Any]:
        """Values, keys and weights for an `Accumulator`. Several keys make a tuple."""
        if self.settings.windows is not None:
            raise DataError("this state has windows, and an Accumulator has none")
        if self.settings.more_values:
            raise DataError("this state has several fields, and an Accumulator has one")
        rows = self.totals.rows()
        values, *keys = (text_typed(arrow_column(own)) for own in (rows.symbols, *rows.keys))
        tuples = list(zip(*(key.to_pylist() for key in keys), strict=True)) if keys[1:] else None
        return values, keys[0] if len(keys) == 1 else tuples, rows.weights


def _starts_with_uuid(column: Any) -> bool:
    first = column.drop_null()[:1].to_pylist() if is_bytes(column.type) else []
    return any(map(_UUID.fullmatch, first))


def _stored_rows(settings: Settings, types: list[Any], arrays: container.Arrays) -> Rows:
    counts, panes, columns = arrays["counts"].astype(np.int64, copy=False), None, []
    container.require_within(counts, 1, 1 << 63, "a count")
    if settings.windows is not None:
        panes, limit = arrays["panes"], settings.windows.pane_limit
        container.require_within(panes, -limit, limit, "a pane")
        container.require(len(panes) == len(counts), "the length of an array")
    for number, kind in enumerate(types):
        codes = arrays[f"field{number}.codes"]
        entries = container.stored_strings(f"field{number}", arrays)
        container.require(len(codes) == len(counts), "the length of an array")
        container.require_within(codes, ABSENT if number else 0, len(entries.offsets) - 1, "a code")
        encoder = TextEncoder().of_text(None if kind is None else str(kind))
        known = encoder.read(from_strings(entries)).labels
        columns.append(encoder.symbols(np.append(known, ABSENT)[codes]))
    container.require(len(columns) == 1 + len(settings.keys), "the number of fields")
    return Rows(columns[0], columns[1:], panes, counts)


@contextmanager
def only_writer(path: Path) -> Iterator[None]:
    """Hold a state's lock, which the system releases however the process ends."""
    from filelock import FileLock, Timeout  # slow to import, and only a writer needs it

    check_writable(path)
    if path.exists() and not path.is_file():
        raise DataError(f"{path} is not a regular file, so it cannot hold a state")
    target = path.resolve()
    lock = target.with_name(f".{target.name}.lock")
    try:
        held = FileLock(lock).acquire(blocking=False)
    except Timeout:
        raise DataError(f"{path} is in use: another fastfunc is writing it") from None
    with held:
        try:
            yield
        finally:
            with suppress(OSError):  # safe while it is held: a rival notices, and starts again
                lock.unlink()
