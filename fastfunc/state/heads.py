"""Finding the few records that may start like a file, so that a folder takes linear time."""

from collections import defaultdict

from fastfunc.state.records import MARK_LENGTH, FileRecord


class HeadIndex:
    """A mark stands for all lines up to it: of two heads that agree, one has the other's last."""

    def __init__(self) -> None:
        self.with_holes: list[FileRecord] = []
        self._places: dict[FileRecord, int] = {}
        self._having, self._ending = (defaultdict[str, list[FileRecord]](list) for _ in range(2))
        self._entered: dict[FileRecord, tuple[str, str]] = {}

    def __contains__(self, record: FileRecord) -> bool:
        return record in self._places

    def enter(self, record: FileRecord) -> None:
        """A new record, or one whose head may have changed."""
        self._places.setdefault(record, len(self._places))
        if self._entered.get(record) != (starts := (record.head, record.past_hole)):
            self._entered[record] = starts
            for own in _marks(record.head):
                self._having[own].append(record)
            self._ending[record.head[-MARK_LENGTH:]].append(record)
            self.with_holes += [record] * bool(record.past_hole)

    def near(self, head: str) -> list[FileRecord]:
        """In order: all records whose heads `agree` with this one, and perhaps a few more."""
        found = set(self._having.get(head[-MARK_LENGTH:], ()) if head else self._places)
        found.update(*(self._ending.get(own, ()) for own in ("", *_marks(head))))
        return sorted(found, key=self._places.__getitem__)


def _marks(head: str) -> list[str]:
    return [head[at : at + MARK_LENGTH] for at in range(0, len(head), MARK_LENGTH)]
