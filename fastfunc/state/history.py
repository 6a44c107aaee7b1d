"""Which files have been read and how far, and where their unread lines are after rotation."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import Any

from fastfunc.errors import DataError
from fastfunc.read.blocks import Position
from fastfunc.state.records import TAIL_BYTES, Content, FileRecord, digest

_SUFFIXES = ("gz", "bz2", "zst", "xz")
_COMPRESSED = rf"(\.({'|'.join(_SUFFIXES)}))?"
Notify = Callable[[str], None]


@dataclass
class History:
    records: list[FileRecord] = field(default_factory=list)
    # For each log, digests of the rotated files that lay beside it before it was first read.
    earlier: dict[str, list[str]] = field(default_factory=dict)
    # The records of open files, with their devices and inodes.
    in_use: dict[FileRecord, tuple[int, int]] = field(default_factory=dict)

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "History":
        earlier = {path: list(digests) for path, digests in saved["earlier"].items()}
        return cls(list(map(FileRecord.from_json, saved["files"])), earlier)

    def absorb(self, other: "History") -> None:
        self.records += other.records
        for path, digests in other.earlier.items():
            self.earlier[path] = sorted({*self.earlier.get(path, ()), *digests})

    def record_of(self, content: Content) -> FileRecord | None:
        """The record that this file continues."""
        stamp = content.stamp()
        for record in self.records:
            if record.stamp == stamp and content.head.startswith(record.head):
                return record
        likely = [r for r in self.records if content.head.startswith(r.head) and not _is_table(r)]
        likely.sort(key=lambda r: (r.inode == content.inode, r.position.offset), reverse=True)
        return next((r for r in likely if content.continues(r) and not _repeats(content, r)), None)

    def record_beyond(self, content: Content) -> FileRecord | None:
        """The record of a longer file, of which this one is an earlier copy."""
        for record in self.records:
            in_its_place = record.inode == content.inode or content.path == record.origin
            if (content.compressed or not in_its_place) and content.is_earlier_copy(record):
                return record
        return None

    def fresh_record(self, content: Content, origin: str) -> FileRecord:
        """A record for a new file, not yet in the history. Its years go on from the log's last."""
        before = [record.position for record in self.records if record.origin == origin]
        return FileRecord(
            origin, content.path, position=before[-1].for_next_file() if before else Position()
        )

    def rotated_files(self, path: str, live: Content | None, notify: Notify) -> list[str]:
        """The files, oldest first, that were once the log at `path` and may have unread lines."""
        if path not in self.earlier:
            self.earlier[path] = [digest(file.start) for file in _opened(_rotated_names(path))]
            return []
        current = None if live is None else self.record_of(live)
        sought = {r for r in self.records if r.origin == path and r.watched} - {current}
        sought -= self.in_use.keys()
        if not sought and current is not None:
            return []
        # If the log has been replaced, whole files may have come and gone under its name.
        found, rotated = [], _rotated_names(path) if current is None else []
        lost = set(sought)
        for file in _opened(_neighbours(path, {record.inode for record in sought})):
            with suppress(DataError):  # it is being compressed, and its original is still there
                if record := self.record_of(file):
                    if record in sought:
                        found.append((False, file.status().st_mtime_ns, file.path))
                        lost.discard(record)
                elif record := self.record_beyond(file):
                    if record in lost:
                        record.path = file.path
                elif file.path in rotated and digest(file.start) not in self.earlier[path]:
                    found.append((True, file.status().st_mtime_ns, file.path))
        for record in lost:
            if record.path == path:
                notify(
                    f"warning: {path} has been replaced or rewritten, so it is read as a new file. "
                    "The old one is not beside it: any lines that it gained since are not counted"
                )
            record.watched, record.inode = False, None
        names = [name for *_, name in sorted(found)]
        # Of a file that is being compressed, only the original is whole.
        unfinished = {f"{name}.{suffix}" for name in names for suffix in _SUFFIXES}
        return [name for name in names if name not in unfinished]


def _is_table(record: FileRecord) -> bool:
    return record.position.layout is not None and record.position.layout.is_typed


def _repeats(content: Content, record: FileRecord) -> bool:
    """Whether this is a log's next file, which starts with the few lines that the last one had."""
    if record.position.offset >= TAIL_BYTES or content.compressed:
        return False
    if content.path != record.origin or content.inode == record.inode:
        return False
    moved = record.path != record.origin or record.inode is None
    return moved or any(entry.inode() == record.inode for entry in _entries(record.origin))


def _entries(path: str) -> list[os.DirEntry[str]]:
    """The other files in the folder."""
    try:
        with os.scandir(os.path.dirname(path)) as entries:
            return [entry for entry in entries if entry.path != path and entry.is_file()]
    except OSError:
        return []


def _rotated_names(path: str) -> list[str]:
    """Files named as a rotation names them: log.1, log.2.gz, log-20250131, app-2025-01-31.log."""
    name = os.path.basename(path)
    stem, suffix = map(re.escape, os.path.splitext(name))
    dated = r"[._-]\d{4}-?\d\d-?\d\d[\dT._-]*"
    form = re.compile(rf"({re.escape(name)}(\.\d+|{dated})|{stem}{dated}{suffix}){_COMPRESSED}")
    return [entry.path for entry in _entries(path) if form.fullmatch(entry.name)]


def _neighbours(path: str, inodes: set[int | None]) -> list[str]:
    stem = os.path.basename(path).split(".")[0]
    return [e.path for e in _entries(path) if e.name.startswith(stem) or e.inode() in inodes]


def _opened(paths: list[str]) -> Iterator[Content]:
    """Those that can be read. Nobody named these files, so one that cannot is no error."""
    for path in paths:
        try:
            content = Content(path)
        except (OSError, DataError):
            continue
        with closing(content):
            try:
                content.head  # noqa: B018
            except (OSError, DataError):
                continue
            yield content
