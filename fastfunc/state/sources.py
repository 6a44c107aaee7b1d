"""Sources that are followed: each is asked in turn for what it has now, and never waits.

`poll` gives the next blocks, or None if nothing has arrived, and `finish` the whole lines still
held when following stops. `descriptor`, unless it is None, can be waited on.
"""

import os
import select
import sys
from contextlib import suppress

from fastfunc.errors import DataError, UsageError
from fastfunc.read.formats import format_class
from fastfunc.read.reading import Parser
from fastfunc.read.sources import source_name
from fastfunc.state.logs import (
    READ_BYTES,
    Blocks,
    LogFile,
    Resuming,
    is_regular,
    open_log,
    typed_format_of,
)


def follow_source(name: str, reading: Resuming) -> "Followed":
    if typed := typed_format_of(name, reading.options):
        title = format_class(typed).title
        raise UsageError(f"{name} is {title}, which does not grow and so cannot be followed")
    return _Log(name, reading) if is_regular(name) else _Pipe(name, reading)


class _Pipe:
    def __init__(self, name: str, reading: Resuming) -> None:
        if name == "-" and sys.stdin is None:
            raise DataError("standard input is closed")
        # Without O_NONBLOCK, opening a named pipe would wait for its writer, deaf to signals.
        flags = os.O_RDONLY | os.O_NONBLOCK
        self._file = os.dup(sys.stdin.fileno()) if name == "-" else os.open(name, flags)
        self.descriptor: int | None = self._file
        self.ended = False
        self._parser = Parser(reading.options, name=source_name(name))

    def poll(self) -> Blocks | None:
        data = bytearray()
        while (
            not self.ended and len(data) < READ_BYTES and select.select([self._file], [], [], 0)[0]
        ):
            more = os.read(self._file, READ_BYTES)
            data += more
            if not more:
                self.ended, self.descriptor = True, None
                return self._parser.feed(bytes(data)) + self._parser.finish()
        return self._parser.feed(bytes(data)) if data else None

    def finish(self) -> Blocks:
        return [] if self.ended else self._parser.finish(hold_back=True)

    def close(self) -> None:
        os.close(self._file)


class _Log:
    """A name, and the files that have had it. A renamed one may still be written for a while."""

    descriptor: int | None = None

    def __init__(self, name: str, reading: Resuming) -> None:
        self._name, self._reading = name, reading
        self._files: list[LogFile] = []
        self._live: LogFile | None = None
        self.ended = False
        self._open(absent_ok=False)

    def _open(self, absent_ok: bool) -> None:
        self._live = None
        for file in open_log(self._name, self._reading, absent_ok):
            self._files.append(file)
            if file.content.path == os.path.abspath(self._name):
                self._live = file

    def _is_replaced(self) -> bool:
        try:
            inode = os.stat(self._name).st_ino
        except FileNotFoundError:
            return False
        return self._live is None or self._live.cut_back or inode != self._live.content.inode

    def poll(self) -> Blocks | None:
        for file in list(self._files):
            if (blocks := file.read()) is not None:
                return blocks
            if file is self._live:
                if blocks := file.settle():
                    return blocks
            elif file.exhausted or file.is_quiet():
                blocks = file.finish(whole=True)
                file.close()
                self._files.remove(file)
                return blocks
        if self._live is not None and self._live.content.compressed:
            self.ended = True
        elif self._is_replaced():
            if self._live is not None and self._live.cut_back:
                self._live.close()  # so that its record is free to be found in the copy
                self._files.remove(self._live)
            with suppress(FileNotFoundError):  # rotation is still going on; the next poll retries
                self._open(absent_ok=True)
            return []
        return None

    def finish(self) -> Blocks:
        return [block for file in self._files for block in file.finish(whole=False)]

    def close(self) -> None:
        for file in self._files:
            file.close()


Followed = _Pipe | _Log
