"""Reading only the lines that a history has not seen, from files that grow and rotate."""

import errno
import os
import stat
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any

from fastfunc.errors import DataError
from fastfunc.follow import records
from fastfunc.follow.history import History, Notify
from fastfunc.follow.records import Content, FileRecord
from fastfunc.read.blocks import Batch, Block, Position
from fastfunc.read.files.folders import Identity
from fastfunc.read.files.holes import Start, end_of_zeros
from fastfunc.read.files.partitions import are_apart
from fastfunc.read.files.sources import open_source, status_of
from fastfunc.read.formats.typed import typed_format
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import Parser, Task, Transform, read

READ_BYTES = 2 << 20
# How long a rotated file must lie still before its writer is taken to have let go of it.
QUIET_SECONDS = 300
Blocks = list[Block[Batch]]


@dataclass(frozen=True)
class Resuming:
    history: History
    options: ReadOptions
    notify: Notify
    workers: int = 1
    transform: Transform | None = None  # as for `read`

    def read(self, name: str) -> Iterator[Block[Any]]:
        """All of a source, whatever the history."""
        return read(name, self.options, transform=self.transform, workers=self.workers)


def is_regular(name: str) -> bool:
    """Whether a source can be read again. A log that is absent may be between two files."""
    return name != "-" and (not os.path.exists(name) or stat.S_ISREG(os.stat(name).st_mode))


class _Fed:
    """The latest bytes that a parser was given, by offset. Holes of NULs are not stored."""

    def __init__(self, end: int = 0, before: bytes = b"") -> None:
        self.end = end
        self._pieces = deque([(end - len(before), before)])

    def add(self, zeros: int, data: bytes) -> None:
        self.end += zeros + len(data)
        if end_of_zeros(data) < len(data):
            self._pieces.append((self.end - len(data), data))

    def before(self, offset: int, size: int) -> bytearray:
        start = max(offset - size, 0)
        found = bytearray(offset - start)
        for place, data in self._pieces:
            first, last = max(start, place), min(offset, place + len(data))
            if first < last:
                found[first - start : last - start] = data[first - place : last - place]
        return found

    def has_text_from(self, offset: int) -> bool:
        return any(data[max(offset - at, 0) :].strip(b" \t\r\n\0") for at, data in self._pieces)

    def forget_before(self, offset: int) -> None:
        while self._pieces and self._pieces[0][0] < offset:
            place, data = self._pieces.popleft()
            if place + len(data) > offset:
                self._pieces.appendleft((offset, data[offset - place :]))


class LogFile:
    """Reads one file on from where its record ends, and updates the record from what it parsed."""

    def __init__(
        self,
        content: Content,
        origin: str,
        reading: Resuming,
        start: Position | None = None,
        file: str | None = None,
    ) -> None:
        """`start` is the position of a new file. By default its year follows the log's last file.

        `file` is the name that the user gave, if rotation has since renamed the file.
        """
        self._fresh_start, self._file = start, file
        self.content, self._origin, self._reading = content, origin, reading
        self.exhausted = False  # no more to read: finished, already known, or truncated
        self.cut_back = False  # whether it was truncated or overwritten while it was being read
        self.record: FileRecord | None = None
        self.copy_of: FileRecord | None = None  # a record that was made from another file
        self.rival: Identity | None = None  # another open file that holds the record this one needs
        self._parser: Parser | None = None
        self._start, self._fed = Start(), _Fed()
        self._borrows = False  # whether it is a copy, and the record stays that of the original

    def close(self) -> None:
        if self.record is not None and self.record in self._reading.history.in_use:
            del self._reading.history.in_use[self.record]
            # No later run can find a deleted file, so none should look, unless it was only a copy.
            self.record.watched &= self._borrows or not self.is_deleted()
        self.content.close()

    def rename(self, name: str) -> None:
        """Note that the open file has been renamed."""
        self.content.name, self.content.path = name, os.path.abspath(name)
        if self.record is not None and not self._borrows:
            self.record.path = self.content.path

    def is_empty(self) -> bool:
        """Whether it is a plain file with no text yet."""
        self.content.forget()
        return not self.content.compressed and not self.content.start.text

    def is_deleted(self) -> bool:
        return not self.content.compressed and not self.content.status().st_nlink

    def is_quiet(self) -> bool:
        """Whether it has been neither written nor renamed for a while."""
        status = self.content.status()
        # On Windows, st_ctime is when the file was made.
        changed = status.st_mtime if os.name == "nt" else status.st_ctime
        return time.time() - changed > QUIET_SECONDS

    def _begin(self) -> None:
        content, history = self.content, self._reading.history
        self.exhausted = True
        if content.identity in history.in_use.values():  # it is being read under an earlier name
            return
        record = history.record_of(content)
        if record is not None and record.stamp == content.stamp():
            self.record, record.path = record, content.path
            return
        known = record or history.record_beyond(content)
        self._borrows = known is not None and _is_elsewhere(known, content)
        # There is one mark for each of the first lines, and two lines may be a mere header.
        beyond_header = len(content.past_hole or content.head) > 2 * records.MARK_LENGTH
        if known is not None and self._borrows and beyond_header:
            self._reading.notify(
                f"{content.name} repeats lines that were read from {known.path}; "
                "they are counted once"
            )
        self.copy_of = known if self._borrows or record is None else None
        if known is not None and record is None:
            return
        if record in history.in_use:
            self.rival = history.in_use[record]
            return
        if record is None:
            if content.is_unpacked:  # for a replaced log, `give_up` warns instead
                _warn_if_rewritten(content, self._reading)
            start = self._fresh_start or history.start_after(lambda r: r.origin == self._origin)
            record = FileRecord(self._origin, content.path, position=start)
        if content.path == self._origin:
            self._check_year(record)
        self.record = record
        if not self._borrows:
            self._claim(record)
        history.note_start(record, content.start)
        history.in_use[record], self.exhausted = content.identity, False
        offset = record.position.offset
        self._start, self._fed = content.start.before(offset), _Fed(offset, content.before(offset))
        self._parser = Parser(
            content.options or self._reading.options,
            name=content.name,
            position=record.position,
            transform=self._reading.transform,
            written=lambda: content.status().st_mtime,
            file=self._file,
        )
        self._parser.notes = content.notes

    def _check_year(self, record: FileRecord) -> None:
        """A new `--year` dates a new file. A file that has been begun must keep its years."""
        history, year, name = self._reading.history, self._reading.options.year, self.content.name
        reached = history.year_against(self._origin, year, record.position)
        if reached is not None and record.position.offset:
            conflict = f"the state has dated {name} up to {reached}, so --year {year} cannot apply"
            if self.content.read(record.position.offset, 1):
                raise DataError(f"{conflict}; leave it out or name another state")
            return self._reading.notify(f"warning: {conflict}")
        if reached is not None:
            record.position = Position()  # rather than go on from the log's last file
        history.years[self._origin] = year or history.years.get(self._origin)

    def _claim(self, record: FileRecord) -> None:
        record.path, record.inode, record.stamp = self.content.path, self.content.inode, None
        record.watched, self._borrows = not self.content.compressed, False

    @property
    def has_begun(self) -> bool:
        return self._parser is not None or self.exhausted

    @property
    def has_layout(self) -> bool:
        return self.record is not None and self.record.position.layout is not None

    def read(self, size: int | None = None) -> Blocks | None:
        """The next blocks, or None if there are no new bytes."""
        if (parser := self._ready_parser()) is None:
            return None
        data = self._take(parser, size := size or READ_BYTES)
        blocks = self._advance_record(parser.feed(data)) if data else None
        if self.content.compressed and len(data) < size:
            return (blocks or []) + self.finish(whole=True)
        return blocks

    def _ready_parser(self) -> Parser | None:
        """The parser, made when the file first has text. None if nothing can be read now."""
        if not self.has_begun and not self.is_empty():
            self._begin()
        return None if self.exhausted else self._parser

    def _take(self, parser: Parser, size: int) -> bytes:
        """Read bytes that the caller must feed to the parser. A hole before them is fed here."""
        zeros, data = self._next_bytes(size)
        # Checked after the read, so that what was read is known to follow what came before.
        if not self.content.compressed and not self._is_intact():
            self.exhausted = self.cut_back = True
            return b""
        if data:
            self._start = self._start.followed_by(zeros, data)
            self._fed.add(zeros, data)
            if zeros:
                parser.splitter.feed_zeros(zeros)
        return data

    def _tasks(self, parser: Parser) -> Iterator[Task]:
        while data := self._take(parser, 2 * READ_BYTES):
            yield from parser.tasks(data)

    def _next_bytes(self, size: int) -> tuple[int, bytes]:
        """The length of the hole of NULs that comes next, if any, and the bytes after it."""
        content, offset, zeros = self.content, self._fed.end, 0
        data = content.read(offset, size)
        if data and end_of_zeros(data) == len(data) and (zeros := content.zeros_at(offset)):
            data = content.read(offset + zeros, size)
        if content.compressed or not data.endswith(b"\0"):
            return zeros, data
        # NULs at the end may be room that a writer has yet to fill. Take only those that may be
        # part of a character. If they change after all, the file is reopened from its record.
        text = len(data.rstrip(b"\0"))
        return zeros, data[: text + -(offset + zeros + text) % 4]

    def _is_intact(self) -> bool:
        last = self._fed.before(self._fed.end, records.TAIL_BYTES)
        return self.content.read(self._fed.end - len(last), len(last)) == last

    def settle(self) -> Blocks:
        """If the format is still undecided after three lines, decide it from the lines so far."""
        is_due = not self.has_layout and self._start.text.count(b"\n") > 2
        return self.finish(whole=False) if is_due else []

    def finish(self, whole: bool) -> Blocks:
        """The last blocks. Unless the file is `whole`, a line with no end stays unread."""
        if self._parser is None or self.record is None or self.exhausted:
            return []
        blocks = self._advance_record(self._parser.finish(hold_back=not whole))
        if whole:
            self.exhausted = True
            if self.content.compressed and not self._borrows:
                self.record.stamp = self.content.stamp()
        return blocks

    def rest(self, may_be_whole: bool) -> Iterator[Block[Any]]:
        """Read the file to its present end. `may_be_whole` means its writer has a newer file."""
        if (parser := self._ready_parser()) is not None:
            with closing(parser.run(self._tasks(parser), self._reading.workers)) as blocks:
                for block in blocks:
                    yield from self._advance_record([block])
            whole = self.content.compressed or (may_be_whole and self.is_quiet())
            yield from self.finish(whole)
        if self.record is not None and self._fed.has_text_from(self.record.position.offset):
            self._reading.notify(f"{self.content.name}: its last line has no end yet, so it waits")

    def _advance_record(self, blocks: Blocks) -> Blocks:
        record, history = self.record, self._reading.history
        if not blocks or record is None:
            return blocks
        before, record.position = record.position.offset, blocks[-1].position
        offset = record.position.offset
        if before < self._start.hole + len(self._start.text):
            history.note_start(record, self._start)
        ahead = islice(records.milestones(), len(record.milestones) // records.MARK_LENGTH, None)
        for place in takewhile(lambda place: place <= offset, ahead):
            record.milestones += records.mark(self._fed.before(place, records.MILESTONE_BYTES))
        self._fed.forget_before(offset - records.TAIL_BYTES)
        record.tail = records.digest(self._fed.before(offset, records.TAIL_BYTES))
        if self._borrows and (record.stamp or not _is_elsewhere(record, self.content)):
            # This file has outgrown the record's file, so that one was the copy.
            self._claim(record)
            record.origin = self._origin
        # A header alone tells nothing about which file this is, and is harmless to read again.
        if any(b.size or b.skipped.count or b.filtered.count for b in blocks):
            history.add(record)
        return blocks


def _is_elsewhere(record: FileRecord, content: Content) -> bool:
    """Whether the file that a record was made from is still in its place, and is not this one."""
    try:
        if record.inode == content.inode or status_of(record.path).st_ino != record.inode:
            return False
        with closing(Content(record.path)) as original:
            if original.compressed:
                return original.starts_like(record)
            return original.continues(record)
    except (OSError, DataError):
        return False


def rotated_logs(name: str, live: Content | None, reading: Resuming) -> Iterator[LogFile]:
    path = os.path.abspath(name)
    for rotated in reading.history.rotated_files(path, live, reading.notify):
        yield LogFile(Content(rotated, reading.options), path, reading, file=name)


def open_log(name: str, reading: Resuming, absent_ok: bool = False) -> Iterator[LogFile]:
    """The rotated files of a log that may have unread lines, and last the log itself."""
    path, live = os.path.abspath(name), None
    try:
        live = Content(name, reading.options)
    except FileNotFoundError:
        if not absent_ok and path not in reading.history.earlier:
            raise
    try:
        yield from rotated_logs(name, live, reading)
    except BaseException:
        if live is not None:
            live.close()
        raise
    if live is not None:
        yield LogFile(live, path, reading)


def new_blocks(name: str, reading: Resuming) -> Iterator[Block[Any]]:
    """The blocks of a source that the history has not seen.

    The history advances as they are yielded, so it matches the counts only once all are counted.
    """
    if not is_regular(name):
        yield from reading.read(name)
        return
    if typed_format_of(name, reading.options):
        yield from new_table(name, reading)
        return
    for file in open_log(name, reading):
        with closing(file):
            yield from file.rest(may_be_whole=file.content.path != os.path.abspath(name))
    if not os.path.exists(name):
        reading.notify(f"warning: {name}: {os.strerror(errno.ENOENT)}")


def new_table(name: str, reading: Resuming) -> Iterator[Block[Any]]:
    """The blocks of a Parquet or Arrow file. It cannot grow, so it is read whole or not at all."""
    known = reading.history.records
    with closing(Content(name)) as content:
        stamp = content.stamp()
        if any(record.stamp == stamp for record in known):
            return
        whole = content.whole_digest()
    if any(record.tail == whole and not are_apart(record.path, content.path) for record in known):
        return
    _warn_if_rewritten(content, reading)
    record = FileRecord(content.path, content.path, tail=whole, watched=False, stamp=stamp)
    for block in reading.read(name):
        record.position = block.position
        yield block
    if record.position.offset:
        reading.history.add(record)


def _warn_if_rewritten(content: Content, reading: Resuming) -> None:
    if any(record.path == content.path for record in reading.history.records):
        reading.notify(f"warning: {content.name} has been rewritten, so all its rows count as new")


def typed_format_of(name: str, options: ReadOptions) -> str | None:
    if is_regular(name):
        with suppress(FileNotFoundError), open_source(name) as stream:
            return typed_format(stream.head, options.input_format)
    return None
