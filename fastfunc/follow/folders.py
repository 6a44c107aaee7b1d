"""The unread lines of the files in folders.

Every file in a folder is examined and recognised by its content, so rotation may give it any name.
For a log that is named directly, `history.py` has to search for the rotated files instead.
"""

import os
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

from fastfunc.follow.history import give_up
from fastfunc.follow.logs import LogFile, Resuming, new_table, typed_format_of
from fastfunc.follow.records import Content, FileRecord, stamp_of
from fastfunc.read.blocks import Block, Position
from fastfunc.read.files.folders import InputFile


class FolderFiles:
    """Opens the files of folders, and reports replaced files whose old content is not found."""

    def __init__(self, reading: Resuming) -> None:
        self.reading = reading
        self._finished = {(r.path, *r.stamp) for r in reading.history.records if r.stamp}
        self._paths: set[str] = set()
        self._found: set[FileRecord | None] = set()
        self._copies: dict[FileRecord, str] = {}

    def is_finished(self, found: InputFile) -> bool:
        """Whether an earlier run read the file to its end, so that it need not even be opened."""
        stamp = () if found.status is None else stamp_of(found.status)
        return (os.path.abspath(found.name), *stamp) in self._finished

    def open(self, found: InputFile) -> LogFile:
        assert found.log is not None
        content = Content(found.name, self.reading.options)
        self._paths.add(content.path)
        if content.path == found.log:  # so that rotation is followed if the log is later named
            self.reading.history.earlier.setdefault(found.log, [])
        return LogFile(content, found.log, self.reading, self._start_of(found))

    def _start_of(self, found: InputFile) -> Position | None:
        """Where a new file starts, which decides the year of times that have none.

        The years come out as they would with no state, as long as the older files are still there.
        """
        if found.inherits_year(self.reading.options):
            previous = os.path.abspath(str(found.previous))
            return self.reading.history.start_after(lambda record: record.path == previous)
        return Position() if self.reading.options.year is None or found.is_superseded else None

    def note(self, file: LogFile) -> None:
        """Note which record an open file continues or is a copy of, for `report_losses`."""
        if file.cut_back:
            self._found.discard(file.record)
        elif file.copy_of is None:
            self._found.add(file.record)
        else:
            self._copies[file.copy_of] = file.content.path

    def new_blocks(self, found: InputFile) -> Iterator[Block[Any]]:
        """The blocks of a file that the history has not seen."""
        if self.is_finished(found):
            return
        # If rotation has just taken the file, the next run finds it under its new name.
        with suppress(FileNotFoundError):
            if typed_format_of(found.name, self.reading.options):
                yield from new_table(found.name, self.reading)
                return
            with closing(self.open(found)) as file:
                yield from file.rest(may_be_whole=found.is_superseded)
                self.note(file)

    def report_losses(self) -> None:
        """Give up on replaced files that were not found. Call it after looking at every file."""
        if not self._paths:
            return
        history = self.reading.history
        replaced = (r for r in history.records if r.watched and r.path in self._paths)
        lost = [r for r in replaced if r not in self._found and r not in history.in_use]
        for record in lost:
            record.path = self._copies.pop(record, record.path)
        give_up(lost, self.reading.notify)
        self._paths, self._found = set(), set()
