"""Files of several compressed streams."""

import struct

import pytest

from fastfunc.errors import DataError
from fastfunc.read.files import compression
from fastfunc.read.files.sources import open_source
from tests.read.test_sources import COMPRESS

FIRST, SECOND = b"first\n" * 3000, b"second\n" * 3000


@pytest.fixture(params=[3, 1 << 17], ids=["short reads", "long reads"])
def unpack(request, tmp_path, monkeypatch):
    monkeypatch.setattr(compression, "_READ_BYTES", request.param)

    def run(*parts):
        (tmp_path / "input").write_bytes(b"".join(parts))
        with open_source(tmp_path / "input") as stream:
            return stream.readall()

    return run


@pytest.mark.parametrize("name", ["gzip", "bzip2", "xz"])
@pytest.mark.parametrize("zeros", [4, 512])
def test_padding_is_passed(unpack, name, zeros):
    streams = map(COMPRESS[name], (FIRST, b"", SECOND))
    assert unpack(*(stream + bytes(zeros) for stream in streams)) == FIRST + SECOND


@pytest.mark.parametrize(("name", "zeros"), [("xz", 3), ("zstd", 4)])
def test_what_the_format_does_not_call_padding_is_damage(unpack, name, zeros):
    with pytest.raises(DataError, match="not padding"):
        unpack(COMPRESS[name](FIRST), bytes(zeros), COMPRESS[name](SECOND))


@pytest.mark.parametrize("name", COMPRESS)
def test_a_later_stream_that_is_damaged_is_an_error(unpack, name):
    first, second = map(COMPRESS[name], (FIRST, SECOND))
    spoilt = [second[:at] + b"\xaa" + second[at + 1 :] for at in range(3)]
    for rest in (*spoilt, second[:1], second[:7], bytes(4) + second[4:], b"plain text\n"):
        with pytest.raises(DataError, match=f"input: the {name} data is cut short or damaged"):
            unpack(first, rest)


def test_zstd_with_the_largest_window_and_skippable_frames(unpack):
    # RFC 8878: a header with a window of 2^(10 + 21) bytes, then one last raw block.
    frame = (
        b"\x28\xb5\x2f\xfd\x00" + bytes([21 << 3]) + struct.pack("<I", 6 << 3 | 1)[:3] + b"first\n"
    )
    skippable = b"\x50\x2a\x4d\x18" + struct.pack("<I", 2) + b"ab"
    assert unpack(skippable, frame, skippable, frame) == b"first\n" * 2
