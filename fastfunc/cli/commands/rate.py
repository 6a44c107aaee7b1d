"""`fastfunc rate`: the entropy rate of a field, read as a sequence."""

from dataclasses import dataclass

from fastfunc.cli.options import (
    REQUIRED,
    DependenceOptions,
    File,
    ReadingOptions,
    ResultOptions,
    option,
)
from fastfunc.errors import UsageError


@dataclass(frozen=True)
class SequenceOptions:
    value: str = option(
        "FIELD", "The symbols; of plain text, char, word or line.", default=REQUIRED
    )
    memory: int = option(
        "COUNT", "How many symbols before the next one are known.", default=REQUIRED
    )
    by: list[str] | None = option("FIELD", "Read the rows of each key as a sequence of their own.")
    all: bool = option(None, "Print every memory from 0 up to --memory.")


def command(
    file: File,
    sequence: SequenceOptions,
    estimate: DependenceOptions,
    results: ResultOptions,
    reading: ReadingOptions,
) -> None:
    """Estimate the entropy of a symbol given those before it. --plot shows it against memory."""
    if not 0 <= sequence.memory < 1 << 63:
        raise UsageError(f"--memory must be 0 or more, and below 2^63; not {sequence.memory}")
    if len(by := sequence.by or []) > 1:
        raise UsageError("rate takes one --by")
    from fastfunc.cli.job import Job
    from fastfunc.cli.rates import report_rates

    options = reading.checked((sequence.value, *by))
    job = Job([file], options, estimate.checked(), results.checked())
    report_rates(job, sequence.memory, sequence.all)
