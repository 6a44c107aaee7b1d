"""Text encodings. Everything after this file sees UTF-8, or bytes that it leaves alone."""

import codecs

from fastfunc.errors import UsageError

UTF8 = "utf-8"
# The UTF-32 marks come first, because one of them starts like a UTF-16 mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: UTF8,
}
# As browsers do, the five bytes that Windows-1252 leaves out keep their own numbers.
WINDOWS_1252 = "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(256))
_STRAY_BYTES = {0xDC00 + byte: WINDOWS_1252[byte] for byte in range(128, 256)}


def codec_name(encoding: str) -> str:
    try:
        "a".encode(encoding)
        name = codecs.lookup(encoding).name
        codecs.getincrementaldecoder(name)("surrogateescape").decode(b"")
    except (LookupError, ValueError):
        raise UsageError(f"--encoding: {encoding!r} is not a known text encoding") from None
    return UTF8 if name == "utf-8-sig" else name


def find_encoding(head: bytes, stated: str | None, final: bool) -> tuple[str, int] | None:
    """The encoding and the length of its mark, from the first four bytes; None to wait for more."""
    unsettled = len(head) < 2 or 0 in head or any(mark.startswith(head) for mark in _MARKS)
    if len(head) < 4 and unsettled and not final:
        return None
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding, len(mark)
    zeros = [byte == 0 for byte in head]
    if stated is not None:
        name = codec_name(stated)
        if name in ("utf-16", "utf-32"):
            name += "-be" if head.startswith(b"\0") else "-le"
        return name, 0
    if zeros == [False, True, False, True]:
        return "utf-16-le", 0
    return ("utf-16-be" if zeros == [True, False, True, False] else UTF8), 0


class Transcoder:
    """Turns another encoding into UTF-8 piece by piece, and can tell how long a piece was."""

    def __init__(self, encoding: str) -> None:
        self._encoding = encoding
        self._errors = "surrogatepass" if encoding.startswith("utf-") else "surrogateescape"
        self._decoder = codecs.getincrementaldecoder(encoding)(self._errors)

    def to_utf8(self, data: bytes, final: bool = False) -> bytes:
        return self._decoder.decode(data, final).encode(UTF8, "surrogatepass")

    def original_length(self, utf8: bytes | bytearray) -> int:
        return len(utf8.decode(UTF8, "surrogatepass").encode(self._encoding, self._errors))


def as_text(data: bytes) -> str:
    """A line as UTF-8, and any bytes that are no part of it as Windows-1252."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode(UTF8, "surrogateescape").translate(_STRAY_BYTES)
