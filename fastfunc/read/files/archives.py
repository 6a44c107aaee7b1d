"""Zip and tar archives, read in place. The member `a.csv` of `data.zip` is `data.zip/a.csv`."""

import errno
import functools
import hashlib
import io
import os
import stat
import tarfile
import tempfile
import threading
import time
import weakref
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from fastfunc.errors import DataError
from fastfunc.read.files.compression import DAMAGE
from fastfunc.read.files.magic import ZIP
from fastfunc.read.files.stream import BYTES_AT_ONCE, Stream, decompressed

# An archive may expand to this many times its size, or to this many bytes if that is more.
MOST_EXPANSION, ALWAYS_ALLOWED = 200, 256 << 20
MOST_MEMBERS = 100_000
_ENCRYPTED = 1  # a zip member's flag
# Every Office or OpenDocument file is a zip with one of these.
_DOCUMENT_PARTS = {"[Content_Types].xml", "META-INF/manifest.xml"}


class _Entry(NamedTuple):
    size: int
    written: float
    open: Callable[[], Any]


def is_document(archive: zipfile.ZipFile) -> bool:
    return not _DOCUMENT_PARTS.isdisjoint(archive.namelist())


def _check_size(name: str, stored: int, expanded: int) -> None:
    if expanded > max(MOST_EXPANSION * stored, ALWAYS_ALLOWED):
        raise DataError(
            f"{name} expands past the limit, which is {MOST_EXPANSION} times its size or "
            f"{ALWAYS_ALLOWED >> 20} MiB if that is more. If you trust it, unpack it first"
        )


@contextmanager
def _translating_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (*DAMAGE, zipfile.BadZipFile, tarfile.TarError, UnicodeError) as error:
        if getattr(error, "errno", None) not in (None, errno.EINVAL):  # EINVAL: a bad offset
            raise
        raise DataError(f"{name}: the archive is cut short or damaged ({error})") from None
    except NotImplementedError as error:
        raise DataError(f"{name} cannot be unpacked here ({error}): unpack it first") from None


class Archive:
    """An open archive. Any thread may read its members."""

    def __init__(self, path: str) -> None:
        self.path, self.lock, self._status = path, threading.Lock(), os.stat(path)
        self.members: dict[str, _Entry] = {}  # by path. If a path repeats, the later one wins
        self.is_document = False
        self._size = self._count = 0
        self._check_size = functools.partial(_check_size, path, self._status.st_size)
        self._files = ExitStack()
        weakref.finalize(self, self._files.close)
        file = self._files.enter_context(open(path, "rb"))  # noqa: SIM115
        with _translating_errors(path):
            stream = decompressed(file, path)
            if ZIP.match(stream.head):
                self._list_zip(file)
            elif stream.compression is None:
                file.seek(0)
                self._list_tar(file)
            else:
                spool = self._files.enter_context(_Spool(stream, self._check_size))
                self._list_tar(spool)
                spool.fill()  # the checksum comes last

    def _list_zip(self, file: Any) -> None:
        archive = zipfile.ZipFile(file)
        self.is_document = is_document(archive)

        def open_member(info: zipfile.ZipInfo) -> Any:
            if info.flag_bits & _ENCRYPTED:
                raise NotImplementedError("it needs a password")
            return archive.open(info)

        for info in () if self.is_document else archive.infolist():
            name = info.filename.replace("\\", "/")  # as some programs on Windows write it
            if not name.endswith("/") and not stat.S_ISLNK(info.external_attr >> 16):
                written = time.mktime((*info.date_time, 0, 0, -1))
                entry = _Entry(info.file_size, written, functools.partial(open_member, info))
                self._add(name, entry)

    def _list_tar(self, file: Any) -> None:
        archive = tarfile.TarFile(fileobj=file)
        for info in archive:
            entry = _Entry(info.size, info.mtime, functools.partial(archive.extractfile, info))
            self._add(info.name, entry if info.isreg() else None)
        # Python takes a bad header, or none, for the end.
        file.seek(archive.offset)
        if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("its end is missing")

    def _add(self, name: str, entry: _Entry | None) -> None:
        self._count += 1
        if self._count > MOST_MEMBERS:
            raise DataError(
                f"{self.path} passes the limit of {MOST_MEMBERS:,} members: unpack it first"
            )
        if entry is not None:
            self._size += entry.size
            self._check_size(self._size)
            parts = (part for part in name.split("/") if part not in ("", ".", ".."))
            self.members[os.sep.join(parts)] = entry

    def check_compressed(self, members: list[str]) -> None:
        """Apply the size limit to members that are compressed files, which no index measures."""
        size = self._size
        for member in members:
            with self.open(member) as file:
                stream = decompressed(file, file.name)
                while stream.compression and (data := stream.read(BYTES_AT_ONCE)):
                    self._check_size(size := size + len(data))

    def _entry(self, member: str) -> _Entry:
        if member not in self.members:
            name = os.path.join(self.path, member)
            raise FileNotFoundError(errno.ENOENT, "the archive has no such file", name)
        return self.members[member]

    def open(self, member: str) -> "_Member":
        return _Member(self, os.path.join(self.path, member), self._entry(member))

    def status(self, member: str) -> os.stat_result:
        """`os.stat` for a member, with a made-up inode. `st_mtime_ns` is the archive's."""
        entry, file = self._entry(member), self._status
        place = os.fsencode(os.path.join(os.path.realpath(self.path), member))
        inode = int.from_bytes(hashlib.sha256(place).digest()[:7])
        links, owner, times = 1, (file.st_uid, file.st_gid), (0, 0, 0)
        fields = (stat.S_IFREG, inode, file.st_dev, links, *owner, entry.size, *times)
        return os.stat_result(fields, {"st_mtime": entry.written, "st_mtime_ns": file.st_mtime_ns})


class _Member(io.RawIOBase):
    """An open member. It claims that it cannot seek, since going back means unpacking it again."""

    def __init__(self, archive: Archive, name: str, entry: _Entry) -> None:
        self._archive, self.name = archive, name
        with archive.lock, _translating_errors(name):
            self._file = entry.open()

    def readinto(self, buffer: Any) -> int:
        with self._archive.lock, _translating_errors(self.name):
            return self._file.readinto(buffer)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        with self._archive.lock, _translating_errors(self.name):
            return self._file.seek(offset, whence)


class _Spool(io.RawIOBase):
    """A stream that can seek, by storing as much as has been asked for in a temporary file."""

    def __init__(self, stream: Stream, check_size: Callable[[int], None]) -> None:
        self._stream, self._check_size = stream, check_size
        self._file, self._size, self._place = tempfile.TemporaryFile(), 0, 0  # noqa: SIM115

    def fill(self, end: float = float("inf")) -> None:
        while self._size < end and (data := self._stream.read(BYTES_AT_ONCE)):
            self._file.seek(self._size)
            self._size += self._file.write(data)
            self._check_size(self._size)

    def readinto(self, buffer: Any) -> int:
        self.fill(self._place + len(buffer))
        self._file.seek(self._place)
        self._place += (count := self._file.readinto(buffer))
        return count

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._place = offset + self._place * (whence == os.SEEK_CUR)
        return self._place

    def close(self) -> None:
        self._file.close()
        super().close()


_opening = threading.Lock()


def open_archive(path: str, stamp: tuple[int, ...]) -> Archive | None:
    """Open an archive. Returns None for a workbook or another document that is stored as a zip.

    An open archive is reused until its `stamp` changes.
    """
    with _opening:
        archive = _opened(path, stamp)
    return None if archive.is_document else archive


# The latest archives stay open, or a compressed tar would be decompressed again for each member.
@functools.lru_cache(2)
def _opened(path: str, stamp: tuple[int, ...]) -> Archive:
    return Archive(path)
