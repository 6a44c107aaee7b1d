"""From the names that a user gave to the files that they mean, each once and oldest first."""

import os
import re
import stat
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from fastfunc.read.files.compression import uncompressed_name
from fastfunc.read.files.magic import ARCHIVE_NAME
from fastfunc.read.files.rotation import rotation_of
from fastfunc.read.files.sources import archive_of, open_source
from fastfunc.read.files.stream import MAGIC_BYTES, CompressionError
from fastfunc.read.options import ReadOptions

# A file's device and inode, or its real path on a file system that has no inodes.
Identity = tuple[int, int] | str
_NUMBER = re.compile(r"(\d+)", re.ASCII)
_DATED_FOLDER = re.compile(r"([a-z]+=)?\d[\dT._-]*")
# Hidden files, and what Spark, Hadoop, macOS, Office and Windows leave beside the data.
_NOT_DATA = re.compile(
    r"\..*|_SUCCESS|_(common_|spark_)?metadata|_temporary|_(started|committed)_\w+|.*_\$folder\$"
    r"|__MACOSX|~\$.*|Thumbs\.db|desktop\.ini",
    re.DOTALL,
)
_NOTES = re.compile(r"(readme|licen[cs]e|citation)(\.(txt|md|rst|cff|html|pdf))?", re.IGNORECASE)
_TABLE = re.compile(r"\.(csv|tsv|parquet|arrow|feather|xls[xmb]?|ods)(\.|$)", re.IGNORECASE)


@dataclass(frozen=True)
class InputFile:
    name: str
    status: os.stat_result | None = None  # None for standard input, or if there is no such file
    # The rest is known only of a file that was found in a folder or an archive.
    log: str | None = None  # the path under which it was written, before any rotation
    previous: str | None = None  # the file before it, if that is an earlier part of the same log
    is_superseded: bool = False  # whether the file after it is a later part

    @property
    def identity(self) -> Identity:
        return self.name if self.status is None else identity_of(self.status, self.name)

    def inherits_year(self, options: ReadOptions) -> bool:
        """Whether the year goes on from the previous file.

        `--year` dates a log's oldest file. Without it, each file is dated by when it was written.
        """
        return self.previous is not None and options.time is not None and options.year is not None


def identity_of(status: os.stat_result, name: str) -> Identity:
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(name)


def find_files(
    names: Iterable[str],
    notify: Callable[[str], None],
    written: Collection[str | int] = (),
    archives: bool = True,
) -> list[InputFile]:
    """The named files, and those in the named folders and their subfolders.

    An archive is a folder, unless `archives` is false.
    A folder does not include its hidden files, nor those that the command writes, of which
    `written` has the names or descriptors. A name that does not exist is left for its reader.
    """
    found: dict[Identity, InputFile] = {}
    outputs = {_named(name).identity for name in written}
    for given in map(_named, names):
        if is_folder := given.status is not None and stat.S_ISDIR(given.status.st_mode):
            files = [f for f in _walk(given.name, {given.identity}) if f.identity not in outputs]
            files = list(_unpacked(files)) if archives else files
        elif archives and given.name != "-" and (members := _members(given.name)) is not None:
            files = members
        else:
            found.setdefault(given.identity, given)
            continue
        if not files:
            kind = "folder" if is_folder else "archive"
            notify(f"warning: {given.name}: the {kind} has no files")
        # Links go first, so that a file's real name, which tells its age, replaces theirs in `new`.
        files.sort(key=lambda file: not os.path.islink(file.name))
        new = {file.identity: file for file in files if file.identity not in found}
        kept = _without_compressed_copies(_without_notes(list(new.values()), notify), notify)
        found |= {file.identity: file for file in _in_order(kept)}
    return list(found.values())


def _named(name: str | int) -> InputFile:
    with suppress(OSError):
        if name != "-":
            return InputFile(str(name), os.stat(name))
    return InputFile(str(name))


def _walk(folder: str, above: set[Identity]) -> Iterator[InputFile]:
    with os.scandir(folder) as entries:
        paths = sorted(entry.path for entry in entries if not _NOT_DATA.fullmatch(entry.name))
    for path in paths:
        # A link may lead nowhere, and rotation may take away what has just been listed.
        with suppress(FileNotFoundError):
            file = InputFile(path, status := os.stat(path))
            if stat.S_ISREG(status.st_mode):
                yield file
            elif stat.S_ISDIR(status.st_mode) and file.identity not in above:
                yield from _walk(path, above | {file.identity})


def _unpacked(files: Iterable[InputFile]) -> Iterator[InputFile]:
    """Replace each archive by its members. Archives are known by name, to avoid opening logs."""
    for file in files:
        members = _members(file.name) if ARCHIVE_NAME.search(file.name) else None
        yield from [file] if members is None else members


def _members(path: str) -> list[InputFile] | None:
    """The files of an archive, or of a file or folder within it. None if it is neither."""
    if (found := archive_of(path)) is None:
        return None
    archive, inner = found
    start = "" if inner == os.curdir else inner + os.sep
    members = [
        member
        for member in archive.members
        if member.startswith(start)
        and not any(map(_NOT_DATA.fullmatch, member[len(start) :].split(os.sep)))
    ]
    if start and not members:
        members = [inner]
    archive.check_compressed(members)
    return [InputFile(os.path.join(archive.path, name), archive.status(name)) for name in members]


def _without_notes(files: list[InputFile], notify: Callable[[str], None]) -> list[InputFile]:
    """Leave out a README or the like that is beside tables. Among other text, it may be data."""
    notes = {file.name for file in files if _NOTES.fullmatch(os.path.basename(file.name))}
    if not notes or not any(_TABLE.search(os.path.basename(file.name)) for file in files):
        return files
    for name in sorted(notes):
        notify(f"{name} is left out, as a note beside tables")
    return [file for file in files if file.name not in notes]


def _without_compressed_copies(
    files: list[InputFile], notify: Callable[[str], None]
) -> Iterator[InputFile]:
    names = {file.name for file in files}
    for file in files:
        if (plain := uncompressed_name(file.name)) in names and is_compressed_copy(file.name):
            notify(f"{file.name} is left out, as a compressed copy of {plain}")
        else:
            yield file


def is_compressed_copy(name: str) -> bool:
    """Whether a compressed file's original is beside it, as during compression or `gzip -k`."""
    if (plain := uncompressed_name(name)) == name:
        return False
    try:
        with open_source(plain) as original, open_source(name) as copy:
            start = copy.read_start()
            is_begun = copy.compression is not None or len(start.text) >= MAGIC_BYTES
            length = start.hole + len(start.text)
            return not is_begun or start == original.read_start().before(length)
    except CompressionError:  # the compressor has only just begun to write it
        return True
    except OSError:
        return False


def _in_order(files: Iterable[InputFile]) -> Iterator[InputFile]:
    """Group the files by log, oldest first. Names decide, since copying changes files' times."""
    logs: dict[tuple[str, ...], list[tuple[Any, InputFile]]] = {}
    for file in sorted(files, key=lambda file: _natural(file.name)):
        folder, name = os.path.split(file.name)
        log, number, is_rotated = rotation_of(name)
        folders = folder.split(os.sep)
        # One log may go on from 2024/12/31/syslog to 2025/01/01/syslog.
        key = (*("" if _DATED_FOLDER.fullmatch(part) else part for part in folders), log)
        is_live = not is_rotated and name == log
        age = (_natural(folder), is_live, -(number or 0))
        path = os.path.abspath(os.path.join(folder, log))
        logs.setdefault(key, []).append((age, replace(file, log=path)))
    for entries in logs.values():
        entries.sort(key=lambda entry: entry[0])
        previous = None
        for _, file in entries:
            yield replace(file, previous=previous, is_superseded=file is not entries[-1][1])
            previous = file.name


def _natural(name: str) -> list[Any]:
    """A key under which part-9 comes before part-10."""
    return [int(part) if place % 2 else part for place, part in enumerate(_NUMBER.split(name))]
