"""`fastfunc fields`: how a file is read."""

from fastfunc.cli import options
from fastfunc.report.output import destination


def command(
    file: options.File, results: options.OutputOptions, reading: options.ReadingOptions
) -> None:
    """Show the format that is detected, each field, and a few of its values. Run this first."""
    from fastfunc.run.surveys import report_fields

    target = destination(results.format, results.output)
    report_fields(file, reading.checked(None, every_field=True), target)
