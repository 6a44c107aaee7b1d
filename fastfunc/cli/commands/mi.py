"""`fastfunc mi`: the mutual information of every pair of fields."""

from fastfunc.cli import options, reading
from fastfunc.cli.dependence_options import Columns, File, NoClip, Weight, column_names


def command(
    file: File,
    columns: Columns = None,
    weight: Weight = None,
    method: options.Method = "jvhw",
    base: options.Base = None,
    support: options.Support = None,
    no_clip: NoClip = False,
    format: options.Format = None,
    output: options.Output = None,
    plot: options.Plot = None,
    input_format: reading.InputFormat = None,
    pattern: reading.Pattern = None,
    na: reading.Na = None,
    strict: reading.Strict = False,
    encoding: reading.Encoding = None,
    separator: reading.Separator = None,
    workers: options.Workers = None,
) -> None:
    """Estimate the mutual information of every pair of fields. --plot draws a heat map."""
    given = locals().copy()
    from fastfunc.cli.column_pairs import report_pairs
    from fastfunc.cli.dependence_job import Job

    report_pairs(Job.of(given, column_names(columns)))
