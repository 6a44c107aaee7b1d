"""A query on tables of counts."""

import operator
from itertools import chain, groupby
from typing import Any

import pyarrow as pa

from fastfunc.api.counting import from_fingerprint
from fastfunc.cli.job import read_files
from fastfunc.cli.queries import QueryJob
from fastfunc.count.fingerprints import Fingerprints
from fastfunc.read.counts.roles import TableOptions
from fastfunc.report.formats import spelled
from fastfunc.report.messages import tell
from fastfunc.report.table import result_table
from fastfunc.run.count_tables import CountTable, LabelledStreams
from fastfunc.runtime.arrow import chunked, texts


def read_counts(job: QueryJob, options: TableOptions) -> Any:
    """The streams of tables of counts, in their order."""
    tables = []
    notices: list[str] = []
    blocks = read_files(job.inputs(), job.options, workers=job.workers)
    filled = (block for block in blocks if block.size)
    for source, own in groupby(filled, operator.attrgetter("source")):
        batches = (block.data for block in own)
        table = CountTable(first := next(batches), options, source, notices.append)
        for batch in chain([first], batches):
            table.add(batch)
        tables.append(table.finish())
    for notice in notices:
        tell(notice)
    nothing = LabelledStreams("label", chunked(texts([])), from_fingerprint([]))
    keys, labels, streams = zip(*tables or [nothing], strict=True)
    parts = [part for column in labels for part in column.chunks]
    if len({part.type for part in parts}) > 1:
        parts = list(map(spelled, parts))
    named = [(keys[0], pa.chunked_array(parts))]
    return result_table(job.estimation, Fingerprints.concatenate(streams), named, {}, job.figures)
