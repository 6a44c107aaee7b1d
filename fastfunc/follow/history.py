"""Which files have been read and how far, and where their unread lines are after rotation."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import Any

from fastfunc.errors import DataError
from fastfunc.follow.heads import HeadIndex
from fastfunc.follow.records import TAIL_BYTES, Content, FileRecord, digest, start_digest
from fastfunc.read.blocks import Position
from fastfunc.read.files.folders import Identity, is_compressed_copy
from fastfunc.read.files.holes import Start
from fastfunc.read.files.partitions import are_apart
from fastfunc.read.files.rotation import is_rotation, rotation_of

Notify = Callable[[str], None]
_MOST_SEARCHES = 5
_DECEMBER = 335  # its first day, counted from 0 in a leap year


@dataclass
class History:
    records: list[FileRecord] = field(default_factory=list)
    # For each log, digests of the rotated files that lay beside it before it was first read.
    earlier: dict[str, list[str]] = field(default_factory=dict)
    # Release 0.1.0 missed some rotated files when it listed `earlier`. For each log that it listed,
    # this is when it last saved the state, in nanoseconds.
    inherited: dict[str, int] = field(default_factory=dict)
    # For each log, the `--year` that it was last read with. A released state recorded none.
    years: dict[str, int | None] = field(default_factory=dict)
    # The records of open files, and which files those are.
    in_use: dict[FileRecord, Identity] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._heads = HeadIndex()
        for record in self.records:
            self._heads.enter(record)

    def add(self, record: FileRecord) -> None:
        """Keep a record, if it is not kept already."""
        if record not in self._heads:
            self.records.append(record)
            self._heads.enter(record)

    def note_start(self, record: FileRecord, start: Start) -> None:
        record.note_start(start)
        if record in self._heads:
            self._heads.enter(record)

    def to_json(self) -> dict[str, Any]:
        return {
            "files": [record.to_json() for record in self.records],
            "past_holes": [record.past_hole for record in self.records],
            "earlier": self.earlier,
            "inherited": self.inherited,
            "years": self.years,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any], saved_at: int) -> "History":
        earlier = {path: list(digests) for path, digests in saved["earlier"].items()}
        inherited = saved.get("inherited", dict.fromkeys(earlier, saved_at))
        past_holes = saved.get("past_holes", [""] * len(saved["files"]))
        files = zip(saved["files"], past_holes, strict=True)
        records = [FileRecord.from_json(*parts) for parts in files]
        years = {path: year and int(year) for path, year in saved.get("years", {}).items()}
        return cls(records, earlier, {path: int(time) for path, time in inherited.items()}, years)

    def absorb(self, other: "History") -> None:
        for record in other.records:
            self.add(record)
        self.inherited |= other.inherited
        self.years |= other.years
        for path, digests in other.earlier.items():
            self.earlier[path] = sorted({*self.earlier.get(path, ()), *digests})

    def record_of(self, content: Content) -> FileRecord | None:
        """The record that this file continues."""
        stamp = content.stamp()
        # The lines after a hole are not looked at, since it is slow to decompress.
        for record in self._heads.with_holes:
            if record.stamp == stamp and record.past_hole:
                return record
        for record in (near := self._heads.near(head := content.head)):
            if record.stamp == stamp and content.starts_like(record):
                return record
        likely = [r for r in near if head.startswith(r.head) and not _is_table(r)]
        likely = [r for r in likely if not are_apart(r.path, content.path)]
        likely.sort(key=lambda r: (r.inode == content.inode, r.position.offset), reverse=True)
        return next((r for r in likely if content.continues(r) and not _repeats(content, r)), None)

    def record_beyond(self, content: Content) -> FileRecord | None:
        """The record of a longer file, of which this one is an earlier copy."""
        head = content.head
        for record in [r for r in self._heads.near(head) if head.startswith(r.head[: len(head)])]:
            in_its_place = record.inode == content.inode or content.path == record.origin
            if are_apart(record.path, content.path):
                continue
            if (content.compressed or not in_its_place) and content.is_earlier_copy(record):
                return record
        return None

    def start_after(self, is_before: Callable[[FileRecord], bool]) -> Position:
        """The start of a new file, whose years go on from the last of these."""
        last = next(filter(is_before, reversed(self.records)), None)
        return Position() if last is None else last.position.for_next_file()

    def year_against(self, log: str, year: int | None, position: Position) -> int | None:
        """The year that a log has reached at `position`, if a new `--year` contradicts it.

        A log that has reached December may go on into the next year, so that one agrees too.
        """
        if position.calendar is None or year is None or self.years.get(log, year) == year:
            return None
        reached, day, *_ = position.calendar
        return None if year in (reached, reached + (day >= _DECEMBER)) else reached

    def rotated_files(self, path: str, live: Content | None, notify: Notify) -> list[str]:
        """The files, oldest first, that were once the log at `path` and may have unread lines."""
        if path not in self.earlier:
            self.earlier[path] = [start_digest(f.start) for f in _opened(_rotated_names(path))]
            return []
        if (saved_at := self.inherited.pop(path, None)) is not None:
            self._complete_earlier(path, saved_at)
        current = None if live is None else self.record_of(live)
        sought = {r for r in self.records if r.origin == path and r.watched} - {current}
        sought -= self.in_use.keys()
        if not sought and current is not None:
            return []
        # A file that is renamed or compressed during the search may be missed under both names.
        inodes = {record.inode for record in sought}
        for _ in range(_MOST_SEARCHES):
            listed = _neighbours(path, inodes)
            found, lost = self._search(path, listed, sought, is_replaced=current is None)
            if listed == _neighbours(path, inodes):
                break
        give_up(lost, notify)
        return [name for name in found if not is_compressed_copy(name)]

    def _search(
        self, path: str, names: Iterable[str], sought: set[FileRecord], is_replaced: bool
    ) -> tuple[list[str], set[FileRecord]]:
        """Those of the files that may have unread lines, and the records that none continues."""
        # If the log has been replaced, whole files may have come and gone under its name.
        found, rotated = [], _rotated_names(path) if is_replaced else []
        lost = set(sought)
        for file in _opened(names):
            with suppress(DataError):  # it is being compressed, and its original is still there
                if record := self.record_of(file):
                    if record in sought:
                        found.append((False, file.status().st_mtime_ns, file.path))
                        lost.discard(record)
                elif record := self.record_beyond(file):
                    if record in lost:
                        record.path = file.path
                elif file.path in rotated and start_digest(file.start) not in self.earlier[path]:
                    found.append((True, file.status().st_mtime_ns, file.path))
        return [name for *_, name in sorted(found)], lost

    def _complete_earlier(self, path: str, saved_at: int) -> None:
        """Release 0.1.0 saw no file named like app.1.log, and took all long holes for one."""
        for file in _opened(_rotated_names(path)):
            name = os.path.basename(file.path)
            unseen = rotation_of(name).number is not None and not file.path.startswith(f"{path}.")
            was_noted = file.start.is_blank and digest(file.start.as_stored) in self.earlier[path]
            if (unseen or was_noted) and file.status().st_mtime_ns < saved_at:
                self.earlier[path].append(start_digest(file.start))


def give_up(lost: Iterable[FileRecord], notify: Notify) -> None:
    """Stop looking for these files."""
    for record in lost:
        if record.path == record.origin:
            notify(
                f"warning: {record.path} has been replaced or rewritten, so it is read as a new "
                "file. The old one is not beside it: any lines that it gained since are not counted"
            )
        record.watched, record.inode = False, None


def _is_table(record: FileRecord) -> bool:
    return record.position.layout is not None and record.position.layout.is_typed


def _repeats(content: Content, record: FileRecord) -> bool:
    """Whether this is a log's next file, which starts with the few lines that the last one had."""
    if record.position.offset >= TAIL_BYTES or content.compressed:
        return False
    if content.inode == record.inode or not content.is_at(record.origin):
        return False
    with suppress(OSError):
        other = os.stat(record.path)
        is_plain = other.st_ino == record.inode and record.stamp is None
        if is_plain and other.st_mtime_ns > content.status().st_mtime_ns:
            return False  # the other is a copy of this one, which is about to be truncated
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
    log, others = os.path.basename(path), _neighbours(path, set())
    return [other for other in others if is_rotation(os.path.basename(other), log)]


def _neighbours(path: str, inodes: set[int | None]) -> dict[str, int]:
    """The files that a log may have become, with their inodes."""
    stem = os.path.basename(path).split(".")[0]
    return {
        entry.path: entry.inode()
        for entry in _entries(path)
        if entry.name.startswith(stem) or entry.inode() in inodes
    }


def _opened(paths: Iterable[str]) -> Iterator[Content]:
    """Those that can be read. Nobody named these files, so one that cannot is no error."""
    for path in paths:
        with suppress(OSError, DataError), closing(Content(path)) as content:
            content.head  # noqa: B018
            yield content
