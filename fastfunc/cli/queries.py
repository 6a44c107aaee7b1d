"""The ways in which a query is counted: once, or into a state. Each gives a result table."""

import operator
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import pyarrow as pa

from fastfunc.api.counting import from_fingerprint
from fastfunc.cli.job import Job, read_files
from fastfunc.count.count_tables import CountTable, LabelledStreams
from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.rows import Rows, count_rows
from fastfunc.count.table_roles import TableOptions
from fastfunc.count.totals import Totals
from fastfunc.count.windows import EARLIEST, LATEST
from fastfunc.encode.spelling import TextEncoder
from fastfunc.errors import DataError
from fastfunc.read.blocks import Batch
from fastfunc.read.folders import InputFile
from fastfunc.report.coverage import CoverageReport
from fastfunc.report.formats import spelled
from fastfunc.report.messages import plural, tell
from fastfunc.report.reading import ReadingReport
from fastfunc.report.table import Figures, entropy_figures, query_table, result_table
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrow import chunked, texts
from fastfunc.runtime.files import replacing
from fastfunc.runtime.progress import progress
from fastfunc.state import container
from fastfunc.state.checkpoint import State, only_writer
from fastfunc.state.folders import FolderFiles
from fastfunc.state.logs import Resuming, new_blocks
from fastfunc.state.settings import Settings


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


def read_counts(job: QueryJob, options: TableOptions) -> Any:
    """The streams of tables of counts, in their order."""
    tables = []
    notices: list[str] = []
    blocks = read_files(job.inputs(), job.options, workers=job.workers)
    filled = (block for block in blocks if block.size)
    for source, own in groupby(filled, operator.attrgetter("source")):
        batches = (block.data for block in own)
        table = CountTable(first := next(batches), options, source, notices.append)
        for batch in chain([first], batches):
            table.add(batch)
        tables.append(table.finish())
    for notice in notices:
        tell(notice)
    nothing = LabelledStreams("label", chunked(texts([])), from_fingerprint([]))
    keys, labels, streams = zip(*tables or [nothing], strict=True)
    parts = [part for column in labels for part in column.chunks]
    if len({part.type for part in parts}) > 1:
        parts = list(map(spelled, parts))
    named = [(keys[0], pa.chunked_array(parts))]
    return result_table(job.estimation, Fingerprints.concatenate(streams), named, {}, job.figures)


def load_state(path: Path, settings: Settings, only_given: bool = False) -> State:
    state = State.load(path)
    if difference := state.settings.difference(settings, only_given):
        raise DataError(
            f"{path} was made with {difference[0]}, but this command has {difference[1]}; "
            "repeat the options or name another state"
        )
    return state


def open_state(path: Path | None, settings: Settings, patient: bool = False) -> State:
    return load_state(path, settings) if path and path.exists() else State.empty(settings, patient)


def update_state(job: QueryJob, path: Path) -> Any:
    """Count the lines that the state has not seen. Counts and positions are saved as one."""
    with only_writer(path):
        state = open_state(path, job.settings, patient=True)
        _count_new_lines(job, state, job.inputs(path))
        rows = state.rows(job.workers)
        # The old file stays until the table is made: a run that fails has changed nothing.
        with replacing(path, exclusive=True) as file:
            steps: list[Callable[[], Any]] = [
                lambda: job.table_of(rows, state.closed),
                lambda: container.write_to(file, *state.stored(rows)),
            ]
            table, _ = scheduler.run(operator.call, steps, job.workers)
    return table


def _count_new_lines(job: QueryJob, state: State, files: list[InputFile]) -> None:
    report, notices, late = ReadingReport(), list[str](), 0
    reading = Resuming(state.history, job.options, notices.append, job.workers, state.count)
    folders = FolderFiles(reading)
    sizes = [os.path.getsize(file.name) if os.path.isfile(file.name) else 0 for file in files]
    with progress("Reading", sum(sizes) if all(sizes) else None) as advance:
        for file, size in zip(files, sizes, strict=True):
            shown, is_named = 0, file.log is None
            for block in new_blocks(file.name, reading) if is_named else folders.new_blocks(file):
                report.add(block)
                rows, missed = block.data
                state.note_rows(rows)
                late += missed
                advance((reached := min(max(block.position.offset, shown), size)) - shown)
                shown = reached
            advance(size - shown)
    folders.report_losses()
    for notice in dict.fromkeys(notices):
        tell(notice)
    report.show()
    if late:
        tell(f"{plural(late)} came late, after --follow had printed their windows")


def report_state(job: QueryJob, path: Path) -> tuple[QueryJob, Any]:
    """The job with a state's settings, and the results that it holds. Reading needs no lock."""
    state = load_state(path, job.settings, only_given=True)
    job = replace(job, settings=state.settings)
    return job, job.table_of(state.totals.rows(), state.closed)
