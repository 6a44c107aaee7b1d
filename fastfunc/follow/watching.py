"""Following folders. Each file that may have unread lines is a source, until it stops changing."""

import time
from collections.abc import Callable, Sequence

from fastfunc.follow.folders import FolderFiles
from fastfunc.follow.logs import Blocks, LogFile, Resuming
from fastfunc.follow.records import stamp_of
from fastfunc.follow.sources import refuse_unless_it_grows
from fastfunc.read.files.folders import Identity, InputFile
from fastfunc.read.files.stream import CompressionError

# Enough of a file to tell how old its lines are.
FIRST_READ_BYTES = 1 << 16
# Files that stay open while they wait. Any more are opened again when they are needed.
MOST_OPEN = 64
# How long a compressed file may lack its end before the user hears of it.
UNFINISHED_SECONDS = 10.0
# The greatest share of the time that listing the folders may take.
LISTING_SHARE = 0.05


class FolderWatch:
    """`listing` gives the files that are in the folders now."""

    def __init__(self, listing: Callable[[], Sequence[InputFile]], reading: Resuming) -> None:
        self.files = FolderFiles(reading)
        self.members: dict[Identity, _Member] = {}
        self.opened: set[_Member] = set()
        self.unfinished: dict[Identity, tuple[float, CompressionError]] = {}
        self._listing, self._next_listing = listing, 0.0
        self._seen: dict[Identity, tuple[str, list[int]]] = {}

    def list_again(self, identity: Identity | None = None) -> None:
        """Have the next call of `arrivals` list the folders, and look at this file anew."""
        self._next_listing = 0.0
        if identity is not None:
            self._seen.pop(identity, None)

    def arrivals(self) -> list["_Member"]:
        """A source for each file that is new, or has changed since its last source ended."""
        if (began := time.monotonic()) < self._next_listing:
            return []
        listed = {file.identity: file for file in self._listing()}
        self._seen = {identity: self._seen[identity] for identity in self._seen.keys() & listed}
        new = []
        for identity, member in self.members.items():
            member.is_now(listed.get(identity))
        for identity, file in listed.items():
            assert file.status is not None
            seen = file.name, stamp_of(file.status)
            if identity not in self.members and self._seen.get(identity) != seen:
                self._seen[identity] = seen
                self.unfinished.pop(identity, None)
                if not self.files.is_finished(file):
                    new.append(self.members.setdefault(identity, _Member(file, self)))
        self._next_listing = began + (time.monotonic() - began) / LISTING_SHARE
        if all(member.is_idle for member in self.members.values()):
            self.files.report_losses()
        self._report_unfinished(began - UNFINISHED_SECONDS)
        return new

    def _report_unfinished(self, before: float) -> None:
        for identity, (since, error) in list(self.unfinished.items()):
            if since <= before:
                del self.unfinished[identity]
                if identity in self._seen:
                    self.files.reading.notify(f"warning: {error}; it is read on if it changes")

    def close(self) -> None:
        self._report_unfinished(time.monotonic())
        for member in list(self.members.values()):
            member.close()


class _Member:
    """A file in a folder, under whatever name."""

    def __init__(self, found: InputFile, watch: FolderWatch) -> None:
        self.ended = False
        self.is_idle = False  # whether it had nothing when it was last asked
        self._found, self._watch = found, watch
        self._file: LogFile | None = None
        self._size: int | None = FIRST_READ_BYTES
        self._rival: _Member | None = None

    def is_now(self, found: InputFile | None) -> None:
        """Take the file's latest name, if it is still in the folders."""
        if found is None:
            return
        if self._file is not None and found.name != self._found.name:
            self._file.rename(found.name)
        self._found = found

    def poll(self) -> Blocks | None:
        if self.ended or not self._is_rid_of_rival():
            return None
        try:
            return self._read()
        except FileNotFoundError:  # it was renamed before its turn came
            self._watch.list_again(self._found.identity)
        except CompressionError as error:  # most likely it is still being written
            self._watch.unfinished[self._found.identity] = time.monotonic(), error
        self.close()
        return []

    def _is_rid_of_rival(self) -> bool:
        """Whether this file may be read, given that a file and its copy share one record.

        The rival is the one that holds the record. It is closed here once it has no new lines.
        """
        if self._rival is not None and (self._rival.is_idle or self._rival.ended):
            self._rival.close()
            self._rival = None
        return self._rival is None

    def _read(self) -> Blocks | None:
        watch, file = self._watch, self._file or self._open()
        blocks = file.read(self._size)
        watch.files.note(file)
        is_first, self._size = self._size is not None, None
        self.is_idle, crowded = blocks is None, len(watch.opened) > MOST_OPEN
        if file.rival in watch.members:
            self._rival, self.is_idle = watch.members[file.rival], False
            self._close_file()
            return []
        if blocks is not None:
            if file.exhausted:
                self.close()
            elif is_first and crowded:  # its turn may be a long way off
                self._close_file()
            return blocks
        if blocks := file.settle():
            return blocks
        # A file of a few bytes may yet prove to be a compressed one, so it is opened anew.
        is_done = file.exhausted or not file.has_layout or file.is_deleted() or file.is_quiet()
        if not (is_done or crowded):
            return None
        blocks = file.finish(file.is_deleted() or (self._found.is_superseded and file.is_quiet()))
        if file.cut_back:
            watch.list_again(self._found.identity)
        self.close()
        return blocks

    def _open(self) -> LogFile:
        watch = self._watch
        refuse_unless_it_grows(self._found.name, watch.files.reading)
        self._file = watch.files.open(self._found)
        watch.opened.add(self)
        if self._file.content.identity != self._found.identity:
            raise FileNotFoundError
        return self._file

    def _close_file(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None
            self._watch.opened.remove(self)

    def finish(self) -> Blocks:
        return [] if self._file is None else self._file.finish(whole=False)

    def close(self) -> None:
        self._close_file()
        if not self.ended:
            self.ended = True
            del self._watch.members[self._found.identity]
