"""The rows of `fastfunc strings`."""

from typing import Any

from fastfunc.cli.job import Job, read_files
from fastfunc.count.strings import count_strings
from fastfunc.count.totals import Totals
from fastfunc.encode.arrow import arrow_column
from fastfunc.encode.characters import StringColumn
from fastfunc.encode.keys import rank_rows
from fastfunc.encode.spelling import TextEncoder, spelled
from fastfunc.report.messages import tell
from fastfunc.report.table import keyed_table, result_table
from fastfunc.run.query import Query
from fastfunc.runtime.arrays import places_of


def string_table(job: Job, field: str, length: int, is_text: bool) -> Any:
    """A row for each distinct value, in order. One that is not text is measured as it reads."""
    totals = Totals(Query(field), TextEncoder)
    blocks = read_files(job.inputs(), job.options, totals.add_batch, job.workers)
    if sum(block.size for block in blocks) and not totals.samples:
        tell(f"warning: no row has a value for {field}")
    rows = totals.rows()
    assert rows.weights is not None
    order = places_of(rank_rows([rows.symbols], job.workers))
    values = arrow_column(rows.symbols[order])
    streams = count_strings(
        StringColumn(spelled(values), is_text, order.shape), length, job.workers
    )
    keys = [(field, values)]
    figures = result_table(job.estimation, streams, keys, {})
    columns = dict(zip(figures.column_names[1:], figures.columns[1:], strict=True))
    return keyed_table(keys, {"count": rows.weights[order]} | columns)
