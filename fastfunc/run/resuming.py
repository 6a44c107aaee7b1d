"""`--state`: counting the lines that a state has not seen, reporting one, and merging several."""

import operator
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from fastfunc.count.windows import LATEST
from fastfunc.errors import DataError
from fastfunc.follow.folders import FolderFiles
from fastfunc.follow.logs import Resuming, new_blocks
from fastfunc.read.blocks import Block
from fastfunc.read.files.folders import InputFile
from fastfunc.report.messages import plural, tell
from fastfunc.run.driver import Advance, Driver, Source
from fastfunc.run.job import QueryJob
from fastfunc.run.running import Run
from fastfunc.run.settings import Settings
from fastfunc.run.state import State
from fastfunc.runtime import scheduler
from fastfunc.runtime.files import replacing
from fastfunc.state import container
from fastfunc.state.lock import only_writer


def update_state(job: QueryJob, path: Path) -> Any:
    """Count the new lines, and give the table. Counts and positions are saved as one."""
    with only_writer(path):
        state = State.opened(path, Settings.of(job.query, job.options), asked_once=True)
        run, driver = state.run, Driver()
        notify = driver.report.notify
        reading = Resuming(state.history, job.options, notify, job.workers, state.add)
        folders = FolderFiles(reading)
        for _ in driver.drive([_new_lines(file, folders) for file in job.inputs(path)]):
            pass  # the readers' threads have counted it
        folders.report_losses()
        driver.report.show()
        if run.late:
            tell(f"{plural(run.late)} came late, after --follow had printed their windows")
        driver.check_samples(job.query, job.options, run.has_samples)
        snapshot = run.snapshot(job.workers)
        # The old file stays until the table is made: a run that fails has changed nothing.
        with replacing(path, exclusive=True) as file:
            steps: list[Callable[[], Any]] = [
                lambda: job.analysis.table(run.query, snapshot, run.closed, LATEST),
                lambda: container.write_to(file, *state.stored(snapshot)),
            ]
            table, _ = scheduler.run(operator.call, steps, job.workers)
    return table


def _new_lines(file: InputFile, folders: FolderFiles) -> Source:
    size = os.path.getsize(file.name) if os.path.isfile(file.name) else 0

    def blocks(advance: Advance) -> Iterator[Block[Any]]:
        shown, is_named = 0, file.log is None
        found = new_blocks(file.name, folders.reading) if is_named else folders.new_blocks(file)
        for block in found:
            yield block
            advance((reached := min(max(block.position.offset, shown), size)) - shown)
            shown = reached
        advance(size - shown)

    return Source(size, blocks)


def report_state(job: QueryJob, path: Path) -> tuple[QueryJob, Any]:
    """The job with a state's query, and the results that it holds. Reading needs no lock."""
    state = State.load(path)
    state.require(path, Settings.of(job.query, job.options), only_given=True)
    return replace(job, query=state.run.query), state.run.table(job.analysis)


def merge_states(paths: Sequence[Path], target: Path, allow_overlap: bool) -> None:
    """Save their sum at `target`. Counts that only `target` holds are kept."""
    parts: list[tuple[Path, State]] = []  # without their counts, to check the next against
    closed = set[int]()

    def add(path: Path, part: State) -> None:
        for earlier_path, earlier in parts:
            if difference := earlier.settings.without_times().difference(part.settings):
                raise DataError(
                    f"{earlier_path} was made with {difference[0]}, but {path} with {difference[1]}"
                )
            if not allow_overlap and (reason := earlier.shared_lines(part)):
                raise DataError(
                    f"{earlier_path} and {path} would count lines twice: {reason}. "
                    "If the lines only look the same, add --allow-overlap"
                )
        if total.settings.difference(part.settings):
            total.settings = total.settings.without_times()
        total.absorb(part)
        closed.add(part.run.closed)
        parts.append((path, replace(part, run=Run(part.run.query))))

    with only_writer(target):
        total = State.empty((first := State.load(paths[0])).settings)
        for place, path in enumerate(paths):
            add(path, State.load(path) if place else first)
        # The outcome of an earlier merge of the same states is simply brought up to date.
        is_other = target.exists() and not any(target.samefile(path) for path in paths)
        if is_other and not total.holds_all_of(held := State.load(target)):
            add(target, held)
        if len(closed) > 1:
            tell(
                "warning: --follow has closed windows in one state that are open in another; "
                "those windows are left out, since they would be incomplete"
            )
        total.save(target)
