"""The rows and the plots of `fastfunc mi` and `fastfunc tree`.

A plot comes first, since a reader such as `head` may end the run by closing its pipe.
"""

from typing import Any

import numpy as np

from fastfunc.cli.dependence_job import Job
from fastfunc.cli.loading import load_variables
from fastfunc.dependence.matrix import estimate_table, square
from fastfunc.dependence.pairs import Estimates, pair_columns, pair_starts
from fastfunc.dependence.spanning import spanning_tree, strongest_first
from fastfunc.report.dependence_plots import heat_map, tree_plot
from fastfunc.report.dot import dot
from fastfunc.runtime.arrays import IntArray
from fastfunc.runtime.arrow import take, texts


def report_pairs(job: Job) -> None:
    names, estimates = _estimate(job)
    information = job.estimation.finished(estimates.information)
    ends = pair_columns(pair_starts(len(names)), np.arange(len(information)))
    if job.plot is not None:
        # Entropies on the diagonal would take up the whole scale.
        heat_map(job.plot, names, square(information, np.full(len(names), np.nan)), job.base)
    job.target.write({**_named(names, ends), "n": estimates.sizes, "mi": information})


def report_tree(job: Job) -> None:
    names, estimates = _estimate(job)
    *_, pairs = spanning_tree(estimates.information, max(len(names), 1))
    pairs = strongest_first(pairs, estimates.information)
    ends = pair_columns(pair_starts(len(names)), pairs)
    information = job.estimation.finished(estimates.information[pairs])
    edges = list(zip(ends[0].tolist(), ends[1].tolist(), information.tolist(), strict=True))
    if job.plot is not None:
        tree_plot(job.plot, names, edges, job.base)
    if job.target.format == "dot":
        with job.target.opened() as file:
            file.write(dot(names, edges))
    else:
        job.target.write({**_named(names, ends), "mi": information})


def _estimate(job: Job) -> tuple[list[str], Estimates]:
    columns, weights = load_variables(job)
    _, estimates = estimate_table(columns, job.support, weights, "drop", job.estimation)
    return list(map(str, columns.names)), estimates


def _named(names: list[str], ends: tuple[IntArray, IntArray]) -> dict[str, Any]:
    return {"x": take(texts(names), ends[0]), "y": take(texts(names), ends[1])}
