"""`fastfunc strings`: the entropy of each value's own characters."""

from fastfunc.cli import options
from fastfunc.cli.calls import Files, refuse_overwriting
from fastfunc.cli.parameters import flag_group
from fastfunc.errors import UsageError
from fastfunc.report.output import destination


@flag_group
class StringOptions:
    value: str = options.option(
        "FIELD", "The strings; of plain text, line or word.", default=options.REQUIRED
    )
    length: int = options.option(
        "COUNT", "Count overlapping runs of so many characters, such as k-mers.", default=1
    )
    bytes: bool = options.option(None, "Count bytes, not UTF-8's characters.")


def command(
    files: Files = None,
    *,
    strings: StringOptions,
    estimate: options.EstimateOptions,
    results: options.OutputOptions,
    rank: options.RankOptions,
    reading: options.ReadingOptions,
) -> None:
    """Estimate the entropy of each value's own characters, to spot generated names and keys.

    Published thresholds assume --method mle --base 2.

    Examples:
      fastfunc strings dns.log --value query --method mle --base 2 --top 20
      fastfunc strings reads.txt --value line --length 5
    """
    if not (names := [str(file) for file in files or ()]):
        raise UsageError("name the files to read, or - for standard input")
    refuse_overwriting(names, {"--output": results.output})
    from fastfunc.count.strings import checked_length
    from fastfunc.run.job import Job
    from fastfunc.run.strings import string_table

    length = checked_length(strings.length, "--length")
    target = rank.added_to(destination(results.format, results.output), "entropy")
    job = Job(names, reading.checked((strings.value,)), estimate.checked(), target)
    target.write(string_table(job, strings.value, length, not strings.bytes))
