"""A run that outlives its process: with its settings, and which lines it has read."""

import os
import re
import threading
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa

from fastfunc.count.rows import Rows
from fastfunc.count.windows import EARLIEST, LATEST
from fastfunc.encode.arrow import arrow_column
from fastfunc.encode.spelling import TextEncoder
from fastfunc.errors import DataError
from fastfunc.follow.history import History
from fastfunc.read.blocks import Batch
from fastfunc.read.formats.typed import uuid_texts
from fastfunc.run.running import Run
from fastfunc.run.settings import Settings
from fastfunc.runtime.arrow import cast, is_bytes, text_typed
from fastfunc.state import container
from fastfunc.state.totals import as_arrays, stored_rows

_UUID_BYTES, _UUID = pa.binary(16), re.compile(rb"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


@dataclass
class State:
    settings: Settings
    run: Run
    history: History = field(default_factory=History)
    name: str = field(default_factory=lambda: os.urandom(16).hex())
    # For this state and each one merged into it, the rows that it read itself in earlier runs.
    rows_read: dict[str, int] = field(default_factory=dict)
    _spelling: Any = field(default_factory=threading.Lock, repr=False)

    @classmethod
    def empty(cls, settings: Settings, asked_once: bool = False) -> "State":
        return cls(settings, Run(settings.query, asked_once))

    @classmethod
    def opened(cls, path: Path | None, settings: Settings, asked_once: bool = False) -> "State":
        """The state at `path`, which must have these settings; or else a new one."""
        if path is None or not path.exists():
            return cls.empty(settings, asked_once)
        state = cls.load(path)
        state.require(path, settings)
        state.settings = state.settings.completed_by(settings)
        return state

    def require(self, path: Path, settings: Settings, only_given: bool = False) -> None:
        if difference := self.settings.difference(settings, only_given):
            raise DataError(
                f"{path} was made with {difference[0]}, but this command has {difference[1]}; "
                "repeat the options or name another state"
            )

    def add(self, batch: Batch) -> None:
        """As `Run.add`. Release 0.1.0 kept UUIDs as bytes, which are spelled once text comes."""
        encoders = self.run.totals.encoders
        if self.settings.query.more_values or str(_UUID_BYTES) not in (e.type for e in encoders):
            return self.run.add(batch)
        with self._spelling:  # this replaces the totals, to which no other thread may be adding
            for place, column in enumerate(batch.columns):
                is_bare = self.run.totals.encoders[place].type == str(_UUID_BYTES)
                first = column.drop_null()[:1].to_pylist() if is_bytes(column.type) else []
                if is_bare and any(map(_UUID.fullmatch, first)):
                    self._spell_uuids(place)
            self.run.add(batch)

    def _spell_uuids(self, place: int) -> None:
        rows = self.run.rows()
        fields = [rows.symbols, *rows.keys]
        texts = uuid_texts(cast(arrow_column(fields[place]), _UUID_BYTES))
        fields[place] = TextEncoder().read(texts)
        self.run.restart(Rows(fields[0], fields[1:], rows.panes, rows.weights))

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
        self.run.merge(other.run)
        self.history.absorb(other.history)
        for name, rows in other.rows_read.items():
            self.rows_read[name] = max(self.rows_read.get(name, 0), rows)

    def save(self, path: Path) -> None:
        """The caller holds the lock."""
        container.write(path, *self.stored(self.run.snapshot()), exclusive=True)

    def stored(self, snapshot: Rows) -> tuple[container.Header, container.Arrays]:
        """What its file holds."""
        run, rows_read = self.run, Counter(self.rows_read)
        header = {
            "kind": "log",
            **self.settings.to_json(),
            "types": [encoder.type for encoder in run.totals.encoders],
            "closed": None if run.closed == EARLIEST else run.closed,
            "name": self.name,
            "rows_read": rows_read + Counter({self.name: run.added}),
            **self.history.to_json(),
        }
        return header, as_arrays(snapshot, run.totals.encoders)

    @classmethod
    def load(cls, path: Path) -> "State":
        header, arrays = container.read(path)
        if header["kind"] != "log":
            raise DataError(f"{path} was saved from Python: open it with Accumulator.load")
        return cls.restored(path, header, arrays)

    @classmethod
    def restored(cls, path: Path, header: container.Header, arrays: container.Arrays) -> "State":
        with container.understanding(path):
            state = cls.empty(Settings.from_json(header))
            run, query, types = state.run, state.settings.query, header["types"]
            container.require(len(types) == 1 + len(query.keys), "the number of fields")
            run.restart(stored_rows(arrays, types, query.windows))
            state.history = History.from_json(header, os.stat(path).st_mtime_ns)
            state.name = str(header["name"])
            state.rows_read = {name: int(rows) for name, rows in header["rows_read"].items()}
            run.closed = EARLIEST if header["closed"] is None else int(header["closed"])
            container.require(EARLIEST <= run.closed < LATEST, "the first open window")
        return state

    def samples_by_key(self) -> tuple[Any, Any, Any]:
        """Values, keys and weights for an `Accumulator`. Several keys make a tuple."""
        if self.settings.query.windows is not None:
            raise DataError("this state has windows, and an Accumulator has none")
        if self.settings.query.more_values:
            raise DataError("this state has several fields, and an Accumulator has one")
        rows = self.run.rows()
        values, *keys = (text_typed(arrow_column(column)) for column in (rows.symbols, *rows.keys))
        tuples = list(zip(*(key.to_pylist() for key in keys), strict=True)) if keys[1:] else None
        return values, keys[0] if len(keys) == 1 else tuples, rows.weights
