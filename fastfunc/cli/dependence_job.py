"""A call of mi, tree or rate, checked before any data is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastfunc.cli.options import FORMATS
from fastfunc.estimate.estimation import Estimation
from fastfunc.read.options import ReadOptions
from fastfunc.report.output import Destination, destination
from fastfunc.report.plotting import check_plot

_READING = ("weight", "input_format", "pattern", "na", "strict", "encoding", "separator")


@dataclass(frozen=True)
class Job:
    source: str
    reading: ReadOptions
    estimation: Estimation
    support: int | None
    base: float | None
    target: Destination
    plot: Path | None

    @classmethod
    def of(
        cls, given: dict[str, Any], fields: tuple[str, ...] | None, formats: Sequence[str] = FORMATS
    ) -> "Job":
        """From a command's arguments, by their names."""
        method, base, support, workers = (
            given[n] for n in ("method", "base", "support", "workers")
        )
        check_plot(given["plot"])
        return cls(
            given["file"],
            ReadOptions(fields, **{name: given[name] for name in _READING if name in given}),
            Estimation(method, base, support, workers, clip=not given["no_clip"], prefix="--"),
            support,
            base,
            destination(given["format"], given["output"], formats),
            given["plot"],
        )
