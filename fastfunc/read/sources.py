"""Opening files and standard input, whatever their compression."""

import bz2
import gzip
import io
import lzma
import os
import re
import select
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import pyarrow as pa

from fastfunc.errors import DataError

Source = str | os.PathLike[str]
_MAGIC_BYTES = 10
_COMPRESSIONS = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
}
_DECOMPRESSORS: dict[str, Callable[[Any], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "zstd": lambda raw: pa.CompressedInputStream(pa.PythonFile(raw, mode="r"), "zstd"),
    "xz": lzma.open,
}


def source_name(source: Source) -> str:
    """What messages call a source."""
    return "standard input" if source == "-" else os.fspath(source)


def compression_of(head: bytes) -> str | None:
    return next((name for name, magic in _COMPRESSIONS.items() if magic.match(head)), None)


class Stream(io.RawIOBase):
    """Bytes whose first few, `head`, are known beforehand. A read falls short only at the end."""

    def __init__(
        self,
        inner: Any,
        name: str,
        compression: str | None = None,
        advance: Callable[[float], None] | None = None,
    ) -> None:
        self.name, self.compression = name, compression
        self._inner, self._advance = inner, advance
        self._unread = b""
        self._left: int | None = None
        self.head = self._unread = self.read(_MAGIC_BYTES) or b""

    @property
    def file(self) -> Any:
        """The plain file underneath, if there is one that can seek."""
        return self._inner if self.compression is None and self._inner.seekable() else None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")[: self._left]
        done = min(len(view), len(self._unread))
        view[:done], self._unread = self._unread[:done], self._unread[done:]
        while done < len(view) and (count := self._read_some(view[done:])):
            done += count
        if self._left is not None:
            self._left -= done
            if done < len(view):
                raise self._shrunk()
        return done

    def _read_some(self, view: memoryview) -> int:
        try:
            while (count := self._inner.readinto(view)) is None:  # a pipe that does not block
                select.select([self._inner], [], [])
        except (OSError, EOFError, zlib.error, lzma.LZMAError, pa.ArrowException) as error:
            if self.compression is None or getattr(error, "errno", None):
                raise
            raise DataError(
                f"{self.name}: the {self.compression} data is cut short or damaged ({error})"
            ) from None
        if self._advance is not None:
            self._advance(count)
        return count

    def _shrunk(self) -> DataError:
        return DataError(f"{self.name} is shorter than when it was last read")

    def keep(self, start: int, stop: int | None) -> None:
        """Give only these bytes, which must exist."""
        count = start
        if self.file is not None and count > len(self._unread):
            ahead = count - len(self._unread)
            place = self.file.tell() + ahead
            count = max(0, place - self.file.seek(0, os.SEEK_END))
            self.file.seek(place)
            self._unread = b""
            if self._advance is not None:
                self._advance(ahead)
        else:
            while count and (passed := self.read(min(count, 1 << 20))):
                count -= len(passed)
        if count:
            raise self._shrunk()
        self._left = None if stop is None else stop - start


@contextmanager
def open_source(source: Source, advance: Callable[[float], None] | None = None) -> Iterator[Stream]:
    """The decompressed bytes of a file, or of standard input for `-`.

    `advance` is told of each stretch of the file itself that has been read.
    """
    name = source_name(source)
    with ExitStack() as stack:
        if source != "-":
            file: Any = stack.enter_context(open(source, "rb", buffering=0))
        elif sys.stdin is None:
            raise DataError("standard input is closed")
        else:
            file = sys.stdin.buffer
        stream = Stream(file, name, advance=advance)
        if compression := compression_of(stream.head):
            inner = stack.enter_context(_DECOMPRESSORS[compression](stream))
            stream = Stream(inner, name, compression)
        yield stream
