"""The rows and the plots of `fastfunc mi` and `fastfunc tree`.

A plot comes first, since a reader such as `head` may end the run by closing its pipe.
"""

import csv
from collections import Counter
from typing import Any

import numpy as np

from fastfunc.dependence.all_pairs import MOST_COLUMNS, estimate_table, square
from fastfunc.dependence.pairs import Estimates, pair_columns, pair_starts
from fastfunc.dependence.spanning import spanning_tree
from fastfunc.encode.tables import Columns
from fastfunc.errors import DataError, UsageError
from fastfunc.read.files.sources import source_name
from fastfunc.read.names import resolve_fields
from fastfunc.report.dependence_plots import heat_map, tree_plot
from fastfunc.report.dot import dot
from fastfunc.run.job import Job
from fastfunc.runtime.arrays import IntArray
from fastfunc.runtime.arrow import take, texts


def column_names(columns: list[str] | None) -> tuple[str, ...] | None:
    """The names in each `--columns`, which is a line of CSV."""
    if not columns:
        return None
    try:
        names = [name for row in csv.reader(columns, skipinitialspace=True) for name in row if name]
    except csv.Error:
        raise UsageError("--columns takes names on one line, such as a,b,c") from None
    if len(names) < 2:
        raise UsageError("--columns needs at least two names, such as a,b")
    if len(names) > MOST_COLUMNS:
        raise UsageError(f"--columns has {len(names):,} names, and the limit is {MOST_COLUMNS:,}")
    _check_distinct(names)
    return tuple(names)


def _check_distinct(names: list[str]) -> None:
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise UsageError(f"--columns names the field {name!r} more than once")


def report_pairs(job: Job) -> None:
    names, estimates = _estimate(job)
    information = job.estimation.finished(estimates.information)
    ends = pair_columns(pair_starts(len(names)), np.arange(len(information)))
    if job.results.plot is not None:
        # Entropies on the diagonal would take up the whole scale.
        matrix = square(information, information, np.full(len(names), np.nan))
        heat_map(job.results.plot, names, matrix, job.estimation.base)
    job.results.write({**_named(names, ends), "n": estimates.sizes, "mi": information})


def report_tree(job: Job) -> None:
    names, estimates = _estimate(job)
    *_, pairs = spanning_tree(estimates.information, max(len(names), 1))
    ends = pair_columns(pair_starts(len(names)), pairs)
    information = job.estimation.finished(estimates.information[pairs])
    edges = list(zip(ends[0].tolist(), ends[1].tolist(), information.tolist(), strict=True))
    if job.results.plot is not None:
        tree_plot(job.results.plot, names, edges, job.estimation.base)
    if job.results.format == "dot":
        with job.results.opened() as file:
            file.write(dot(names, edges))
    else:
        job.results.write({**_named(names, ends), "mi": information})


def _estimate(job: Job) -> tuple[list[str], Estimates]:
    """The fields to compare, under names that tell them apart, and the estimates of their pairs."""
    batch, source = job.load(), source_name(job.files[0])
    names, data = list(batch.names), list(batch.columns)
    if job.options.fields is None:
        names, data = _variables(names, data, job.options.weight, source)
    else:
        _check_distinct(names)  # two spellings may mean one field
    if len(names) < 2 and batch.size:
        only = f"only {names[0]!r}" if names else "none"
        raise DataError(
            f"two fields are needed, and {source} has {only}. If it is a table or a "
            "log, --separator, --input-format or --pattern tells how to cut its lines"
        )
    columns = Columns(names, data, batch.size)
    return names, estimate_table(columns, batch.weights, "drop", job.estimation)[1]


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


def _named(names: list[str], ends: tuple[IntArray, IntArray]) -> dict[str, Any]:
    return {"x": take(texts(names), ends[0]), "y": take(texts(names), ends[1])}
