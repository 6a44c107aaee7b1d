"""What travels between tasks: a small frame with a row of bytes for each destination.

Dask's shuffle costs time for every row. So it is given one row for each shard, not each pair.
Memos, a few lines of text for the end of the job to read, ride along to shard 0.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from fastfunc.count.frames import Pairs
from fastfunc.count.sorting import dense_codes
from fastfunc.dask.records import read_records, write_records
from fastfunc.encode.text import TextDictionary
from fastfunc.runtime.arrays import Array, ByteArray, IntArray, Strings, frozen, offsets_of
from fastfunc.runtime.arrow import from_strings, strings_of
from fastfunc.runtime.hashing import SEED

NO_STRINGS = Strings(np.zeros(1, np.int64), np.empty(0, np.uint8))
NO_ENTRIES = np.empty(0, np.int64)
# The destination of what is only looked at in passing.
SAMPLE, MEMOS = -1, -2
_SHORTEST_RECORD = 3


class Records(NamedTuple):
    """Counts as they arrive: the same pair may come many times."""

    names: Strings  # of each owner, once
    owners: Array
    labels: IntArray  # equal exactly when the symbols are. If none is text, the numbers themselves
    counts: IntArray


def buffers(strings: Strings) -> tuple[IntArray, ByteArray]:
    return frozen(strings.offsets, np.int64), frozen(strings.data)


def parcels(shards: Array, cargo: Strings, kind: int = 0) -> pd.DataFrame:
    column = pd.arrays.ArrowExtensionArray(from_strings(cargo))
    kinds = np.full(len(shards), kind, np.int8)
    return pd.DataFrame({"shard": shards.astype(np.int64), "kind": kinds, "cargo": column})


def parcel(cargo: bytes | ByteArray, kind: int = 0) -> pd.DataFrame:
    """One parcel, for shard 0."""
    data = np.frombuffer(cargo, np.uint8)
    return parcels(np.zeros(1), Strings(np.array([0, len(data)]), data), kind)


def no_parcels() -> pd.DataFrame:
    return parcels(np.zeros(0), NO_STRINGS)


def joined(*frames: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([no_parcels(), *frames], ignore_index=True)


def memo_parcel(memos: Iterable[str]) -> pd.DataFrame:
    return parcel("".join(f"{memo}\n" for memo in memos).encode(), MEMOS)


def cargo_of(frame: pd.DataFrame, kind: int = 0) -> ByteArray:
    """The cargo of every parcel of one kind, end to end."""
    column, wanted = pa.array(frame["cargo"]), frame["kind"].to_numpy() == kind
    column = column if wanted.all() else column.filter(wanted)
    chunks = map(strings_of, getattr(column, "chunks", [column]))
    parts = [data[offsets[0] : offsets[-1]] for offsets, data in chunks]
    return parts[0] if len(parts) == 1 else np.concatenate([NO_STRINGS.data, *parts])


def memos_of(frame: pd.DataFrame) -> list[str]:
    return sorted(set(cargo_of(frame, MEMOS).tobytes().decode().splitlines()))


def pack(
    names: Strings,
    pairs: Pairs,
    places: Array,
    entries: IntArray = NO_ENTRIES,
    symbols: Strings = NO_STRINGS,
    kind: int = 0,
) -> pd.DataFrame:
    """A parcel for each place that a pair goes to. Owners are positions in `names`.

    A pair's symbol is its label, unless it has an entry in `symbols` other than −1.
    """
    numbers = (pairs.owners, pairs.offsets, pairs.labels, entries)
    arguments = (
        *buffers(names),
        *(frozen(column, np.int64) for column in numbers),
        *buffers(symbols),
        frozen(pairs.counts, np.int64),
        frozen(places, np.int32),
    )
    sizes = np.zeros(int(places.max(initial=-1)) + 1, np.int64)
    write_records(*arguments, sizes, np.empty(0, np.uint8))
    out = np.empty(sizes.sum(), np.uint8)
    write_records(*arguments, offsets_of(sizes)[:-1], out)
    used = np.flatnonzero(sizes)
    return parcels(used, Strings(offsets_of(sizes[used]), out), kind)


def unpack(frame: pd.DataFrame, kind: int = 0) -> Records:
    data = frozen(cargo_of(frame, kind))
    # Room for the worst case. Pages that are never written cost nothing.
    most = len(data) // _SHORTEST_RECORD + 1
    runs, owner_ends, words, counts, text_rows, text_ends = (
        np.empty(most, np.int64) for _ in range(6)
    )
    owner_data, text_data = np.empty(len(data), np.uint8), np.empty(len(data), np.uint8)
    run_count, rows, text_count = read_records(
        data, runs, owner_ends, owner_data, words, counts, text_rows, text_ends, text_data
    )
    names, labels = TextDictionary(), words[:rows]
    owners = names.encode(Strings(owner_ends[: run_count + 1], owner_data))
    if text_count:
        if text_count < rows:
            labels = ~dense_codes(frozen(labels), SEED)[0].astype(np.int64)
        symbols = Strings(text_ends[: text_count + 1], text_data)
        labels[text_rows[:text_count]] = TextDictionary().encode(symbols)
    owners = np.repeat(owners, np.diff(runs[: run_count + 1]))
    return Records(names.entries, owners, labels, counts[:rows])


def shuffled(frame: Any, shards: int) -> Any:
    """Partition s gets the parcels for shard s. `shuffle` would hash s, and leave some empty."""
    if shards == 1:
        return frame.repartition(npartitions=1)
    return frame.set_index("shard", divisions=list(range(shards + 1)))
