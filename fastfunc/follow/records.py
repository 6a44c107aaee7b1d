"""What is remembered of a file that has been read: enough to know it again by its content.

Offsets count decompressed bytes, so a file is the same after it has been compressed.
"""

import hashlib
import os
import re
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import accumulate, count, islice
from typing import Any

from fastfunc.read.blocks import Position
from fastfunc.read.files.folders import identity_of
from fastfunc.read.files.holes import Start
from fastfunc.read.files.partitions import are_apart
from fastfunc.read.files.sources import open_stored, status_of
from fastfunc.read.files.stream import BYTES_AT_ONCE, decompressed
from fastfunc.read.files.workbooks import as_table
from fastfunc.read.options import ReadOptions
from fastfunc.state.container import require

HEAD_LINES, TAIL_BYTES, MILESTONE_BYTES = 64, 4096, 256
_LINE = re.compile(rb"[^\r\n]{0,1023}[\r\n]|[^\r\n]{1024}")
MARK_LENGTH = 8
# Parts of a position that the first release lacks. They are stored only when set, for its sake.
_LATER_KEYS = {"missing", "framed", "inner", "time_habit", "in_array"}


def digest(data: bytes | bytearray) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def mark(data: bytes | bytearray) -> str:
    return f"{zlib.crc32(data):08x}"


def head_marks(start: bytes, seed: int = 0) -> str:
    """A running checksum at the end of each of the first lines. More bytes only add to it."""
    lines = (line[0] for line in islice(_LINE.finditer(start), HEAD_LINES))
    running = accumulate(lines, lambda crc, line: zlib.crc32(line, crc), initial=seed)
    return "".join(f"{crc:08x}" for crc in islice(running, 1, None))


def marks_past_hole(start: Start) -> str:
    """What tells apart files that start with holes: the hole's length, and the lines after it."""
    return head_marks(start.text, zlib.crc32(b"%d" % start.hole)) if start.hole else ""


def start_digest(start: Start) -> str:
    return digest(b"%d\0%b" % (start.hole, start.text) if start.is_blank else start.as_stored)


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
    past_hole: str = ""  # empty if the file starts with no hole, or release 0.1.0 read it

    def note_start(self, start: Start) -> None:
        """Make the marks of the first lines, of those that have been read."""
        start = start.before(self.position.offset)
        self.head, self.past_hole = head_marks(start.as_stored), marks_past_hole(start)

    def shares_lines_with(self, other: "FileRecord") -> bool:
        if are_apart(self.path, other.path):
            return False
        if self.position.offset == other.position.offset:
            return self.tail == other.tail and self.head == other.head
        starts_alike = bool(self.head and other.head) and agree(self.head, other.head)
        starts_alike = starts_alike and agree(self.past_hole, other.past_hole)
        return starts_alike and agree(self.milestones, other.milestones)

    def to_json(self) -> dict[str, Any]:
        """`past_hole` is stored apart, since release 0.1.0 refuses a record with a new key."""
        saved = asdict(self, dict_factory=_without_unset)
        return {key: value for key, value in saved.items() if key != "past_hole"}

    @classmethod
    def from_json(cls, saved: dict[str, Any], past_hole: str) -> "FileRecord":
        position = Position.from_json(saved["position"])
        record = replace(cls(**saved), position=position, past_hole=past_hole)
        texts = (record.origin, record.path, record.head, record.milestones, record.tail, past_hole)
        require(set(map(type, texts)) == {str} and record.position.offset >= 0, "a file's record")
        return record


def _without_unset(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: value for key, value in pairs if value or key not in _LATER_KEYS}


def stamp_of(status: os.stat_result) -> list[int]:
    return [status.st_ino, status.st_size, status.st_mtime_ns]


class Content:
    """An open file, which stays the same one whatever happens to its name."""

    def __init__(self, name: str, options: ReadOptions | None = None) -> None:
        """With `options`, the content of a workbook is the text of its sheet."""
        self.name, self.path = name, os.path.abspath(name)
        self._file = open_stored(name)
        self.options = options
        self.notes: tuple[str, ...] = ()
        # Of a member of an archive, or of a workbook: what is read is then no file of its own.
        self._status = None if self._file.seekable() else status_of(name)
        try:
            self._stream, self._offset = (stored := decompressed(self._file, name)), 0
            if options is not None:
                self._stream, self.options, self.notes = as_table(stored, options)
            if self._stream is not stored:
                self._status = self.status()
                self._file.close()
                self._file = self._stream.file
        except BaseException:
            self.close()
            raise
        self.is_unpacked = self._status is not None
        self.compressed = self._stream.compression is not None or self.is_unpacked
        status = self.status()
        self.inode, self.identity = status.st_ino, identity_of(status, name)
        self._last_tail: tuple[int, bytes] | None = None  # spares decompressing twice

    def close(self) -> None:
        self._file.close()

    def status(self) -> os.stat_result:
        return self._status or os.fstat(self._file.fileno())

    def is_at(self, path: str) -> bool:
        """Whether it was opened under this path, and still has it."""
        try:
            return path == self.path and os.stat(path).st_ino == self.inode
        except OSError:
            return False

    def stamp(self) -> list[int]:
        return stamp_of(self.status())

    def forget(self) -> None:
        """Look afresh at a file that may have changed since it was opened."""
        if not self.compressed:
            self._last_tail = None
            for name in ("start", "head", "past_hole"):
                vars(self).pop(name, None)

    @cached_property
    def start(self) -> Start:
        self._go_to(0)
        start = self._stream.read_start()
        self._offset = start.hole + len(start.text)
        return start

    @cached_property
    def head(self) -> str:
        return head_marks(self.start.as_stored)

    @cached_property
    def past_hole(self) -> str:
        return marks_past_hole(self.start)

    def _go_to(self, offset: int) -> bool:
        """False if a compressed file ends before that. It is quick to read only forwards."""
        if not self.compressed:
            self._stream.seek(offset)
            return True
        if offset < self._offset:
            self._file.seek(0)
            self._stream, self._offset = decompressed(self._file, self.name), 0
        while self._offset < offset:
            if not (passed := self._stream.read(min(offset - self._offset, BYTES_AT_ONCE))):
                return False
            self._offset += len(passed)
        return True

    def read(self, offset: int, size: int) -> bytes:
        """Fewer bytes only at the end."""
        if not self.compressed:
            return self._read_stored(offset, size)
        # Its start is at hand, and a hole is slow to decompress again.
        hole, text = self.start.hole, self.start.text
        known = bytes(min(max(hole - offset, 0), size))
        known += text[max(offset - hole, 0) :][: size - len(known)]
        if len(known) == size or not self._go_to(offset + len(known)):
            return known
        data = self._stream.read(size - len(known)) or b""
        self._offset += len(data)
        return known + data

    def _read_stored(self, offset: int, size: int) -> bytes:
        """Straight from the file, since the stream would fill a buffer and then copy it."""
        self._stream.seek(offset)
        data = b""
        while len(data) < size and (more := self._file.read(size - len(data))):
            data += more
        return data

    def zeros_at(self, offset: int) -> int:
        """How many NULs can be passed unread from here. In a plain file, none that end it."""
        if self.compressed:
            return max(self.start.hole - offset, 0)
        self._stream.seek(offset)
        ahead = self._stream.read_start()
        return ahead.hole if ahead.text else 0

    def before(self, offset: int) -> bytes:
        """The bytes that make the `tail` of a record which ends at `offset`."""
        if self._last_tail is None or self._last_tail[0] != offset:
            size = min(offset, TAIL_BYTES)
            self._last_tail = offset, self.read(offset - size, size)
        return self._last_tail[1]

    def starts_like(self, record: FileRecord) -> bool:
        return self.head.startswith(record.head) and self.past_hole.startswith(record.past_hole)

    def continues(self, record: FileRecord) -> bool:
        """Whether this file starts with all that has been read of another."""
        return self.starts_like(record) and (
            digest(self.before(record.position.offset)) == record.tail
        )

    def is_earlier_copy(self, record: FileRecord) -> bool:
        """Whether all of this file, as far as can be told, was read as the start of another."""
        if not (self.head and record.head and agree(self.head, record.head)):
            return False
        if not agree(self.past_hole, record.past_hole):
            return False
        # All holes look alike, so some text has to agree.
        any_text = not self.start.is_blank or bool(record.past_hole)
        places = range(0, len(record.milestones), MARK_LENGTH)
        for place, offset in zip(places, milestones(), strict=False):
            data = self.read(offset - MILESTONE_BYTES, MILESTONE_BYTES)
            if len(data) < MILESTONE_BYTES:
                return any_text
            if mark(data) != record.milestones[place : place + MARK_LENGTH]:
                return False
            any_text = any_text or any(data)
        return any_text and not self.read(record.position.offset - 1, 1)

    def whole_digest(self) -> str:
        running, offset = hashlib.sha256(), 0
        while data := self.read(offset, BYTES_AT_ONCE):
            running.update(data)
            offset += len(data)
        return running.hexdigest()[:32]
