"""From parcels of counts to sorted tables of results, as steps of a Dask graph.

1. Parcels are shuffled to shards. No (key, symbol) is in two shards, so their fingerprints add.
2. Each shard is reduced to fingerprints, and offers a few of its streams' names.
3. One task sorts those names and picks where the partitions of the result begin.
4. The fingerprints are shuffled to those partitions, added and estimated.

Every task gives the same answer whenever and wherever it is run again.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.frames import Pairs, count_pairs, count_windows
from fastfunc.count.grouping import group_rows
from fastfunc.count.keyed import index_streams
from fastfunc.count.pairs import exact_sum
from fastfunc.count.query import check_total
from fastfunc.count.strategies import count
from fastfunc.count.streams import Streams
from fastfunc.count.windows import Windows
from fastfunc.dask.names import split_keys, split_times, timed_names
from fastfunc.dask.parcels import (
    SAMPLE,
    buffers,
    joined,
    memo_parcel,
    memos_of,
    no_parcels,
    pack,
    shuffled,
    unpack,
)
from fastfunc.dask.records import hash_strings
from fastfunc.encode.text import TextDictionary
from fastfunc.report.table import Estimation
from fastfunc.runtime.arrays import Array, IntArray, Strings, offsets_of
from fastfunc.runtime.arrow import from_strings, numbers, strings_of

_OFFERED = 64
_SHARDS_PER_PART = 4


def each_partition(function: Any, frame: Any, *more: Any, meta: Any = None) -> Any:
    """`map_partitions`, with no guessing. A frame of one partition in `more` goes to every call."""
    meta = no_parcels() if meta is None else meta
    options = {"enforce_metadata": False, "align_dataframes": False, "clear_divisions": True}
    return frame.map_partitions(function, *more, meta=meta, **options)


@dataclass(frozen=True)
class Stages:
    by: tuple[str, ...]
    windows: Windows | None
    estimation: Estimation
    shards: int

    @property
    def one_stream(self) -> bool:
        return not self.by and self.windows is None

    @property
    def parts(self) -> int:
        """The partitions of the result."""
        return 1 if self.one_stream else -(-self.shards // _SHARDS_PER_PART)

    def counted(self, reduced: Any) -> Any:
        return each_partition(self.count_shard, shuffled(reduced, self.shards))

    def offers(self, counted: Any) -> Any:
        """One partition to give to `plan`."""
        return each_partition(_without_cargo, counted).repartition(npartitions=1)

    def gathered(self, counted: Any, plan: Any) -> Any:
        """Partitions to give to `table`, in the order of the result."""
        if self.parts > 1:
            counted = each_partition(self.route, counted, plan)
        return shuffled(counted, self.parts)

    def count_shard(self, frame: pd.DataFrame) -> pd.DataFrame:
        names, owners, labels, counts = unpack(frame)
        check_total(samples := exact_sum(counts))
        if self.windows is None:
            groups = group_rows(owners, [labels, counts], 1)
            labels, counts = groups.columns
            found = count(Streams(labels, groups.offsets, (len(groups.labels),), counts), 1)
            owners = groups.labels
        else:
            (panes, rest), keys = split_times(names), TextDictionary()
            pairs = count_pairs(owners, labels, counts, 1)
            starts, owners, found = count_windows(self.windows, pairs, panes, keys.encode(rest), 1)
            names, owners = timed_names(starts, keys.entries, owners), np.arange(len(starts))
        entries = Pairs(owners, found.offsets, found.counts, found.multiplicities)
        shard = int(frame.index[0]) if len(frame) else 0
        # The choice depends on the names alone, not their order, and differs between shards.
        draws = hash_strings(*buffers(names), 0) * (2 * shard + 1)
        offered = np.flatnonzero(draws <= _smallest(draws, _OFFERED))
        memo = json.dumps({"shard": shard, "samples": samples})
        return joined(
            pack(names, entries, np.zeros(len(found.counts), np.int32)),
            _names_parcel(names, offered),
            memo_parcel([*memos_of(frame), memo]),
        )

    def plan(self, offers: pd.DataFrame) -> pd.DataFrame:
        """The names at which the result's partitions begin, and the memos."""
        memos = memos_of(offers)
        check_total(sum(json.loads(memo).get("samples", 0) for memo in memos))
        names, chosen = unpack(offers, SAMPLE).names, np.empty(0, np.int64)
        if self.parts > 1 and (size := len(names.offsets) - 1):
            order = np.argsort(self._ranked(names, memos)[0])
            chosen = order[np.arange(1, self.parts) * size // self.parts]
        typed = [memo for memo in memos if memo.startswith('{"types"')]
        return joined(_names_parcel(names, chosen), memo_parcel(typed))

    def route(self, counted: pd.DataFrame, plan: pd.DataFrame) -> pd.DataFrame:
        names, owners, counts, multiplicities = unpack(counted)
        firsts = from_strings(unpack(plan, SAMPLE).names)
        both = strings_of(pa.concat_arrays([firsts, from_strings(names)]))
        ranks = self._ranked(both, memos_of(plan))[0]
        parts = np.searchsorted(np.sort(ranks[: len(firsts)]), ranks[len(firsts) :], "right")
        # A shard wrote each stream's entries together, and names are numbered as they come.
        offsets = offsets_of(np.bincount(owners, minlength=len(parts)))
        entries = Pairs(np.arange(len(parts)), offsets, counts, multiplicities)
        return pack(names, entries, parts[owners])

    def table(self, frame: pd.DataFrame, plan: pd.DataFrame) -> Any:
        """The results of one partition, as an Arrow table."""
        names, owners, counts, multiplicities = unpack(frame)
        ranks, starts, keys = self._ranked(names, memos_of(plan))
        streams = int(ranks.max(initial=-1)) + 1
        found = Fingerprints.from_entries(streams, ranks[owners], counts, multiplicities)
        return self.estimation.table(found, list(zip(self.by, keys, strict=True)), starts)

    def _ranked(self, names: Strings, memos: list[str]) -> tuple[Array, IntArray | None, list[Any]]:
        """The rank of each name, and the windows and keys of the distinct names in order."""
        if self.one_stream:
            return np.zeros(len(names.offsets) - 1, np.int64), None, []
        seen = [memo["types"] for memo in map(json.loads, memos) if "types" in memo]
        types = [[own[place] for own in seen] for place in range(len(self.by))]
        if self.windows is None:
            ranks, keys = index_streams(split_keys(names, types), 1)
            return ranks, None, keys
        times, names = split_times(names)
        ranks, (starts, *keys) = index_streams([numbers(times), *split_keys(names, types)], 1)
        return ranks, starts.to_numpy(), keys


def _smallest(draws: IntArray, rank: int) -> int:
    return np.partition(draws, rank)[rank] if len(draws) > rank else np.iinfo(np.int64).max


def _names_parcel(names: Strings, chosen: IntArray) -> pd.DataFrame:
    zeros = np.zeros(len(chosen), np.int64)
    return pack(names, Pairs(chosen, np.arange(len(chosen) + 1), zeros, zeros), zeros, kind=SAMPLE)


def _without_cargo(counted: pd.DataFrame) -> pd.DataFrame:
    return counted[counted["kind"] != 0]
