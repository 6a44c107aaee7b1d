"""A query, and the plain way to count it: once, from start to end."""

from dataclasses import dataclass
from typing import Any

from fastfunc.cli.job import Job, read_files
from fastfunc.count.rows import Rows, count_rows
from fastfunc.count.totals import Totals
from fastfunc.count.windows import EARLIEST, LATEST
from fastfunc.encode.spelling import TextEncoder
from fastfunc.read.blocks import Batch
from fastfunc.report.coverage import CoverageReport
from fastfunc.report.messages import tell
from fastfunc.report.table import Figures, entropy_figures
from fastfunc.run.results import query_table
from fastfunc.run.settings import Settings


@dataclass(frozen=True)
class QueryJob(Job):
    settings: Settings
    figures: Figures = entropy_figures

    @property
    def baseline(self) -> int:
        """How many of each key's closed windows the results depend on."""
        return 0

    def table_of(self, rows: Rows, first: int = EARLIEST, stop: int = LATEST) -> Any:
        """The results, for the windows from `first` to before `stop` if there are windows."""
        counted = count_rows(rows, self.settings.windows, self.workers, first, stop)
        return query_table(self.settings, counted, self.estimation, self.figures)

    def write(self, table: Any) -> None:
        coverage = CoverageReport()
        coverage.add(self.results.write(table))
        coverage.show()

    def warn_of_no_samples(self) -> None:
        lacking = "" if self.settings.weight is None else " and a weight above 0"
        passing = " that passes --where" * bool(self.settings.where)
        tell(
            f"warning: no row{passing} has a value for {' or '.join(self.settings.values)}{lacking}"
        )


def count_files(job: QueryJob) -> Any:
    totals = Totals(job.settings, TextEncoder, patient=True)

    def count(batch: Batch) -> Rows | None:
        """On the thread that parsed it, unless its rows are better left in the order of time."""
        rows = job.settings.rows(batch, totals.encoders)
        if rows.panes is not None and totals.is_waiting:  # so that they need no sorting by pane
            return rows
        totals.add(rows)
        return None

    size = 0
    for block in read_files(job.inputs(), job.options, count, job.workers):
        size += block.size
        if block.data is not None:
            totals.add(block.data)
    if size and not totals.samples:
        job.warn_of_no_samples()
    return job.table_of(totals.rows())
