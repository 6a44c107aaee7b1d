"""The rows and the plot of `fastfunc rate`."""

from pathlib import Path
from typing import Any

import numpy as np

from fastfunc.count.streams import Arrangement
from fastfunc.dependence.sequences import (
    Rate,
    estimate_rates,
    read_sequences,
    warn_if_blocks_are_undersampled,
)
from fastfunc.encode.arrow import arrow_column
from fastfunc.report.dependence_plots import rate_plot
from fastfunc.report.plotting import label
from fastfunc.report.table import as_key, keyed_table, sample_figures
from fastfunc.run.job import Job
from fastfunc.runtime.arrow import take

_MOST_POINTS, _MOST_CURVES = 33, 8


def report_rates(job: Job, memory: int, every: bool) -> None:
    """The first of the job's fields is the value, and the second, if any, the key."""
    columns = job.load()
    values, *by = columns.columns
    sequences = read_sequences(values, Arrangement(*by), job.workers)
    # A memory that no run can fill has no rate, so listing more of them would say nothing.
    last = min(memory, sequences.longest)
    shown = {memory, *range(last if every else 0)}
    points = min(last + 1, _MOST_POINTS) if job.results.plot else 0
    drawn = np.linspace(0, last, points).round().astype(int)
    rates = estimate_rates(sequences, sorted({*shown, *drawn.tolist()}), job.estimation)
    warn_if_blocks_are_undersampled(rates[-1])
    rows, keys = _rows([rate for rate in rates if rate.memory in shown]), _keys(rates[0])
    owners = np.arange(len(rates[0].values)).repeat(len(shown))
    named = [(name, take(keys, owners)) for name in columns.names[1:]]
    if job.results.plot is not None:
        title = " by ".join(map(label, columns.names))
        possible = [rate for rate in rates if rate.memory <= last]
        _draw(job.results.plot, possible, title, job.estimation.base)
    job.results.write(as_key(keyed_table(named, rows, "{}_key"), "memory"))


def _keys(rate: Rate) -> Any:
    """As an Arrow array, with a null for the missing key; None for a single sequence."""
    keys = rate.blocks.stream_keys
    return None if keys is None else arrow_column(keys.symbols())


def _draw(path: Path, rates: list[Rate], title: str, base: float | None) -> None:
    rows, keys, streams = _rows(rates), _keys(rates[0]), len(rates[0].values)
    longest = np.argsort(-rates[0].blocks.sizes, kind="stable")[:_MOST_CURVES]
    names = [None] if keys is None else [label(key) for key in take(keys, longest).to_pylist()]
    values, coverage = (rows[name].reshape(streams, len(rates)) for name in ("rate", "coverage"))
    curves = list(zip(names, values[longest], coverage[longest], strict=True))
    if len(longest) < streams:
        title += f": the {len(longest)} longest of {streams:,}"
    rate_plot(path, [rate.memory for rate in rates], curves, title, base)


def _rows(rates: list[Rate]) -> dict[str, Any]:
    """A row for each stream and memory, in that order."""
    parts = [sample_figures(rate.blocks) | {"rate": rate.values} for rate in rates]
    memories = np.tile([rate.memory for rate in rates], len(rates[0].values))
    figures = {name: np.column_stack([part[name] for part in parts]).ravel() for name in parts[0]}
    return {"memory": memories} | figures
