"""`summarize`: the table of `fastfunc entropy`, from a dataframe and as a dataframe."""

from collections.abc import Hashable, Sequence
from datetime import tzinfo
from typing import Any

from fastfunc.encode.frames import Frame, KeyColumn, read_batch, read_key
from fastfunc.estimate.estimation import Estimation, checked_support
from fastfunc.estimate.method import Method
from fastfunc.report.frames import frame_like
from fastfunc.run.query import Duration, Query
from fastfunc.run.results import Summary
from fastfunc.run.running import Run
from fastfunc.runtime.released import public


@public
def summarize(
    frame: Any,
    value: Hashable | Sequence[Hashable],
    by: Hashable | Sequence[Hashable] | None = None,
    time: Hashable | None = None,
    window: Duration = None,
    *,
    step: Duration = None,
    window_zone: str | tzinfo | None = None,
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
        value: The column to measure. Rows where it is missing are left out. A list of columns
            gives a row for each, and a column `field`.
        by: The key column, or a list of them. Missing keys form one group, sorted last.
        time: The column of times, if it is not "time" or the one obvious name, such as "ts".
            Times with no zone are in UTC. Rows with no time are in no window.
        window: A length such as "10m", or a timedelta.
        step: How often a window starts, if not once in its length.
        window_zone: A zone such as "Europe/Paris", whose clock and calendar the windows follow.
        weight: A column of whole numbers: how many samples each row stands for.
        alpha: Give the Rényi entropy of this order.
        interval: Add `low` and `high`, at a level such as 0.95.
        method, base, support, workers: As in `entropy`.

    Returns:
        A frame of the same kind, with a row for each window and key that has a sample, in that
        order. Its columns are the keys, `window` (the start, in UTC or `window_zone`), `n`,
        `distinct`, `coverage` and `entropy`.

    >>> import fastfunc as ff, pyarrow as pa
    >>> table = pa.table({"user": ["b", "a", "b"], "page": [1, 1, 2]})
    >>> ff.summarize(table, "page", by="user", method="mle", base=2).to_pylist()
    [{'user': 'a', 'n': 1, 'distinct': 1, 'coverage': 0.0, 'entropy': 0.0},
     {'user': 'b', 'n': 2, 'distinct': 2, 'coverage': 0.0, 'entropy': 1.0}]
    """
    estimation = Estimation(method, base, support, workers, alpha=alpha, level=interval)
    checked_support(support, ())  # one number, since the streams are not known beforehand
    source = Frame(frame)
    query = Query.checked(source.names, value, by, time, window, step, weight, window_zone)
    run, keys = frame_run(source, query, estimation.workers)
    return frame_like(source, run.table(Summary(estimation)), keys)


def frame_run(source: Frame, query: Query, workers: int) -> tuple[Run, list[KeyColumn]]:
    """A run over a whole frame, and its keys, whose types the result is to have."""
    columns = source.read(query.columns)
    keys = [read_key(columns[name], name) for name in query.by]
    cells = [*(columns[name] for name in query.values), *(key.cells for key in keys)]
    return Run.of_whole(query, read_batch(cells, columns, query.time, query.weight), workers), keys
