"""A stream of bytes whose start is known beforehand, decompressed if need be."""

import errno
import io
import os
import select
import time
from collections.abc import Callable
from typing import Any

from fastfunc.errors import DataError
from fastfunc.read.files.compression import COMPRESSIONS, DAMAGE, compression_of
from fastfunc.read.files.holes import START_BYTES, Start

MAGIC_BYTES = 10
BYTES_AT_ONCE = 1 << 20


class CompressionError(DataError):
    """A compressed file is damaged, or has not been written to its end."""


def wait_for_bytes(pipe: Any) -> bool:
    """Wait until a pipe can be read. Returns False where that is not possible, as on Windows."""
    try:
        select.select([pipe], [], [])
    except (AttributeError, OSError, ValueError):
        return False
    return True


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
        self._inner, self._advance = inner, advance or (lambda count: None)
        self._unread = b""
        self._left: int | None = None
        self._in_zeros = False
        self.head = self._unread = self.read(MAGIC_BYTES) or b""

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
        self._in_zeros = view[max(done - 4, 0) : done] == bytes(4)
        if self._left is not None:
            self._left -= done
            if done < len(view):
                raise self._shrunk()
        return done

    def _read_some(self, view: memoryview) -> int:
        try:
            while (count := self._inner.readinto(view)) is None:  # a pipe that does not block
                if not wait_for_bytes(self._inner):
                    time.sleep(0.01)
        except DAMAGE as error:
            if self.compression is None or getattr(error, "errno", None):
                raise
            raise CompressionError(
                f"{self.name}: the {self.compression} data is cut short or damaged ({error})"
            ) from None
        self._advance(count)
        return count

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Seek in a plain file. The offset is always from its start, whatever `whence` says."""
        self._unread, self._in_zeros = b"", False
        return self.file.seek(offset)

    def skip_hole(self) -> int:
        """Skip the next NULs if they are a hole in a sparse file. Returns how many were skipped."""
        # Asked only amid NULs, since some file systems flush a file before they answer.
        if not self._in_zeros or self._unread or self.file is None:
            return 0
        place = self.file.tell()
        try:
            count = self.file.seek(place, os.SEEK_DATA) - place
        except (AttributeError, OSError, ValueError) as error:
            only_hole = getattr(error, "errno", None) == errno.ENXIO
            count = max(self.file.seek(0, os.SEEK_END) - place, 0) if only_hole else 0
        if self._left is not None:
            count = min(count, self._left)
            self._left -= count
        self.file.seek(place + count)
        self._advance(count)
        return count

    def read_start(self) -> Start:
        """Read the NULs that come next, and the first bytes after them."""
        start = Start()
        while not start.is_full:
            zeros = 0 if start.text else self.skip_hole()
            data = self.read(START_BYTES - len(start.text)) or b""
            start = start.followed_by(zeros, data)
            if not data:
                break
        return start

    def _shrunk(self) -> DataError:
        return DataError(f"{self.name} is shorter than when it was last read")

    def keep(self, start: int, stop: int | None) -> None:
        """Limit the stream to the bytes from `start` to `stop`. A shorter source is an error."""
        count = start
        if self.file is not None and count > len(self._unread):
            ahead = count - len(self._unread)
            place = self.file.tell() + ahead
            count = max(0, place - self.file.seek(0, os.SEEK_END))
            self.file.seek(place)
            self._unread = b""
            self._advance(ahead)
        else:
            while count and (passed := self.read(min(count, BYTES_AT_ONCE))):
                count -= len(passed)
        if count:
            raise self._shrunk()
        self._left = None if stop is None else stop - start


def decompressed(file: Any, name: str, advance: Callable[[float], None] | None = None) -> Stream:
    """The bytes of an open file, which the caller closes."""
    stream = Stream(file, name, advance=advance)
    if compression := compression_of(stream.head):
        return Stream(COMPRESSIONS[compression].open(stream), name, compression)
    return stream
