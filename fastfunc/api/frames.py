"""`summarize`: the table of `fastfunc entropy`, from a dataframe and as a dataframe."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.count.frames import count_pairs, count_windows, sample_rows
from fastfunc.count.keyed import index_streams
from fastfunc.count.pairs import PairTable
from fastfunc.count.query import Query, Span, read_times, read_weights
from fastfunc.count.strategies import Block, count, count_blocks
from fastfunc.count.streams import Streams, arrange
from fastfunc.encode.containers import Flat, column_symbols
from fastfunc.encode.frames import Frame, read_key
from fastfunc.encode.symbols import Symbols
from fastfunc.estimate.method import Method
from fastfunc.estimate.methods import resolve_method
from fastfunc.report.table import Estimation
from fastfunc.runtime.arrays import IntArray
from fastfunc.runtime.arrow import call, numbers, take
from fastfunc.runtime.scheduler import resolve_workers


def summarize(
    frame: Any,
    value: Hashable,
    by: Hashable | Sequence[Hashable] | None = None,
    time: Hashable | None = None,
    window: Span = None,
    *,
    step: Span = None,
    weight: Hashable | None = None,
    method: str | Method = "jvhw",
    base: float | None = None,
    support: int | None = None,
    alpha: float | None = None,
    interval: float | None = None,
    workers: int | None = None,
) -> Any:
    """Estimate the entropy of a column, for each key and time window.

    Args:
        frame: A pandas or Polars dataframe (eager or lazy), a PyArrow table or a DuckDB relation.
        value: The column to measure. Rows where it is missing are left out.
        by: The key column, or a list of them. Missing keys form one group, sorted last.
        time: The column of times, if not "time". Times with no zone are in UTC. Rows with no time
            are in no window.
        window: A length such as "10m", or a timedelta.
        step: How often a window starts, if not once in its length.
        weight: A column of whole numbers: how many samples each row stands for.
        alpha: Give the Rényi entropy of this order.
        interval: Add `low` and `high`, at a level such as 0.95.
        method, base, support, workers: As in `entropy`.

    Returns:
        A frame of the same kind, with a row for each window and key that has a sample, in that
        order. Its columns are the keys, `window` (the start, in UTC), `n`, `distinct`, `coverage`
        and `entropy`.

    >>> table = pa.table({"user": ["b", "a", "b"], "page": [1, 1, 2]})
    >>> summarize(table, "page", by="user", method="mle", base=2).to_pylist()
    [{'user': 'a', 'n': 1, 'distinct': 1, 'coverage': 0.0, 'entropy': 0.0},
     {'user': 'b', 'n': 2, 'distinct': 2, 'coverage': 0.0, 'entropy': 1.0}]
    """
    estimation = Estimation(method, base, support, alpha, interval, workers)
    source, workers = Frame(frame), resolve_workers(workers)
    query = Query.checked(source.names, value, by, time, window, step, weight)
    columns = source.read(query.columns)
    symbols = _symbols(columns[value], value, workers)
    weights = None if weight is None else read_weights(columns[weight], weight)
    keys = [read_key(columns[name], name) for name in query.by]
    named = {name: key.column for name, key in zip(query.by, keys, strict=True)}
    if query.windows is None:
        table = _by_key(symbols, named, weights, estimation, workers)
    else:
        table = _by_window(query, symbols, named, columns[query.time], weights, estimation, workers)
    return source.result(table, {name: columns[name] for name in query.by}, keys)


def _symbols(column: Any, name: Hashable, workers: int) -> Symbols:
    try:
        return column_symbols(column, f"the column {name!r}", workers)
    except ValueError:
        raise TypeError(f"value={name!r} holds lists; give a column of plain values") from None


def _by_window(
    query: Query,
    symbols: Symbols,
    keys: dict[Hashable, Any],
    clock: Any,
    weights: IntArray | None,
    estimation: Estimation,
    workers: int,
) -> Any:
    assert query.windows is not None
    times, timeless = read_times(clock, query.time)
    groups, distinct = np.zeros(len(times), np.int8), list[Any]()
    if keys:
        groups, distinct = index_streams(list(keys.values()), workers)
    rows, table = sample_rows(symbols, weights, timeless), PairTable(growth=4)
    owners = table.number(query.windows.panes(times[rows]), groups[rows])
    weights = None if weights is None else weights[rows]
    pairs = count_pairs(owners, symbols.labels[rows], weights, workers)
    found = count_windows(query.windows, pairs, table.firsts, table.seconds, workers)
    named = [(str(name), take(key, found.groups)) for name, key in zip(keys, distinct, strict=True)]
    return estimation.table(found.fingerprints, named, found.starts)


def _by_key(
    symbols: Symbols,
    keys: dict[Hashable, Any],
    weights: IntArray | None,
    estimation: Estimation,
    workers: int,
) -> Any:
    """The path of `from_samples`, with several keys first made into one."""
    by, distinct = next(iter(keys.values()), None), None
    if len(keys) > 1 or (by is not None and _is_wrapped(by.type)):
        by, distinct = index_streams(list(keys.values()), workers)
    streams = arrange(
        Flat(symbols, np.array([0, len(symbols)]), ()), by, None, weights, -1, workers
    )
    rows = sample_rows(replace(symbols, labels=streams.labels), streams.weights, None)
    if not isinstance(rows, slice):
        streams = streams.keep(rows)
    sampled = np.diff(streams.offsets) > 0
    if streams.keys is None or streams.order is None:
        return estimation.table(count(streams, workers).take(np.flatnonzero(sampled)))
    if distinct is None:
        distinct = [streams.keys.present]
    ranks = np.flatnonzero(sampled[streams.order])
    # The missing key of one column comes after its last value, as a null.
    if len(ranks) != len(distinct[0]) or not sampled.all():
        places = np.where(ranks < len(distinct[0]), ranks, -1)
        distinct = [take(key, places) for key in distinct]
    table = _estimated(streams, streams.order[ranks], list(map(str, keys)), estimation, workers)
    return pa.Table.from_arrays([*distinct, *table.columns[len(keys) :]], table.column_names)


def _is_wrapped(kind: Any) -> bool:
    """Whether a type's values, once decoded, cannot simply be cast back."""
    wrapped = isinstance(kind, pa.BaseExtensionType) or pa.types.is_run_end_encoded(kind)
    return wrapped or pa.types.is_null(kind)


def _estimated(
    streams: Streams, order: IntArray, names: list[str], estimation: Estimation, workers: int
) -> Any:
    """The results of the streams in `order`, with nulls for keys."""

    def table(block: Block) -> Any:
        blank = pa.nulls(len(block.fingerprints))
        found = estimation.table(block.fingerprints, [(name, blank) for name in names])
        return found if block.choices is None else call("take", found, numbers(block.choices))

    if resolve_method(estimation.method).blockwise:
        # Each block is estimated while it is in the cache, and its fingerprints are never stored.
        estimation = replace(estimation, workers=1)
        found = pa.concat_tables(count_blocks(streams, workers, table))
        return call("take", found, numbers(order))
    counted = count(replace(streams, order=order, shape=(len(order),), keys=None), workers)
    return table(Block((0, len(order)), counted))
