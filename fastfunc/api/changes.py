"""`changes`: the table of `fastfunc changes`, from a dataframe and as a dataframe."""

from collections.abc import Hashable, Sequence
from datetime import tzinfo
from typing import Any

from fastfunc.api.frames import frame_run
from fastfunc.encode.frames import Frame
from fastfunc.errors import UsageError
from fastfunc.estimate.baselines import Scoring
from fastfunc.estimate.estimation import Estimation, checked_support
from fastfunc.estimate.method import Method
from fastfunc.report.frames import frame_like
from fastfunc.run.changes import Scores
from fastfunc.run.query import Duration, Query
from fastfunc.runtime.arrow import text_typed
from fastfunc.runtime.released import public


@public
def changes(
    frame: Any,
    value: Hashable | Sequence[Hashable],
    time: Hashable | None = None,
    window: Duration = None,
    by: Hashable | Sequence[Hashable] | None = None,
    *,
    baseline: int = 24,
    threshold: float = 3.0,
    all: bool = False,
    window_zone: str | tzinfo | None = None,
    weight: Hashable | None = None,
    method: str | Method = "jvhw",
    base: float | None = None,
    support: int | None = None,
    workers: int | None = None,
) -> Any:
    """Find the windows whose entropy is unusual for their key, and the symbol behind each.

    Args:
        frame, value, time, window, by, window_zone, weight: What to count, as in `summarize`.
        baseline: How many of a key's earlier windows each is compared with. Scoring starts after
            8, and windows with no sample do not count.
        threshold: A window is unusual if a field's score is further than this from 0.
        all: Give every window, with a column `unusual`.
        method, base, support, workers: As in `entropy`.

    Returns:
        A frame of the same kind, with a row for each field of every unusual window: the keys,
        `window`, `field`, `n`, `entropy`, `expected` and `score`; `new`, the share of samples
        whose symbol the baseline lacks; and `top`, the symbol whose share rose most, as text,
        with its `top_share` and `usual_share`.

    >>> import fastfunc as ff, pyarrow as pa
    >>> users = ["ann", "bob", "cy", "dee"] * 100 + ["eve"] * 40
    >>> log = pa.table({"time": [second * 1.5 for second in range(440)], "user": users})
    >>> ff.changes(log, "user", window="1m").select(["n", "new", "top"]).to_pylist()
    [{'n': 40, 'new': 1.0, 'top': 'eve'}]
    """
    if window is None:
        raise UsageError("changes compares windows of time, so it needs window, such as '1h'")
    estimation = Estimation(method, base, support, workers)
    scoring = Scoring(baseline, threshold, all)
    checked_support(support, ())  # one number, since the streams are not known beforehand
    source = Frame(frame)
    query = Query.checked(source.names, value, by, time, window, None, weight, window_zone)
    run, keys = frame_run(source, query, estimation.workers)
    table = run.table(Scores(estimation, scoring))
    top = table.column_names.index("top")
    return frame_like(source, table.set_column(top, "top", text_typed(table["top"])), keys)
