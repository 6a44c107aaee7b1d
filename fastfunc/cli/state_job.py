"""A query that counts into a state, or reports what one holds."""

import operator
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from fastfunc.cli.queries import QueryJob
from fastfunc.errors import DataError
from fastfunc.follow.folders import FolderFiles
from fastfunc.follow.logs import Resuming, new_blocks
from fastfunc.read.files.folders import InputFile
from fastfunc.report.messages import plural, tell
from fastfunc.report.reading import ReadingReport
from fastfunc.run.settings import Settings
from fastfunc.run.state import State, only_writer
from fastfunc.runtime import scheduler
from fastfunc.runtime.files import replacing
from fastfunc.runtime.progress import progress
from fastfunc.state import container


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
