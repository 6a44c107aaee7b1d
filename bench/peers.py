"""The plug-in entropy by other engines, in every quick idiom that we know.

Each engine first loads the data into its own form, untimed, and uses all cores. It need not sort
its result or convert it: `Idiom.read` does that afterwards, for the check.
"""

import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import scipy.stats

from bench.workloads import Data

_FROM_PAIRS = "ln(sum(c)) - sum(c * ln(c)) / sum(c)"
_TO_NATS = math.log(2)


class Idiom(NamedTuple):
    run: Callable[[], Any]
    read: Callable[[Any], np.ndarray]


def in_key_order(result: Any) -> np.ndarray:
    """The column `h` of a frame, sorted by its column `g` if it has one."""
    frame = pl.DataFrame(result)
    return (frame.sort("g") if "g" in frame.columns else frame)["h"].to_numpy()


def _tables(data: Data) -> tuple[pa.Table, pa.Table | None]:
    """A row per sample, and where the streams come contiguous, also a row per stream."""
    if data.by is not None:
        return pa.table({"g": data.by, "x": data.values}), None
    values, offsets = data.values.reshape(-1), data.offsets
    if data.values.ndim == 2:
        offsets = np.arange(len(data.values) + 1) * data.values.shape[1]
    if offsets is None:
        return pa.table({"x": values}), None
    streams = np.arange(len(offsets) - 1, dtype=np.int32)
    lists = pa.ListArray.from_arrays(offsets.astype(np.int32), values)
    rows = pa.table({"g": np.repeat(streams, np.diff(offsets)), "x": values})
    return rows, pa.table({"g": streams, "x": lists})


def _polars(rows: pa.Table, lists: pa.Table | None) -> dict[str, Idiom]:
    frame, x = pl.DataFrame(rows).lazy(), pl.col("x")
    direct, of_pairs = x.unique_counts().entropy().alias("h"), pl.col("len").entropy().alias("h")
    if "g" not in rows.column_names:
        queries = {
            "unique_counts": frame.select(direct),
            "pairs": frame.group_by("x").len().select(of_pairs),
            "sort": frame.select(x.sort().rle().struct.field("len")).select(of_pairs),
        }
    else:
        keyed = frame if lists is None else frame.set_sorted("g")
        queries = {
            "unique_counts": keyed.group_by("g").agg(direct),
            "pairs": keyed.group_by("g", "x").len().group_by("g").agg(of_pairs),
        }
    if lists is not None:
        each = x.list.agg(pl.element().unique_counts().entropy()).alias("h")
        queries["lists"] = pl.DataFrame(lists).lazy().select(each)
    return _polars_idioms(queries)


def _polars_idioms(queries: dict[str, pl.LazyFrame]) -> dict[str, Idiom]:
    return {
        f"Polars {name} {engine}": Idiom(partial(query.collect, engine=engine), in_key_order)
        for name, query in queries.items()
        for engine in ("in-memory", "streaming")
    }


def _queries(rows: pa.Table) -> dict[str, str]:
    key, grouping = ("g, ", " group by g") if "g" in rows.column_names else ("", "")
    pairs = f"select {key}count(*) as c from samples group by {key}x"
    return {
        "entropy": f"select {key}entropy(x) * {_TO_NATS} as h from samples{grouping}",
        "pairs": f"select {key}{_FROM_PAIRS} as h from ({pairs}){grouping}",
    }


def _sql(
    rows: pa.Table, lists: pa.Table | None, list_bits: str
) -> tuple[dict[str, pa.Table], dict[str, str]]:
    """The tables to load, and the queries. `list_bits` is the entropy of the list x."""
    if lists is None:
        return {"samples": rows}, _queries(rows)
    of_lists = f"select g, {list_bits} * {_TO_NATS} as h from lists"
    return {"samples": rows, "lists": lists}, _queries(rows) | {"lists": of_lists}


def _duckdb(
    tables: dict[str, pa.Table], queries: dict[str, str], stack: ExitStack
) -> dict[str, Idiom]:
    database = stack.enter_context(duckdb.connect())
    for name, table in tables.items():
        database.from_arrow(table).create(name)
    return {
        f"DuckDB {name}": Idiom(lambda query=query: pa.table(database.sql(query)), in_key_order)
        for name, query in queries.items()
    }


def _clickhouse(
    tables: dict[str, pa.Table], queries: dict[str, str], stack: ExitStack
) -> dict[str, Idiom]:
    from chdb.session import Session

    session = stack.enter_context(closing(Session()))
    session.query("set schema_inference_make_columns_nullable = 0")
    session.query("set output_format_arrow_compression_method = 'none'")
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            pq.write_table(table, path := Path(folder, f"{name}.parquet"), compression="none")
            source = f"select * from file('{path}')"
            session.query(f"create or replace table {name} engine = Memory as {source}")

    def read(result: Any) -> np.ndarray:
        return in_key_order(pa.ipc.open_stream(result.bytes()).read_all())

    return {
        f"ClickHouse {name}": Idiom(partial(session.query, query, "ArrowStream"), read)
        for name, query in queries.items()
    }


def _of_characters(strings: pa.Array, stack: ExitStack) -> dict[str, Idiom]:
    """The strings are ASCII, so a peer may take their bytes for their characters."""
    table = pa.table({"g": np.arange(len(strings), dtype=np.int32), "x": strings})
    frame, x = pl.DataFrame(table).lazy(), pl.col("x")
    each = pl.element().unique_counts().entropy()
    lists = {"split": x.str.split(""), "bytes": x.cast(pl.Binary).cast(pl.List(pl.UInt8))}
    polars = {name: frame.select(h=own.list.agg(each)) for name, own in lists.items()}

    def in_nats(**bits: str) -> dict[str, str]:
        return {
            name: f"select g, {own} * {_TO_NATS} as h from strings" for name, own in bits.items()
        }

    duck = in_nats(split="list_entropy(string_split(x, ''))")
    clickhouse = in_nats(
        stringBytesEntropy="stringBytesEntropy(x)",
        bytes="arrayReduce('entropy', reinterpret(x, 'Array(UInt8)'))",
    )
    return (
        _polars_idioms(polars)
        | _duckdb({"strings": table}, duck, stack)
        | _clickhouse({"strings": table}, clickhouse, stack)
    )


def _numpy_loop(data: Data) -> list[float]:
    if data.offsets is None:
        streams = np.atleast_2d(data.values)
    else:
        streams = np.split(data.values, data.offsets[1:-1])
    return [scipy.stats.entropy(np.unique(stream, return_counts=True)[1]) for stream in streams]


@contextmanager
def idioms(data: Data, with_numpy: bool) -> Iterator[dict[str, Idiom]]:
    """Every peer's idioms for `data`. The first word of a name is the peer's."""
    if data.are_counts:
        yield {"SciPy": Idiom(partial(scipy.stats.entropy, data.values, axis=1), np.asarray)}
        return
    with ExitStack() as stack:
        if data.are_strings:
            yield _of_characters(data.values, stack)
            return
        tables = _tables(data)
        found = _polars(*tables) | _duckdb(*_sql(*tables, "list_entropy(x)"), stack)
        found |= _clickhouse(*_sql(*tables, "arrayReduce('entropy', x)"), stack)
        if with_numpy:
            found["NumPy unique"] = Idiom(partial(_numpy_loop, data), np.asarray)
        yield found
