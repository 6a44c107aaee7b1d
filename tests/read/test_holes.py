import gzip
import os
import random
import re
import tracemalloc

import pytest

from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import list_fields, read
from fastfunc.read.text.splitter import MAX_LINE_BYTES
from tests.read.helpers import ACCESS, collect, parse

CLIENT = ReadOptions(("client",))


def sparse(path, *parts):
    """Write bytes, and for each number leave a hole of that length."""
    with open(path, "wb") as file:
        for part in parts:
            file.seek(part, os.SEEK_CUR) if isinstance(part, int) else file.write(part)
        file.truncate()
    return path


def without_holes(text):
    """The slow twin."""
    text = re.sub(r"(?<![^\r\n])\0{4,}", "", text.lstrip("\0"))
    return re.sub(r"\0{256,}", "\n", text)


@pytest.mark.parametrize("hole", [1, 2, 3, 4, 7, 300, 70_001])
@pytest.mark.parametrize("text", [ACCESS, b"client,n\n10.0.0.1,1\n", b'{"client":"10.0.0.1"}\n'])
def test_a_hole_at_the_start_hides_no_format(text, hole):
    for step in (None, 1 if hole < 1000 else 999):
        found = parse(bytes(hole) + text, "client", step=step)
        assert (found.rows, found.skipped, found.notes) == ([(b"10.0.0.1",)], [], set())


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("hole", [2, 4, 1002])
def test_a_hole_hides_no_encoding(encoding, hole):
    assert parse(bytes(hole) + "v\né\n".encode(encoding), "v").rows == [("é".encode(),)]


def test_a_crash_costs_only_the_line_that_it_cut():
    found = parse(ACCESS + ACCESS[:60] + bytes(4000) + ACCESS + bytes(90) + ACCESS, "client")
    assert (len(found.rows), found.skipped) == (3, [(2, "the line is cut short")])
    assert found.notes == {"line 2 is cut short by NUL bytes, such as a crash leaves"}


def test_padding_stays_in_its_cell():
    assert parse(b"a,b\nx" + bytes(255) + b",y\n", "b").rows == [(b"y",)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
@pytest.mark.parametrize("seed", range(10))
def test_any_holes_in_any_blocks_and_from_any_position(tmp_path, seed, encoding):
    generator = random.Random(seed)
    lengths = [1, 3, 4, 100, 255, 256, 257, 1100, 20_000]
    parts = ["\0" * generator.choice([0, *lengths]), "a,b\n1,2\n"]
    for row in range(40):
        parts.append(generator.choice([f"{row},x\n", f"{row},y\r\n", f"{row},", f"{row}"]))
        parts.append("\0" * generator.choice(lengths) * (generator.random() < 0.4))
    text, options = "".join(parts), ReadOptions(("a", "b"))
    expected = parse(without_holes(text), "a", "b")
    assert parse(text.encode(encoding), "a", "b", step=97) == expected
    runs = re.findall(rb"\0{9000,}|.", text.encode(encoding), re.DOTALL)
    path = sparse(tmp_path / "log", *(run if len(run) == 1 else len(run) for run in runs))
    blocks = list(read(path, options, block_bytes=130, workers=1))
    assert collect(blocks) == expected
    for done in range(1, len(blocks)):
        position = blocks[done - 1].position
        assert collect([*blocks[:done], *read(path, options, position=position)]) == expected


def test_a_hole_may_be_longer_than_any_line(tmp_path):
    hole = bytes(MAX_LINE_BYTES + 1)
    (path := tmp_path / "log.gz").write_bytes(gzip.compress((hole + ACCESS) * 2 + hole, 1))
    blocks = list(read(path, CLIENT))
    assert len(collect(blocks).rows) == 2
    assert blocks[-1].position.offset == 2 * len(hole + ACCESS)


def test_holes_of_many_gigabytes_are_not_read(tmp_path):
    path = sparse(tmp_path / "log", 1 << 20, b"x")
    if not hasattr(os, "SEEK_DATA") or path.stat().st_blocks > 1000:
        pytest.skip("this file system stores holes")
    hole, steps = (1 << 39) + 1, []
    sparse(path, hole, ACCESS, hole, ACCESS, hole)
    assert "client" in list_fields(path)
    tracemalloc.start()
    blocks = list(read(path, CLIENT, advance=steps.append))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(collect(blocks).rows) == 2 and peak < 64 << 20
    assert blocks[-1].position.offset == 2 * (hole + len(ACCESS))
    assert sum(steps) == path.stat().st_size and len(steps) < 30


def test_nothing_but_a_hole_is_an_empty_file():
    assert parse(bytes(5001), "v").rows == []
