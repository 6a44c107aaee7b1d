"""Holes: runs of NULs where a file has no text.

`copytruncate` leaves one at the start of a log whose writer does not append, and a crash leaves one
wherever text had not reached the disk. A hole is part of no line, but offsets count it.
"""

import re
from dataclasses import dataclass

START_BYTES = 1 << 16
# Inside a line, a shorter run may be the padding of a cell.
LONG_RUN = 256
_HOLE = re.compile(rb"\0(?:(?<![^\r\n]\0)\0{3}|\0{%d})" % (LONG_RUN - 1))
_ZEROS, _PAGE = re.compile(rb"\0*"), bytes(1 << 14)
_LINE_ENDS = b"\r\n"


def end_of_zeros(data: bytes | bytearray, start: int = 0, stop: int | None = None) -> int:
    """The place of the first byte from `start` on that is not NUL, or the end."""
    stop = len(data) if stop is None else stop
    while data.startswith(_PAGE, start, stop):
        start += len(_PAGE)
    return _ZEROS.match(data, start, stop).end()  # type: ignore[union-attr]


@dataclass(frozen=True)
class Start:
    """How a file starts: the length of its hole, and the first bytes after that."""

    hole: int = 0
    text: bytes = b""

    @property
    def is_full(self) -> bool:
        return len(self.text) == START_BYTES

    @property
    def is_blank(self) -> bool:
        """Whether `as_stored` holds nothing but the hole."""
        return self.hole >= START_BYTES

    @property
    def as_stored(self) -> bytes:
        return (bytes(min(self.hole, START_BYTES)) + self.text)[:START_BYTES]

    def followed_by(self, zeros: int, data: bytes) -> "Start":
        """The start once `zeros` more NULs, and then `data`, have been read."""
        if self.is_full:
            return self
        if not self.text:
            first = end_of_zeros(data)
            return Start(self.hole + zeros + first, data[first : first + START_BYTES])
        text = self.text + bytes(min(zeros, START_BYTES)) + data[:START_BYTES]
        return Start(self.hole, text[:START_BYTES])

    def before(self, offset: int) -> "Start":
        return Start(min(self.hole, offset), self.text[: max(offset - self.hole, 0)])


class Holes:
    """Takes the holes out of a buffer of text that fills at its end and empties at its start.

    A hole inside a line ends that line, since what follows is the start of a later one.
    """

    def __init__(self, at_start: bool) -> None:
        self.first_cut: int | None = None  # where the last call first ended a line
        self._at_start = at_start  # at a file's start, even a single NUL is a hole
        self._taken: list[tuple[int, int]] = []  # places in the buffer, and lengths
        self._searched = 0

    def take_out(self, buffer: bytearray, filled: int, final: bool = False) -> int:
        """Remove the holes, and return the new length. The last `LONG_RUN` old bytes may change."""
        self.first_cut = None
        kept = at = max(self._searched - LONG_RUN, 0)
        if self._at_start and filled:
            self._at_start = (at := end_of_zeros(buffer, 0, filled)) == filled
            self._taken.append((0, at))
        elif buffer.find(0, at, filled) < 0:
            kept = at = filled
        while at < filled:
            found = _HOLE.search(buffer, at, filled)
            first = found.start() if found else filled
            buffer[kept : kept + first - at] = buffer[at:first]
            kept, at = kept + first - at, end_of_zeros(buffer, first, filled)
            if found is None:
                break
            stand_in = b""
            if at == filled and not final:  # the hole may go on: keep enough to find it again
                stand_in = bytes(min(at - first, LONG_RUN))
            elif kept and buffer[kept - 1] not in _LINE_ENDS:
                stand_in, self.first_cut = b"\n", self.first_cut or kept
            self._taken.append((kept, at - first - len(stand_in)))
            buffer[kept : kept + len(stand_in)] = stand_in
            kept += len(stand_in)
        self._searched = kept
        return kept

    def lengthen(self, count: int) -> None:
        """Add to the hole that the buffer ends in."""
        self._taken.append((self._taken[-1][0], count))

    def pass_over(self, size: int) -> int:
        """The buffer loses its first `size` bytes. Returns how many NULs were taken from them."""
        passed = sum(length for place, length in self._taken if place < size)
        self._taken = [(place - size, length) for place, length in self._taken if place >= size]
        self._searched = max(self._searched - size, 0)
        return passed
