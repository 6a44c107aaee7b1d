"""The rows and the plot of `fastfunc rate`."""

from pathlib import Path
from typing import Any

import numpy as np

from fastfunc.cli.dependence_job import Job
from fastfunc.cli.loading import load
from fastfunc.dependence.rate import (
    Rate,
    estimate_rates,
    read_sequences,
    warn_if_blocks_are_undersampled,
)
from fastfunc.report.dependence_plots import rate_plot
from fastfunc.report.plotting import label
from fastfunc.runtime.arrow import take

_MOST_POINTS, _MOST_CURVES = 33, 8


def report_rates(job: Job, memory: int, every: bool) -> None:
    """The first of the job's fields is the value, and the second, if any, the key."""
    columns, _ = load(job)
    values, *by = columns.data
    sequences = read_sequences(
        values, by[0] if by else None, None, -1, "drop", job.estimation.workers
    )
    # A memory that no run can fill has no rate, so listing more of them would say nothing.
    last = min(memory, int(np.diff(sequences.runs).max(initial=0)))
    shown = {memory, *range(last if every else 0)}
    drawn = np.linspace(0, last, min(last + 1, _MOST_POINTS) if job.plot else 0).round().astype(int)
    rates = estimate_rates(
        sequences, sorted({*shown, *drawn.tolist()}), job.support, job.estimation
    )
    warn_if_blocks_are_undersampled(rates[-1])
    rows, keys = _rows([rate for rate in rates if rate.memory in shown]), _keys(rates[0])
    if keys is not None:
        name = f"{columns.names[1]}_key" if columns.names[1] in rows else str(columns.names[1])
        rows = {name: take(keys, np.arange(len(keys)).repeat(len(shown))), **rows}
    if job.plot is not None:
        title = " by ".join(map(label, columns.names))
        _draw(job.plot, [rate for rate in rates if rate.memory <= last], title, job.base)
    job.target.write(rows)


def _keys(rate: Rate) -> Any:
    """As an Arrow array, with a null for the missing key; None for a single sequence."""
    if (keys := rate.blocks.stream_keys) is None:
        return None
    positions = np.arange(len(rate.values))
    return take(keys.present, np.where(positions < len(keys.present), positions, -1))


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
    columns = {
        "memory": [np.full(len(rate.values), rate.memory) for rate in rates],
        "n": [rate.blocks.sizes for rate in rates],
        "distinct": [rate.blocks.observed for rate in rates],
        "coverage": [np.atleast_1d(rate.blocks.coverage) for rate in rates],
        "rate": [rate.values for rate in rates],
    }
    return {name: np.column_stack(parts).reshape(-1) for name, parts in columns.items()}
