"""The names that rotation gives: log.1, log.2.gz, app.1.log, log-20250131, app-2025-01-31.log."""

import re
from typing import NamedTuple

from fastfunc.read.files.compression import uncompressed_name

# The number or date that rotation adds, at the end of the log's name or before its extension.
_MARK = re.compile(r"(\.(?P<number>\d{1,7})|[._-]\d{4}-?\d\d-?\d\d[\dT._-]*)(?=\.|$)", re.ASCII)


class Rotation(NamedTuple):
    log: str  # the name under which the file was written
    number: int | None = None  # higher for older files. None if the mark is a date
    is_rotated: bool = False


def rotation_of(name: str) -> Rotation:
    """Which log a file belongs to, and which rotation it is, by its name without the folder.

    >>> rotation_of("app.2.log.gz")
    Rotation(log='app.log', number=2, is_rotated=True)
    """
    name = uncompressed_name(name)
    if not (marks := list(_MARK.finditer(name))):
        return Rotation(name)
    mark = marks[-1]
    number = None if mark["number"] is None else int(mark["number"])
    return Rotation(name[: mark.start()] + name[mark.end() :], number, True)


def is_rotation(name: str, log: str) -> bool:
    """Whether a name is one that rotation gives to the log's files."""
    name = uncompressed_name(name)
    # The log's own name may hold what looks like a mark, so each place is tried.
    for mark in filter(None, (_MARK.match(name, place) for place in range(len(name)))):
        before, after = name[: mark.start()], name[mark.end() :]
        # logrotate's `addextension` puts an extension after the mark.
        if before + after == log or (before == log and after == ".log"):
            return True
    return False
