"""The kinds of compression. A file may hold several streams, and every one of them is read."""

import bz2
import io
import lzma
import re
import sys
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

_READ_BYTES = 1 << 17
# Small enough that the unpacked bytes are still in the CPU's cache when they are copied.
_UNPACKED_BYTES = 1 << 17
# What the libraries raise for bad data. An `OSError` with a number is the disk's fault instead.
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError)


class _Streams(io.RawIOBase):
    """Streams one after another, each with a decompressor of its own.

    Python's own readers stop in silence at padding, and at a later stream whose start is damaged.
    `padding` is the multiple in which NULs may follow a stream, or 0 if none may.
    """

    def __init__(
        self, file: Any, begin: Callable[[], Any], padding: int, error: type[Exception] = OSError
    ) -> None:
        self._file, self._begin, self._padding, self._error = file, begin, padding, error
        self._decompressor = begin()

    def readinto(self, buffer: Any) -> int:
        while self._decompressor is not None:
            packed = b""
            if self._decompressor.eof:
                if not (packed := self._past_padding(self._decompressor.unused_data)):
                    self._decompressor = None
                    break
                self._decompressor = self._begin()
            elif self._decompressor.needs_input and not (packed := self._file.read(_READ_BYTES)):
                raise EOFError("the file ends inside a stream")
            try:
                data = self._decompressor.decompress(packed, min(len(buffer), _UNPACKED_BYTES))
            except self._error as error:
                raise OSError(str(error)) from None
            if data:
                buffer[: len(data)] = data
                return len(data)
        return 0

    def _past_padding(self, packed: bytes) -> bytes:
        """The start of the next stream, or nothing at the end of the file."""
        zeros, rest = 0, b""
        while not rest and (packed := packed or self._file.read(_READ_BYTES)):
            rest = packed.lstrip(b"\0")
            zeros, packed = zeros + len(packed) - len(rest), b""
        if zeros % self._padding if self._padding else zeros:
            raise OSError("a stream is followed by NUL bytes that are not padding")
        return rest


def _open_gzip(file: Any) -> Any:
    try:
        from isal import igzip_lib as isal  # several times as fast, where it has wheels
    except ImportError:
        import gzip

        return gzip.open(file)
    damage: Any = isal.IsalError
    return _Streams(file, lambda: isal.IgzipDecompressor(isal.DECOMP_GZIP), 1, damage)


def _open_zstd(file: Any) -> _Streams:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    # `zstd --long` writes larger windows than a reader allows unless it is told to.
    window = zstd.DecompressionParameter.window_log_max
    options: dict[int, int] = {window: window.bounds()[1]}
    return _Streams(file, lambda: zstd.ZstdDecompressor(options=options), 0, zstd.ZstdError)


class Compression(NamedTuple):
    suffix: str
    magic: re.Pattern[bytes]
    open: Callable[[Any], Any]


COMPRESSIONS = {
    "gzip": Compression(".gz", re.compile(rb"\x1f\x8b"), _open_gzip),
    "bzip2": Compression(
        ".bz2",
        re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
        lambda file: _Streams(file, bz2.BZ2Decompressor, 1),
    ),
    "zstd": Compression(
        ".zst", re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"), _open_zstd
    ),
    "xz": Compression(
        ".xz",
        re.compile(rb"\xfd7zXZ\x00"),
        lambda file: _Streams(file, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ), 4),
    ),
}


def compression_of(head: bytes) -> str | None:
    return next((name for name, codec in COMPRESSIONS.items() if codec.magic.match(head)), None)


def uncompressed_name(name: str) -> str:
    """A file's name without the suffix that a compressor adds."""
    suffixes = (codec.suffix for codec in COMPRESSIONS.values())
    return name.removesuffix(next(filter(name.endswith, suffixes), ""))
