"""The rows of `fastfunc strings`."""

from typing import Any

from fastfunc.count.strings import count_strings
from fastfunc.encode.arrow import arrow_column
from fastfunc.encode.characters import StringColumn
from fastfunc.encode.keys import rank_rows
from fastfunc.encode.spelling import spelled
from fastfunc.report.table import keyed_table, result_table
from fastfunc.run.job import Job
from fastfunc.run.query import Query
from fastfunc.runtime.arrays import places_of


def string_table(job: Job, field: str, length: int, is_text: bool) -> Any:
    """A row for each distinct value, in order. One that is not text is measured as it reads."""
    rows = job.count(Query(field), asked_once=False).rows()
    assert rows.weights is not None
    order = places_of(rank_rows([rows.symbols], job.workers))
    values = arrow_column(rows.symbols[order])
    column = StringColumn(spelled(values), is_text, order.shape)
    streams = count_strings(column, length, job.workers)
    keys = [(field, values)]
    figures = result_table(job.estimation, streams, keys, {})
    columns = dict(zip(figures.column_names[1:], figures.columns[1:], strict=True))
    return keyed_table(keys, {"count": rows.weights[order]} | columns)
