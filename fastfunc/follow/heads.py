"""Finding the few records that may start like a file, so that a folder takes linear time."""

from bisect import bisect_left, insort

from fastfunc.follow.records import MARK_LENGTH, FileRecord


class HeadIndex:
    """Records by their heads. The heads are sorted, so those with one prefix lie together."""

    def __init__(self) -> None:
        self.with_holes: dict[FileRecord, None] = {}  # in order, each once
        self._places: dict[FileRecord, int] = {}
        self._records: dict[str, set[FileRecord]] = {}
        self._heads: list[str] = []

    def __contains__(self, record: FileRecord) -> bool:
        return record in self._places

    def enter(self, record: FileRecord) -> None:
        """Index a new record, or one whose head may have changed."""
        self._places.setdefault(record, len(self._places))
        if record.head not in self._records:
            insort(self._heads, record.head)
        self._records.setdefault(record.head, set()).add(record)
        if record.past_hole:
            self.with_holes[record] = None

    def near(self, head: str) -> list[FileRecord]:
        """The records whose heads `agree` with this one, or once did, in the order of entry."""
        shorter = [head[:end] for end in range(0, len(head), MARK_LENGTH)]
        first, last = (bisect_left(self._heads, key) for key in (head, head + "~"))  # marks are hex
        agreeing = (self._records.get(other, ()) for other in shorter + self._heads[first:last])
        return sorted(set[FileRecord]().union(*agreeing), key=self._places.__getitem__)
