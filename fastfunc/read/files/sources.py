"""Opening files, the members of archives and standard input, whatever their compression."""

import functools
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING, Any

from fastfunc.errors import DataError
from fastfunc.read.files.magic import HEAD_BYTES, TAR, ZIP
from fastfunc.read.files.stream import CompressionError, Stream, decompressed

if TYPE_CHECKING:
    from fastfunc.read.files.archives import Archive

Source = str | os.PathLike[str]


def source_name(source: Source) -> str:
    """What messages call a source."""
    return "standard input" if source == "-" else os.fspath(source)


def standard_input() -> Any:
    if sys.stdin is None:
        raise DataError("standard input is closed")
    return sys.stdin.buffer


@contextmanager
def open_source(source: Source, advance: Callable[[float], None] | None = None) -> Iterator[Stream]:
    """The decompressed bytes of a file, or of standard input for `-`.

    `advance` is told of each stretch of the file itself that has been read.
    """
    with nullcontext(standard_input()) if source == "-" else open_stored(source) as file:
        yield decompressed(file, source_name(source), advance)


def open_stored(path: Source) -> Any:
    """The bytes of a file, or of a member of an archive, as they are stored."""
    return _of_file_or_member(
        path, lambda: open(path, "rb", 0), lambda archive, member: archive.open(member)
    )


def status_of(path: Source) -> os.stat_result:
    """`os.stat`, also of a member of an archive."""
    return _of_file_or_member(
        path, lambda: os.stat(path), lambda archive, member: archive.status(member)
    )


def _of_file_or_member(
    path: Source, of_file: Callable[[], Any], of_member: Callable[["Archive", str], Any]
) -> Any:
    try:
        return of_file()
    except (NotADirectoryError, FileNotFoundError):  # Windows gives the second
        if (found := archive_of(os.fspath(path))) is None:
            raise
    return of_member(*found)


def archive_of(path: str) -> "tuple[Archive, str] | None":
    """The archive that a path names or leads into, and the rest of the path."""
    file = path
    while not os.path.exists(file) and file != (above := os.path.dirname(file)):
        file = above
    if not os.path.isfile(file):
        return None
    status = os.stat(file)
    stamp = status.st_ino, status.st_size, status.st_mtime_ns
    if not _looks_like_archive(file, stamp):
        return None
    from fastfunc.read.files.archives import open_archive

    archive = open_archive(file, stamp)
    return None if archive is None else (archive, os.path.relpath(path, file))


@functools.lru_cache(2)  # called again for each member of an archive
def _looks_like_archive(file: str, stamp: tuple[int, ...]) -> bool:
    if file.startswith(("/dev/stdin", "/dev/fd/")):  # on macOS, a peek would use up their bytes
        return False
    # An error is left for the file's reader to report.
    with suppress(OSError, CompressionError), open_source(file) as stream:
        is_zip = stream.compression is None and ZIP.match(stream.head)
        return bool(is_zip or TAR.match(stream.read(HEAD_BYTES) or b""))
    return False
