"""A query as the steps of a Dask graph.

1. Each partition's rows are reduced, and shuffled to shards. No (key, symbol) is in two shards, so
   their fingerprints add.
2. Each shard is counted, and offers a sample of its streams.
3. One task sorts those, and picks where the partitions of the result begin.
4. The fingerprints are shuffled to those partitions, added and estimated.

Every task gives the same answer whenever and wherever it is run again.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.rows import Counted, Rows, count_rows, reduce_rows
from fastfunc.dask.messages import (
    Topic,
    concatenate,
    messages,
    narrowed,
    scattered,
    shuffled,
    tables_in,
    together,
    typed_column,
)
from fastfunc.encode.arrow import arrow_column, arrow_symbols, unnest
from fastfunc.encode.placement import row_hashes
from fastfunc.encode.symbols import Symbols
from fastfunc.encode.whole import check_total
from fastfunc.run.query import Query
from fastfunc.run.results import Summary
from fastfunc.runtime.arrays import IntArray, offsets_of
from fastfunc.runtime.arrow import fixed_values, numbers

_OFFERED = 64
_SHARDS_PER_PART = 4
_FINGERPRINT = ("counts", "multiplicities")


def each_partition(function: Any, frame: Any, *more: Any, meta: Any = None) -> Any:
    """`map_partitions`, with no guessing. A frame of one partition in `more` goes to every call."""
    meta = messages() if meta is None else meta
    options = {"enforce_metadata": False, "align_dataframes": False, "clear_divisions": True}
    return frame.map_partitions(function, *more, meta=meta, **options)


@dataclass(frozen=True)
class Stages:
    query: Query
    summary: Summary
    shards: int

    @property
    def one_stream(self) -> bool:
        return not self.query.keys and self.query.windows is None

    @property
    def parts(self) -> int:
        """The partitions of the result."""
        return 1 if self.one_stream else -(-self.shards // _SHARDS_PER_PART)

    def counted(self, sent: Any) -> Any:
        return each_partition(self.count_shard, shuffled(sent, self.shards))

    def offers(self, counted: Any) -> Any:
        """One partition to give to `plan`."""
        return each_partition(_without_counts, counted).repartition(npartitions=1)

    def gathered(self, counted: Any, plan: Any) -> Any:
        """Partitions to give to `table`, in the order of the result."""
        if self.parts > 1:
            counted = each_partition(self.route, counted, plan)
        return shuffled(counted, self.parts)

    def send(self, rows: Rows) -> pd.DataFrame:
        """Rows as messages to their shards: the keys, the time, the symbol and its total."""
        rows, windows = rows if rows.is_reduced else reduce_rows(rows, 1), self.query.windows
        columns = _stream_columns(rows.keys, rows.panes) | {"symbol": _sent(rows.symbols)}
        # Windows that overlap need all panes of a key's symbol in one shard.
        slides = windows is not None and windows.slides
        placing = [column for name, column in columns.items() if not (slides and name == "time")]
        shards = (row_hashes(placing, len(rows)) >> 32) * np.uint64(self.shards) >> 32
        table = pa.table(columns | {"total": numbers(narrowed(np.asarray(rows.weights)))})
        return scattered(table, shards.astype(np.int32))

    def count_shard(self, frame: pd.DataFrame) -> pd.DataFrame:
        passed_on = _without_counts(frame).assign(shard=0)
        if not (tables := tables_in(frame)):
            return together(passed_on)
        table = concatenate([sent.drop_columns("total") for sent in tables])
        totals = np.concatenate([sent["total"].to_numpy().astype(np.int64) for sent in tables])
        *keys, symbols = (arrow_symbols(table[name], name, 1) for name in (*self._keys, "symbol"))
        rows = Rows(symbols, keys, _times(table), totals)
        check_total(rows.samples)
        streams = _stream_table(count_rows(rows, self.query.windows, 1))
        for place, name in enumerate(self._keys):  # a spelled key keeps the note of its type
            field = table.field(name)
            streams = streams.set_column(place, field, streams[name].cast(field.type))
        # The choice depends on the streams alone, not their order, and differs between shards.
        salt = np.uint64(2 * int(frame.index[0]) + 1)
        draws = row_hashes(streams.columns[: -len(_FINGERPRINT)], len(streams)) * salt
        sample = messages([streams.take(numbers(np.argsort(draws)[:_OFFERED]))], 0, Topic.SAMPLE)
        total = messages([pa.table({"samples": numbers(np.array([rows.samples]))})], 0, Topic.TOTAL)
        return together(messages([streams]), sample, total, passed_on)

    def plan(self, offers: pd.DataFrame) -> pd.DataFrame:
        """The streams at which the result's partitions begin. Their types are those of all."""
        check_total(sum(table["samples"][0].as_py() for table in tables_in(offers, Topic.TOTAL)))
        none = np.empty(0, np.int64)
        keys = [arrow_symbols(pa.nulls(0), name, 1) for name in self._keys]
        starts = none if self.query.windows else None
        blank = Counted(Fingerprints(offsets_of(none), none, none), keys, starts)
        sample = concatenate([_stream_table(blank), *tables_in(offers, Topic.SAMPLE)])
        order = np.argsort(self._streams(sample).ranks(1))
        chosen = order[np.arange(1, self.parts) * len(order) // self.parts] if len(order) else none
        return messages([sample.take(numbers(chosen))], topic=Topic.SAMPLE)

    def route(self, counted: pd.DataFrame, plan: pd.DataFrame) -> pd.DataFrame:
        (firsts,) = tables_in(plan, Topic.SAMPLE)
        both = concatenate([firsts, *tables_in(counted)])
        starts, ranks = np.split(self._streams(both).ranks(1), [len(firsts)])
        return scattered(both[len(firsts) :], np.searchsorted(np.sort(starts), ranks, "right"))

    def table(self, frame: pd.DataFrame, plan: pd.DataFrame) -> Any:
        """The results of one partition, as an Arrow table."""
        (firsts,) = tables_in(plan, Topic.SAMPLE)
        streams = self._streams(concatenate([firsts[:0], *tables_in(frame)]))
        return self.summary.table_of_streams(self.query, streams)

    @property
    def _keys(self) -> list[str]:
        return [f"key{place}" for place in range(len(self.query.keys))]

    def _streams(self, table: Any) -> Counted:
        (j, offsets), (f, _) = (unnest(table[name]) for name in _FINGERPRINT)
        found = Fingerprints(offsets, fixed_values(j, np.int64), fixed_values(f, np.int64))
        keys = [arrow_symbols(typed_column(table, name), name, 1) for name in self._keys]
        return Counted(found, keys, _times(table))


def _sent(symbols: Symbols) -> Any:
    """A column with no value says nothing of its type."""
    column = arrow_column(symbols)
    return pa.nulls(len(column)) if column.null_count == len(column) else column


def _stream_columns(keys: list[Symbols], times: IntArray | None) -> dict[str, Any]:
    columns = {f"key{place}": _sent(key) for place, key in enumerate(keys)}
    return columns if times is None else columns | {"time": numbers(times)}


def _stream_table(counted: Counted) -> Any:
    """A row for each stream: its keys, its window's start, and its fingerprint as two lists."""
    offsets, *entries = map(numbers, counted.fingerprints.entries())
    lists = [pa.LargeListArray.from_arrays(offsets, column) for column in entries]
    columns = _stream_columns(counted.keys, counted.starts)
    return pa.table([*columns.values(), *lists], [*columns, *_FINGERPRINT])


def _times(table: Any) -> IntArray | None:
    return fixed_values(table["time"], np.int64) if "time" in table.column_names else None


def _without_counts(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame["topic"] != Topic.COUNTS]
