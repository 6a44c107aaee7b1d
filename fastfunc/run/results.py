"""The table of a query's results."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.count.rows import Counted, Rows, count_rows
from fastfunc.count.windows import Windows
from fastfunc.encode.arrow import arrow_column
from fastfunc.estimate.estimation import Estimation
from fastfunc.report.table import FIELD, Figures, NamedKeys, entropy_figures, result_table
from fastfunc.run.query import Query
from fastfunc.runtime.arrays import Array
from fastfunc.runtime.arrow import cast, fixed_values, numbers, take, text_typed, texts


@dataclass(frozen=True)
class Summary:
    """The analysis that gives a row of figures for each stream, sorted by window, key and field."""

    estimation: Estimation
    figures: Figures = entropy_figures
    baseline = 0

    def within(self, possible: int | None) -> "Summary":
        """For values whose type allows only so many symbols."""
        return replace(self, estimation=self.estimation.within(possible))

    def table(self, query: Query, rows: Rows, first: int, stop: int) -> Any:
        counted = count_rows(rows, query.windows, self.estimation.workers, first, stop)
        return self.within(rows.symbols.possible()).table_of_streams(query, counted)

    def table_of_streams(self, query: Query, counted: Counted) -> Any:
        counted = counted.sorted(self.estimation.workers)
        keys, places = stream_names(query, counted)
        return result_table(self.estimation, counted.fingerprints, keys, places, self.figures)


def stream_names(query: Query, counted: Counted) -> tuple[NamedKeys, dict[str, Any]]:
    """What tells streams apart: the keys; and `window` and `field`, if the query has those."""
    keys = [(str(n), arrow_column(key)) for n, key in zip(query.by, counted.keys, strict=False)]
    places = {}
    if query.windows is not None:
        places["window"] = window_column(query.windows, counted.starts)
    if query.more_values:
        found = fixed_values(cast(arrow_column(counted.keys[-1]), pa.int64()), np.int64)
        places[FIELD] = field_column(query, found)
    return keys, places


def field_column(query: Query, places: Array) -> Any:
    return take(text_typed(texts([str(name) for name in query.values])), places)


def window_column(windows: Windows, starts: Any) -> Any:
    """Starts in microseconds, as times in the windows' zone."""
    return numbers(starts, pa.timestamp("us", windows.zone or "UTC"))
