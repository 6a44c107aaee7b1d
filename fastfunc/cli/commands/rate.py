"""`fastfunc rate`: the entropy rate of a field, read as a sequence."""

from fastfunc.cli import options
from fastfunc.cli.parameters import flag_group
from fastfunc.errors import UsageError


@flag_group
class SequenceOptions:
    value: str = options.option(
        "FIELD", "The symbols; of plain text, char, word or line.", default=options.REQUIRED
    )
    memory: int = options.option(
        "COUNT", "How many symbols before the next one are known.", default=options.REQUIRED
    )
    by: list[str] | None = options.option(
        "FIELD", "Read the rows of each key as a sequence of their own."
    )
    all: bool = options.option(None, "Print every memory from 0 up to --memory.")


def command(
    file: options.File,
    sequence: SequenceOptions,
    estimate: options.DependenceOptions,
    results: options.ResultOptions,
    rank: options.RankOptions,
    reading: options.ReadingOptions,
) -> None:
    """Estimate the entropy of a symbol given those before it. --plot shows it against memory."""
    if not 0 <= sequence.memory < 1 << 63:
        raise UsageError(f"--memory must be 0 or more, and below 2^63; not {sequence.memory}")
    if len(by := sequence.by or []) > 1:
        raise UsageError("rate takes one --by")
    from fastfunc.run.job import Job
    from fastfunc.run.rates import report_rates

    options = reading.checked((sequence.value, *by))
    job = Job([file], options, estimate.checked(), rank.added_to(results.checked(), "rate"))
    report_rates(job, sequence.memory, sequence.all)
