"""What is remembered of a file that has been read: enough to know it again by its content.

Offsets count decompressed bytes, so a file is the same after it has been compressed.
"""

import hashlib
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, count, islice
from typing import Any

from fastfunc.read.blocks import Position
from fastfunc.read.sources import open_source
from fastfunc.state.container import require

HEAD_LINES, TAIL_BYTES, MILESTONE_BYTES = 64, 4096, 256
_LINE = re.compile(rb"[^\r\n]{0,1023}[\r\n]|[^\r\n]{1024}")
START_BYTES = HEAD_LINES * 1024
MARK_LENGTH = 8
_BYTES_AT_ONCE = 1 << 20


def digest(data: bytes | bytearray) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def mark(data: bytes | bytearray) -> str:
    return f"{zlib.crc32(data):08x}"


def head_marks(start: bytes) -> str:
    """A running checksum at the end of each of the first lines. More bytes only add to it."""
    lines = (line[0] for line in islice(_LINE.finditer(start), HEAD_LINES))
    running = accumulate(lines, lambda crc, line: zlib.crc32(line, crc), initial=0)
    return "".join(f"{crc:08x}" for crc in islice(running, 1, None))


def milestones() -> Iterator[int]:
    """Offsets at which the bytes before are marked, four to each doubling."""
    return ((4 + step % 4) * (MILESTONE_BYTES // 4) << step // 4 for step in count())


def agree(first: str, second: str) -> bool:
    """Whether two series of marks are equal as far as both go."""
    return first.startswith(second) or second.startswith(first)


@dataclass(eq=False)
class FileRecord:
    origin: str  # the path under which it was a log
    path: str  # where it was last seen
    inode: int | None = None  # only ever settles what the content leaves open
    head: str = ""
    milestones: str = ""
    tail: str = ""  # a digest of the last bytes read; for Parquet, of the whole file
    position: Position = field(default_factory=Position)
    watched: bool = True  # whether it may yet have unread lines
    stamp: list[int] | None = None  # of a file that cannot grow and has been read to its end

    def shares_lines_with(self, other: "FileRecord") -> bool:
        if self.position.offset == other.position.offset:
            return self.tail == other.tail and self.head == other.head
        starts_alike = bool(self.head and other.head) and agree(self.head, other.head)
        return starts_alike and agree(self.milestones, other.milestones)

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "FileRecord":
        record = replace(cls(**saved), position=Position.from_json(saved["position"]))
        texts = (record.origin, record.path, record.head, record.milestones, record.tail)
        require(set(map(type, texts)) == {str} and record.position.offset >= 0, "a file's record")
        return record


class Content:
    """An open file, which stays the same one whatever happens to its name."""

    def __init__(self, name: str) -> None:
        self.name, self.path = name, os.path.abspath(name)
        self._resources = ExitStack()
        self._stream, self._offset = self._resources.enter_context(open_source(name)), 0
        self.compressed = self._stream.compression is not None
        status = self.status()
        self.inode, self.identity = status.st_ino, (status.st_dev, status.st_ino)
        self._last_tail: tuple[int, bytes] | None = None  # spares decompressing twice

    def close(self) -> None:
        self._resources.close()

    def status(self) -> os.stat_result:
        return os.stat(self.name) if self.compressed else os.fstat(self._stream.file.fileno())

    def stamp(self) -> list[int]:
        status = self.status()
        return [status.st_ino, status.st_size, status.st_mtime_ns]

    def forget(self) -> None:
        """Look afresh at a file that may have changed since it was opened."""
        if not self.compressed:
            self._last_tail = None
            for name in ("start", "head"):
                vars(self).pop(name, None)

    @cached_property
    def start(self) -> bytes:
        return self.read(0, START_BYTES)

    @cached_property
    def head(self) -> str:
        return head_marks(self.start)

    def read(self, offset: int, size: int) -> bytes:
        """Fewer bytes only at the end. A compressed file is quick to read only forwards."""
        if not self.compressed:
            return os.pread(self._stream.file.fileno(), size, offset)
        if offset < self._offset:
            self.close()
            self._stream, self._offset = self._resources.enter_context(open_source(self.name)), 0
        while self._offset < offset:
            if not (passed := self._stream.read(min(offset - self._offset, _BYTES_AT_ONCE))):
                return b""
            self._offset += len(passed)
        data = self._stream.read(size) or b""
        self._offset += len(data)
        return data

    def before(self, offset: int) -> bytes:
        """The bytes that make the `tail` of a record which ends at `offset`."""
        if self._last_tail is None or self._last_tail[0] != offset:
            size = min(offset, TAIL_BYTES)
            self._last_tail = offset, self.read(offset - size, size)
        return self._last_tail[1]

    def continues(self, record: FileRecord) -> bool:
        """Whether this file starts with all that has been read of another."""
        return self.head.startswith(record.head) and (
            digest(self.before(record.position.offset)) == record.tail
        )

    def is_earlier_copy(self, record: FileRecord) -> bool:
        """Whether all of this file, as far as can be told, was read as the start of another."""
        if not (self.head and record.head and agree(self.head, record.head)):
            return False
        places = range(0, len(record.milestones), MARK_LENGTH)
        for place, offset in zip(places, milestones(), strict=False):
            data = self.read(offset - MILESTONE_BYTES, MILESTONE_BYTES)
            if len(data) < MILESTONE_BYTES:
                return True
            if mark(data) != record.milestones[place : place + MARK_LENGTH]:
                return False
        return not self.read(record.position.offset - 1, 1)

    def whole_digest(self) -> str:
        running, offset = hashlib.sha256(), 0
        while data := self.read(offset, _BYTES_AT_ONCE):
            running.update(data)
            offset += len(data)
        return running.hexdigest()[:32]
