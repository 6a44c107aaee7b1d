"""Resuming only the lines that a history has not seen, from files that grow and rotate."""

import errno
import os
import stat
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice, takewhile

from fastfunc.read.blocks import Batch, Block
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import Parser, read
from fastfunc.read.sources import open_source
from fastfunc.read.typed import typed_format
from fastfunc.state import records
from fastfunc.state.history import History, Notify
from fastfunc.state.records import Content, FileRecord

READ_BYTES = 2 << 20
# How long a rotated file must lie still before its writer is taken to have let go of it.
QUIET_SECONDS = 300
Blocks = list[Block[Batch]]


@dataclass(frozen=True)
class Resuming:
    history: History
    options: ReadOptions
    notify: Notify


def is_regular(name: str) -> bool:
    """Whether a source can be read again. A log that is absent may be between two files."""
    return name != "-" and (not os.path.exists(name) or stat.S_ISREG(os.stat(name).st_mode))


class LogFile:
    """One file from where its record ends. The record describes the very bytes that were parsed."""

    def __init__(self, content: Content, origin: str, reading: Resuming) -> None:
        self.content, self._origin, self._reading = content, origin, reading
        self.exhausted = False  # nothing more will come of it: it is whole, known, or cut back
        self.cut_back = False
        self._record: FileRecord | None = None
        self._parser: Parser | None = None
        self._start, self._recent, self._fed = b"", bytearray(), 0

    def close(self) -> None:
        if self._record is not None and self._record in self._reading.history.in_use:
            del self._reading.history.in_use[self._record]
            # A deleted file that was read to its end need not be looked for.
            self._record.watched &= self.content.compressed or self.content.status().st_nlink > 0
        self.content.close()

    def is_quiet(self) -> bool:
        """Whether it has been neither written nor renamed for a while."""
        return time.time() - self.content.status().st_ctime > QUIET_SECONDS

    def _begin(self) -> None:
        content, history = self.content, self._reading.history
        if content.identity in history.in_use.values():  # it is being read under an earlier name
            self.exhausted = True
            return
        record = history.record_of(content)
        known = record or history.record_beyond(content)
        beyond_header = len(content.head) > 2 * records.MARK_LENGTH
        if known is not None and beyond_header and _is_elsewhere(known, content):
            self._reading.notify(
                f"{content.name} repeats lines that were read from {known.path}; "
                "they are counted once"
            )
        if known is not None and (record is None or record in history.in_use):
            self.exhausted = True
            return
        record = self._record = record or history.fresh_record(content, self._origin)
        if record.stamp == content.stamp():
            record.path, self.exhausted = content.path, True
            return
        record.path, record.inode, record.stamp = content.path, content.inode, None
        record.watched = not content.compressed
        history.in_use[record] = content.identity
        self._fed = record.position.offset
        self._start, self._recent = content.start[: self._fed], bytearray(content.before(self._fed))
        self._parser = Parser(
            self._reading.options,
            name=content.name,
            position=record.position,
            written=lambda: content.status().st_mtime,
        )

    def read(self) -> Blocks | None:
        """The next blocks, or None if there are no new bytes."""
        if self._parser is None and not self.exhausted:
            if not self.content.compressed and not self.content.status().st_size:
                return None
            self.content.forget()
            self._begin()
        if self._parser is None or self.exhausted:
            return None
        data = self.content.read(self._fed, READ_BYTES)
        # Checked after the read, so that what was read is known to follow what came before.
        if not self.content.compressed and not self._is_intact():
            self.exhausted = self.cut_back = True
            return None
        if not data:
            return self.finish(whole=True) if self.content.compressed else None
        self._start += data[: records.START_BYTES - len(self._start)]
        self._recent += data
        self._fed += len(data)
        return self._noted(self._parser.feed(data))

    def _is_intact(self) -> bool:
        last = self._recent[-records.TAIL_BYTES :]
        return self.content.read(self._fed - len(last), len(last)) == last

    def settle(self) -> Blocks:
        """Decide the format on the lines so far, if more than one has not been enough."""
        undecided = self._record is not None and self._record.position.layout is None
        return self.finish(whole=False) if undecided and self._start.count(b"\n") > 2 else []

    def finish(self, whole: bool) -> Blocks:
        """The last blocks. Unless the file is `whole`, a line with no end stays unread."""
        if self._parser is None or self._record is None or self.exhausted:
            return []
        blocks = self._noted(self._parser.finish(hold_back=not whole))
        if whole:
            self.exhausted = True
            self._record.stamp = self.content.stamp() if self.content.compressed else None
        return blocks

    @property
    def holds_back(self) -> bool:
        """Whether text that has been read is waiting for its line end."""
        if self._record is None or self._parser is None:
            return False
        waiting = self._fed - self._record.position.offset
        return waiting > 0 and bool(self._recent[-waiting:].strip(b" \t\r\n\0"))

    def _noted(self, blocks: Blocks) -> Blocks:
        record, history = self._record, self._reading.history
        if not blocks or record is None:
            return blocks
        record.position = blocks[-1].position
        offset, base = record.position.offset, self._fed - len(self._recent)
        if len(record.head) < records.HEAD_LINES * records.MARK_LENGTH:
            record.head = records.head_marks(self._start[:offset])
        ahead = islice(records.milestones(), len(record.milestones) // records.MARK_LENGTH, None)
        for place in takewhile(lambda place: place <= offset, ahead):
            end = place - base
            record.milestones += records.mark(self._recent[end - records.MILESTONE_BYTES : end])
        del self._recent[: max(offset - records.TAIL_BYTES - base, 0)]
        record.tail = records.digest(self._recent[: min(offset, records.TAIL_BYTES)])
        # A header alone tells nothing about which file this is, and is harmless to read again.
        has_lines = any(b.size or b.skipped.count or b.filtered.count for b in blocks)
        if has_lines and record not in history.records:
            history.records.append(record)
        return blocks


def _is_elsewhere(record: FileRecord, content: Content) -> bool:
    """Whether the file that a record was made from is still in its place, and is not this one."""
    try:
        return (
            record.inode != content.inode
            and os.stat(record.path).st_ino == record.inode
            and (record.path != record.origin or _still_holds(record))
        )
    except OSError:
        return False


def _still_holds(record: FileRecord) -> bool:
    with closing(Content(record.path)) as original:
        return original.head.startswith(record.head)


def open_log(name: str, reading: Resuming, absent_ok: bool = False) -> Iterator[LogFile]:
    """The rotated files of a log that may have unread lines, and last the log itself."""
    path, live = os.path.abspath(name), None
    try:
        live = Content(name)
    except FileNotFoundError:
        if not absent_ok and path not in reading.history.earlier:
            raise
    try:
        for rotated in reading.history.rotated_files(path, live, reading.notify):
            yield LogFile(Content(rotated), path, reading)
    except BaseException:
        if live is not None:
            live.close()
        raise
    if live is not None:
        yield LogFile(live, path, reading)


def new_blocks(name: str, reading: Resuming, workers: int) -> Iterator[Block[Batch]]:
    """The blocks of a source that the history has not seen. It is right once all are counted."""
    if not is_regular(name):
        yield from read(name, reading.options, workers=workers)
        return
    if typed_format_of(name, reading.options):
        yield from _new_table(name, reading, workers)
        return
    for file in open_log(name, reading):
        with closing(file):
            while (blocks := file.read()) is not None:
                yield from blocks
            rotated = file.content.path != os.path.abspath(name)
            yield from file.finish(whole=rotated and not file.exhausted and file.is_quiet())
            if file.holds_back:
                reading.notify(f"{file.content.name}: its last line has no end yet, so it waits")
    if not os.path.exists(name):
        reading.notify(f"warning: {name}: {os.strerror(errno.ENOENT)}")


def _new_table(name: str, reading: Resuming, workers: int) -> Iterator[Block[Batch]]:
    """A file of typed columns does not grow: it is known whole, or new."""
    known = reading.history.records
    with closing(Content(name)) as content:
        stamp = content.stamp()
        if any(record.stamp == stamp for record in known):
            return
        whole = content.whole_digest()
    if any(record.tail == whole for record in known):
        return
    if any(record.path == content.path for record in known):
        reading.notify(f"warning: {name} has been rewritten, so all its rows count as new")
    record = FileRecord(content.path, content.path, tail=whole, watched=False, stamp=stamp)
    for block in read(name, reading.options, workers=workers):
        record.position = block.position
        yield block
    if record.position.offset:
        known.append(record)


def typed_format_of(name: str, options: ReadOptions) -> str | None:
    if not is_regular(name) or not os.path.exists(name):
        return None
    with open_source(name) as stream:
        return typed_format(stream.head, options.input_format)
