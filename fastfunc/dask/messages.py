"""What travels between tasks: Arrow tables, each as one row of IPC bytes in a small frame.

Dask's shuffle costs time for every row. So it is given one row for each shard, not each pair.
"""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from fastfunc.encode.spelling import common_type, restored, spelled, type_name
from fastfunc.runtime.arrays import Array, Strings, offsets_of
from fastfunc.runtime.arrow import chunked, contiguous, from_strings, numbers

# In a field's metadata: its cells are spelled, and this is the type that they had in common.
_WAS = b"was"


class Topic(IntEnum):
    COUNTS = 0  # the rows of a shard, or the fingerprints of its streams
    SAMPLE = 1  # a few streams, from which to choose where the result's partitions begin
    TOTAL = 2  # the number of samples in a shard
    OUTCOME = 3  # what reading a piece of a file left out


def messages(
    tables: Iterable[Any] = (), shards: Any = 0, topic: Topic = Topic.COUNTS
) -> pd.DataFrame:
    """A message for each table, to its shard."""
    sink, ends = pa.BufferOutputStream(), [0]
    for table in tables:
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
        ends.append(sink.tell())
    bodies = from_strings(Strings(np.array(ends), sink.getvalue()))
    return pd.DataFrame(
        {
            "shard": np.full(len(bodies), shards, np.int64),
            "topic": np.full(len(bodies), topic, np.int8),
            "body": pd.arrays.ArrowExtensionArray(bodies),
        }
    )


def scattered(table: Any, shards: Array) -> pd.DataFrame:
    """Each row of a table in a message to its shard."""
    # NumPy sorts narrow integers by radix.
    table = table.take(numbers(np.argsort(narrowed(shards), kind="stable")))
    sizes = np.bincount(shards)
    used = np.flatnonzero(sizes)
    return messages(map(table.slice, offsets_of(sizes)[used], sizes[used]), used)


def narrowed(whole: Array) -> Array:
    """Numbers that are not negative, in the fewest bytes."""
    return whole.astype(np.min_scalar_type(whole.max(initial=0)))


def together(*frames: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([messages(), *frames], ignore_index=True)


def tables_in(frame: pd.DataFrame, topic: Topic = Topic.COUNTS) -> list[Any]:
    bodies = zip(chunked(pa.array(frame["body"])), frame["topic"], strict=True)
    wanted = (body for body, about in bodies if about == topic)
    return [pa.ipc.open_stream(body.as_buffer()).read_all() for body in wanted]


def concatenate(tables: Sequence[Any]) -> Any:
    """Tables with the same columns, as one. A column whose types differ is spelled."""
    fields, columns = [], []
    for place, name in enumerate(tables[0].column_names):
        parts = [table.column(place) for table in tables]
        typed = [table.field(place) for table in tables if table.field(place).type != pa.null()]
        field = typed[0] if typed else pa.field(name, pa.null())
        if not all(other.equals(field, check_metadata=True) for other in typed):
            types = (_was(other) or type_name(other.type) for other in typed)
            was = reduce(common_type, types, None)
            field = pa.field(name, pa.large_binary(), metadata={_WAS: was})
            parts = [spelled(contiguous(part)) for part in parts]
        fields.append(field)
        columns.append(pa.concat_arrays([contiguous(part).cast(field.type) for part in parts]))
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def _was(field: Any) -> str:
    return (field.metadata or {}).get(_WAS, b"").decode()


def typed_column(table: Any, name: str) -> Any:
    """A column in the type that all tasks together have given it."""
    column, was = contiguous(table[name]), _was(table.field(name))
    return restored(column, was) if was else column


def shuffled(frame: Any, shards: int) -> Any:
    """Partition s gets the messages to shard s. `shuffle` would hash s, and leave some empty."""
    if shards == 1:
        return frame.repartition(npartitions=1)
    return frame.set_index("shard", divisions=list(range(shards + 1)))
