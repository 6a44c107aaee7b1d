"""`--follow`: the loop that reads, prints closed windows, and saves."""

import os
import select
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import numpy as np

from fastfunc.count.windows import EARLIEST, LATEST, microseconds, spell
from fastfunc.errors import UsageError
from fastfunc.follow.clock import UNSET, Clock
from fastfunc.follow.logs import Blocks, Resuming
from fastfunc.follow.sources import Followed, follow_source
from fastfunc.follow.watching import FolderWatch
from fastfunc.read.files.folders import InputFile, find_files
from fastfunc.report.coverage import CoverageReport
from fastfunc.report.messages import plural, tell
from fastfunc.run.driver import Driver
from fastfunc.run.job import QueryJob
from fastfunc.run.settings import Settings
from fastfunc.run.state import State
from fastfunc.state.lock import only_writer

_POLL_SECONDS = 0.1
_REPORT_SECONDS = 10.0
_DRAIN_SECONDS = 0.5
# Saving waits at least so long, and takes at most such a share of the time.
_SAVE_SECONDS, _SAVE_SHARE = 1.0, 0.05


def follow(job: QueryJob, path: Path | None, wait: str, stopped: Callable[[], bool]) -> None:
    """`path` is that of the state, if any, and `wait` is the text of `--lateness`."""
    if job.results.format == "parquet":
        raise UsageError("--follow writes rows as they come, which Parquet cannot hold")
    lateness = microseconds(wait, "--lateness", zero=True)
    with ExitStack() as stack:
        if path is not None:
            stack.enter_context(only_writer(path))
        state = State.opened(path, Settings.of(job.query, job.options))
        run = state.run
        reading = Resuming(state.history, job.options, tell)
        folders = list(filter(os.path.isdir, job.files))
        # Folders come first, so that a log that lies in one is followed as a part of it.
        find = partial(find_files, written=job.written(path), archives=False)
        found = find(dict.fromkeys([*folders, *job.files]), tell)
        named = [file.name for file in found if file.log is None]  # not found in a folder
        sources = [stack.enter_context(closing(follow_source(name, reading))) for name in named]

        def listing() -> list[InputFile]:
            present = filter(os.path.isdir, folders)
            found = find([*named, *present], lambda notice: None)
            return [file for file in found if file.log is not None]

        watch = stack.enter_context(closing(FolderWatch(listing, reading))) if folders else None
        write = stack.enter_context(job.results.live(append=path is not None and path.exists()))
        coverage = CoverageReport()

        def emit(stop: int) -> None:
            table = run.table(job.analysis, stop)
            # A table's header waits for the widths of its first rows.
            if len(table) or stop == LATEST or job.results.format != "table":
                coverage.add(write(table))

        if job.results.format == "csv":
            emit(EARLIEST)  # no window lies before that, so this prints the header alone
        run.baseline, run.lateness, run.on_close = job.analysis.baseline, lateness, emit
        follower = _Follower(state, path, sources, watch)
        while not stopped() and (watch or not all(source.ended for source in sources)):
            if not follower.step():
                _wait(to_stdout=job.results.path is None)
        follower.finish()
        follower.driver.check_samples(job.query, job.options, run.has_samples)
        emit(LATEST)  # the open windows so far; the saved state will go on with them
        coverage.show()


def _wait(to_stdout: bool) -> None:
    """Sleep a little. Where there is `poll`, a reader that has left is noticed without a write."""
    time.sleep(_POLL_SECONDS)
    if to_stdout and hasattr(select, "poll"):
        watcher = select.poll()
        watcher.register(sys.stdout.fileno(), 0)
        if any(events & (select.POLLERR | select.POLLHUP) for _, events in watcher.poll(0)):
            raise BrokenPipeError


class _Follower:
    """Reads the sources in turn into a state's run. Each source has a clock."""

    def __init__(
        self, state: State, path: Path | None, sources: list[Followed], watch: FolderWatch | None
    ) -> None:
        self._state, self._run, self._path, self.driver = state, state.run, path, Driver()
        self._clocks: dict[Followed, Clock] = {}
        self._times: dict[Followed, int] = {}  # a copy of each clock's time, to sort by
        self._add(sources)
        self._watch = watch
        self._furthest = UNSET  # the latest time that any source has reached
        self._late_told, self._told_at, self._has_news = 0, -_REPORT_SECONDS, False
        self._unsaved, self._next_save = True, 0.0

    def _add(self, sources: Iterable[Followed]) -> None:
        for source in sources:
            assert self._run.query.windows is not None
            self._clocks[source] = Clock(self._run.query.windows, self._run.closed)
            self._times[source] = self._clocks[source].now

    def step(self) -> bool:
        """Read once from the source that is furthest behind. False if none has anything."""
        self._add(self._watch.arrivals() if self._watch else ())
        queue, blocks = sorted(self._times, key=self._times.__getitem__), None
        for place, source in enumerate(queue, 1):
            if (blocks := source.poll()) is not None:
                # The sources after it may have lines waiting, whose windows must stay open.
                limit = self._times[queue[place]] if place < len(queue) else LATEST
                self._count(blocks, clock := self._clocks[source], limit)
                self._times[source], self._furthest = clock.now, max(self._furthest, clock.now)
            if source.ended:
                del self._clocks[source], self._times[source]
            if blocks is not None:
                break
        else:
            self._run.advance(self._furthest)
        if self._has_news and time.monotonic() - self._told_at >= _REPORT_SECONDS:
            self._tell()
        if self._unsaved and time.monotonic() >= self._next_save:
            self._save()
        return blocks is not None

    def _count(self, blocks: Blocks, clock: Clock, limit: int) -> None:
        """No window closes that ends after `limit`."""
        for block in self.driver.take(blocks):
            self._unsaved = True
            if block.size:
                # Time passes with the lines that are filtered out, too.
                times, kept = block.data.timeline or (block.data.times, slice(None))
                assert times is not None
                readings = np.minimum(clock.readings(times), limit)
                self._run.add(block.data, readings[kept])
                self._run.advance(int(readings.max(initial=UNSET)))
            is_late = self._run.late > self._late_told
            self._has_news |= bool(is_late or block.skipped.count or block.notes)

    def _tell(self) -> None:
        self.driver.report.show()
        if late := self._run.late - self._late_told:
            allowed = spell(self._run.lateness)
            tell(f"{plural(late)} came late, after a window had closed (--lateness is {allowed})")
        self._late_told, self._has_news, self._told_at = self._run.late, False, time.monotonic()

    def _save(self) -> None:
        began = time.monotonic()
        if self._path is not None:
            self._state.save(self._path)
        pause = max(_SAVE_SECONDS, (time.monotonic() - began) / _SAVE_SHARE)
        self._unsaved, self._next_save = False, time.monotonic() + pause

    def finish(self) -> None:
        """Take in what has already arrived, which a pipe would otherwise lose, and save."""
        deadline = time.monotonic() + _DRAIN_SECONDS
        if self._watch:
            self._watch.list_again()
        while self.step() and time.monotonic() < deadline:
            pass
        for source, clock in self._clocks.items():
            self._count(source.finish(), clock, clock.now)
        self._tell()
        self._save()
