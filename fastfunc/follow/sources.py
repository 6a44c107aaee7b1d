"""Sources that are followed: each is asked in turn for what it has now, and never waits.

`poll` gives the next blocks, or None if nothing has arrived, and `finish` the whole lines still
held when following stops.
"""

import os
from contextlib import suppress
from typing import Protocol

from fastfunc.errors import UsageError
from fastfunc.follow import logs
from fastfunc.follow.logs import READ_BYTES, Blocks, LogFile, Resuming, is_regular
from fastfunc.follow.pipes import PipeReader
from fastfunc.read.files.magic import WORKBOOK
from fastfunc.read.files.sources import archive_of, open_source, source_name
from fastfunc.read.formats import format_class
from fastfunc.read.reading import Parser


class Followed(Protocol):
    ended: bool

    def poll(self) -> Blocks | None: ...

    def finish(self) -> Blocks: ...

    def close(self) -> None: ...


def follow_source(name: str, reading: Resuming) -> Followed:
    refuse_unless_it_grows(name, reading)
    return _Log(name, reading) if is_regular(name) else _Pipe(name, reading)


def refuse_unless_it_grows(name: str, reading: Resuming) -> None:
    if what := _finished_kind(name, reading):
        raise UsageError(f"{name} is {what}, which does not grow and so cannot be followed")


def _finished_kind(name: str, reading: Resuming) -> str | None:
    if not is_regular(name):
        return None
    if found := archive_of(name):
        return "an archive" if found[1] == os.curdir else "in an archive"
    if typed := logs.typed_format_of(name, reading.options):
        return format_class(typed).title
    with suppress(FileNotFoundError), open_source(name) as stream:
        return "a workbook" if WORKBOOK.match(stream.head) else None
    return None


class _Pipe:
    def __init__(self, name: str, reading: Resuming) -> None:
        self.ended = False
        self._reader = PipeReader(name)
        self._parser = Parser(reading.options, name=source_name(name))

    def poll(self) -> Blocks | None:
        if self.ended:
            return None
        data = self._reader.take(READ_BYTES)
        if self._reader.ended:
            self.ended = True
            return self._parser.feed(data) + self._parser.finish()
        return self._parser.feed(data) if data else None

    def finish(self) -> Blocks:
        if self.ended:
            return []
        blocks = self._parser.feed(self._reader.stop())
        return blocks + self._parser.finish(hold_back=not self._reader.ended)

    def close(self) -> None:
        self._reader.stop()


class _Log:
    """Follows a log's name through rotation. A renamed file may still be written for a while."""

    def __init__(self, name: str, reading: Resuming) -> None:
        self._name, self._reading = name, reading
        self._files: list[LogFile] = []
        self._live: LogFile | None = None
        self._tried: set[tuple[int, ...]] = set()  # stamps of files opened since a live one began
        self.ended = False
        self._open(absent_ok=False)

    def _open(self, absent_ok: bool) -> None:
        self._live = None
        for file in logs.open_log(self._name, self._reading, absent_ok):
            self._files.append(file)
            self._tried.add(tuple(file.content.stamp()))
            if file.content.path == os.path.abspath(self._name):
                self._live = file

    def _finds_missed_rotations(self, live: LogFile) -> bool:
        """Queue the files rotated out before `live` was first read. True means poll again first.

        Until a file has been read from, nothing in it shows that it was copied and truncated.
        """
        held = len(self._files)
        with suppress(FileNotFoundError):  # rotation is still going on; the next poll retries
            for file in logs.rotated_logs(self._name, live.content, self._reading):
                if (stamp := tuple(file.content.stamp())) in self._tried:
                    file.close()
                else:
                    self._tried.add(stamp)
                    self._files.insert(-1, file)
            if len(self._files) == held:
                self._tried.clear()
                return False
        return True

    def _drop(self, file: LogFile) -> None:
        file.close()
        self._files.remove(file)

    def _is_replaced(self) -> bool:
        try:
            inode = os.stat(self._name).st_ino
        except FileNotFoundError:
            return False
        return self._live is None or self._live.cut_back or inode != self._live.content.inode

    def poll(self) -> Blocks | None:
        for file in list(self._files):
            if file is self._live and not file.has_begun:
                if file.is_empty():
                    continue
                if self._finds_missed_rotations(file):
                    return []
            if (blocks := file.read()) is not None:
                return blocks
            if file is not self._live:
                if file.exhausted or file.is_quiet():
                    blocks = file.finish(whole=True)
                    self._drop(file)
                    return blocks
            elif blocks := file.settle():
                return blocks
            elif copies := [other for other in self._files if other.content.identity == file.rival]:
                # Its copy was opened first, and has been read. The log goes on from there.
                self._drop(copies[0])
                file.rival, file.exhausted = None, False
                return file.read() or []
        if self._live is not None and self._live.content.compressed:
            self.ended = True
        elif self._is_replaced():
            if self._live is not None and self._live.cut_back:
                self._drop(self._live)  # so that its record is free to be found in the copy
            with suppress(FileNotFoundError):  # rotation is still going on; the next poll retries
                self._open(absent_ok=True)
            return []
        return None

    def finish(self) -> Blocks:
        return [block for file in self._files for block in file.finish(whole=False)]

    def close(self) -> None:
        for file in self._files:
            file.close()
