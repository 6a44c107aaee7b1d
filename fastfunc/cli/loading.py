"""Whole columns from a file."""

from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.cli.dependence_job import Job
from fastfunc.cli.dependence_options import check_distinct
from fastfunc.cli.reading import read_files
from fastfunc.dependence.tables import Columns
from fastfunc.errors import DataError
from fastfunc.read.names import resolve_fields
from fastfunc.read.sources import source_name
from fastfunc.runtime.arrays import IntArray


def load(job: Job) -> tuple[Columns, IntArray | None]:
    """The wanted fields, and the weights if there are any."""
    blocks = read_files([job.source], job.reading, workers=job.estimation.workers)
    parts = [block.data for block in blocks if block.data.names]
    if not parts:  # an empty source has whatever fields were asked for
        names = list(job.reading.fields or ())
        return Columns(names, [pa.nulls(0, pa.binary()) for _ in names], 0), None
    data = [
        pa.chunked_array(chunks) for chunks in zip(*(rows.columns for rows in parts), strict=True)
    ]
    weights = (
        np.concatenate([rows.weights for rows in parts]) if job.reading.weight is not None else None
    )
    return Columns(list(parts[0].names), data, sum(rows.size for rows in parts)), weights


def load_variables(job: Job) -> tuple[Columns, IntArray | None]:
    """The fields to compare, under names that tell them apart."""
    columns, weights = load(job)
    names, data, source = list(map(str, columns.names)), list(columns.data), source_name(job.source)
    if job.reading.fields is None:
        names, data = _variables(names, data, job.reading.weight, source)
    else:
        check_distinct(names)  # two spellings may mean one field
    if len(names) < 2 and columns.rows:
        only = f"only {names[0]!r}" if names else "none"
        raise DataError(
            f"two fields are needed, and {source} has {only}. If it is a table or a "
            "log, --separator, --input-format or --pattern tells how to cut its lines"
        )
    return Columns(names, data, columns.rows), weights


def _variables(
    names: list[str], data: list[Any], weight: str | None, source: str
) -> tuple[list[str], list[Any]]:
    """Every field but the weight. One that its name does not identify gets its position."""
    weights = resolve_fields([weight], names, source) if weight is not None and names else ()
    uses = Counter(names)
    kept = [
        (name if name and uses[name] == 1 else f"{name} (field {at + 1})".lstrip(), column)
        for at, (name, column) in enumerate(zip(names, data, strict=True))
        if name not in weights
    ]
    return [name for name, _ in kept], [column for _, column in kept]
