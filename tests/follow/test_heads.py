from hypothesis import given
from hypothesis import strategies as st

from fastfunc.follow.heads import HeadIndex
from fastfunc.follow.records import FileRecord, agree, head_marks

HEADS = st.text("ab", max_size=4).map(lambda own: head_marks("\n".join([*own, ""]).encode()))


@given(st.lists(st.tuples(HEADS, HEADS)), HEADS)
def test_no_record_that_agrees_is_missed(changes, head):
    index, records = HeadIndex(), [FileRecord("", "", head=first) for first, _ in changes]
    for record in records:
        index.enter(record)
    for record, (_, later) in zip(records[::-1], changes, strict=True):
        record.head = later
        index.enter(record)
    agreeing = [record for record in records if agree(record.head, head)]
    assert [record for record in index.near(head) if record in agreeing] == agreeing


def test_files_that_share_only_a_header_are_not_near():
    index = HeadIndex()
    records = [FileRecord("", "", head=head_marks(b"name\n%d\n" % row)) for row in range(100)]
    for record in records:
        index.enter(record)
    assert index.near(head_marks(b"name\n7\n8\n")) == [records[7]]
