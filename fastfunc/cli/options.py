"""The groups of options that commands share. A command takes each group as one typed value."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import replace
from inspect import Parameter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from fastfunc.cli.parameters import Argument, Flag, Group, flag_group
from fastfunc.errors import UsageError
from fastfunc.read.flags import DECLARED, REPEATED, ReadingFlags
from fastfunc.report.messages import tell
from fastfunc.report.output import FORMATS, Destination, destination

if TYPE_CHECKING:
    from fastfunc.estimate.estimation import Estimation
    from fastfunc.read.options import ReadOptions


def flags_in(panel: str | None) -> Callable[..., Any]:
    """`Flag`, for one panel of the help, and typed to stand as any default."""
    return functools.partial(Flag, panel=panel)


def _method_names() -> Iterable[str]:
    from fastfunc.estimate.methods import CLASS_NAMES

    return CLASS_NAMES


option, estimate_option = flags_in(None), flags_in("Estimate")
result_option = flags_in("Results")
REQUIRED = Parameter.empty
WORKERS = option("COUNT", "Threads to use. Without it, every CPU.")
File = Annotated[str, Argument("FILE", "A table, a log, text or a folder; - is standard input.")]


@flag_group
class EstimateOptions:
    method: str = estimate_option(
        "NAME",
        "The estimator; 'fastfunc methods' lists them.",
        choices=_method_names,
        default="jvhw",
    )
    base: float | None = estimate_option(
        "BASE", "The logarithm's base: 2 gives bits. Without it, nats."
    )
    support: int | None = estimate_option(
        "SIZE", "The number of possible symbols, for the methods that need it."
    )
    workers: int | None = WORKERS

    def checked(self, **more: Any) -> "Estimation":
        from fastfunc.estimate.estimation import Estimation

        return Estimation(self.method, self.base, self.support, self.workers, prefix="--", **more)


@flag_group
class DependenceOptions(EstimateOptions):
    no_clip: bool = estimate_option(
        None, "Show an estimate as it is, even below 0 or above a field's entropy."
    )

    def checked(self, **more: Any) -> "Estimation":
        return super().checked(clip=not self.no_clip)


@flag_group
class InformationOptions(DependenceOptions):
    method: str = estimate_option(
        "NAME",
        "One of 'fastfunc methods', or coincidence: for fields with many values against few.",
        choices=lambda: [*_method_names(), "coincidence"],
        default="jvhw",
    )

    def checked(self, **more: Any) -> "Estimation":
        from fastfunc.dependence.coincidence import information_method

        method: Any = information_method(self.method)
        return DependenceOptions.checked(replace(self, method=method))


@flag_group
class ColumnOptions:
    columns: list[str] | None = option(
        "A,B,C", "The fields to compare. Without it, all. Quote a name with a comma as in CSV."
    )
    weight: str | None = option("FIELD", "How many times each row was seen.")

    def checked(self, reading: "ReadingOptions") -> "ReadOptions":
        from fastfunc.dependence.all_pairs import MOST_COLUMNS
        from fastfunc.run.pairs import column_names

        most = MOST_COLUMNS + (self.weight is not None)
        return reading.checked(column_names(self.columns), weight=self.weight, most_fields=most)


@flag_group
class OutputOptions:
    format: str | None = result_option(
        "FORMAT",
        "table (the default), csv, jsonl, parquet or prometheus. --output's suffix implies it.",
        choices=lambda: FORMATS,
    )
    output: Path | None = result_option(
        "FILE", "Write the results here, not to standard output.", short="-o"
    )


@flag_group
class ResultOptions(OutputOptions):
    plot: Path | None = result_option("FILE", "Also draw the results, in a .png or .svg file.")

    def checked(self, formats: tuple[str, ...] = FORMATS) -> Destination:
        return destination(self.format, self.output, formats, self.plot)


@flag_group
class RankOptions:
    sort: str | None = result_option("COLUMN", "Order the rows by this column, largest first.")
    ascending: bool = result_option(None, "Put the smallest first.")
    top: int | None = result_option("COUNT", "Keep only the first rows; with --by, of each window.")
    min_samples: int | None = result_option("COUNT", "Leave out the rows whose n is smaller.")

    def added_to(self, target: Destination, main: str, live: bool = False) -> Destination:
        """`main` is the column to sort by if none is named."""
        if not self.ascending and (self.sort, self.top, self.min_samples) == (None, None, None):
            return target
        from fastfunc.report.ranking import Ranking

        for flag, count, least in (("top", self.top, 1), ("min-samples", self.min_samples, 0)):
            if count is not None and count < least:
                raise UsageError(f"--{flag} must be at least {least}, not {count}")
        column = self.sort or (main if self.top or self.ascending else None)
        ranking = Ranking(column, self.ascending, self.top, self.min_samples or 0, live)
        return replace(target, ranking=ranking)


def _with_reading_flags(group: type[Group]) -> type[Group]:
    """Give a class a field for each of `ReadingFlags`."""
    for name, declared in DECLARED.items():
        is_list = name in REPEATED or declared.last_counts
        kind = list[str] | None if is_list else ReadingFlags.__annotations__[name]
        group.__annotations__[name] = kind
        choices = declared.choices and functools.partial(tuple, declared.choices)
        flag = flags_in(declared.panel)(declared.metavar, declared.description, choices=choices)
        setattr(group, name, flag)
    return group


@flag_group
@_with_reading_flags
class ReadingOptions:
    def checked(self, fields: tuple[str, ...] | None, **more: Any) -> "ReadOptions":
        from fastfunc.read.options import ReadOptions

        given = dict(vars(self))
        for name in (name for name, declared in DECLARED.items() if declared.last_counts):
            *others, given[name] = given[name] or [None]
            if others:
                tell(f"warning: only the last --{name} counts. --extract may be repeated")
        return ReadOptions(fields, **given | more)
