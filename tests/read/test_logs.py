import re

import pytest

from fastfunc.errors import DataError, UsageError
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import read
from tests.read import naive
from tests.read.helpers import ACCESS, collect, column, micros, parse

SSHD = r"^(?P<time>\w+ +\d+ [\d:]+) .*Invalid user (?P<user>\S*) from"


def test_every_field_of_a_combined_line():
    result = parse(ACCESS, time="time", weight="bytes")
    assert dict(zip(result.names, result.rows[0], strict=False)) == {
        "client": b"10.0.0.1",
        "user": b"ann",
        "time": b"17/May/2015:10:05:03 +0200",
        "method": b"GET",
        "path": b"/a?b=1",
        "protocol": b"HTTP/1.1",
        "status": b"200",
        "bytes": b"12",
        "referrer": b"-",
        "agent": b"curl/8",
    }
    assert result.rows[0][-2:] == (micros("2015-05-17T08:05:03"), 12)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (b' "-" "curl/8"', b"", {"referrer": None, "agent": None, "bytes": b"12"}),
        (b"GET /a?b=1 HTTP/1.1", b"-", {"method": None, "path": None, "status": b"200"}),
        (b"GET /a?b=1 HTTP/1.1", b"", {"path": None, "agent": b"curl/8"}),
        (b"GET /a?b=1 HTTP/1.1", b"\\x16\\x03 \x01\xff", {"path": None, "client": b"10.0.0.1"}),
        (b" HTTP/1.1", b"", {"path": b"/a?b=1", "protocol": None}),
        (b"HTTP/1.1", b"HTTP/2", {"path": b"/a?b=1", "protocol": b"HTTP/2"}),
        (b"/a?b=1", b'/a b"c', {"path": b'/a b"c', "protocol": b"HTTP/1.1"}),
        (b"curl/8", b'say \\"hi\\" \\\\', {"agent": b'say \\"hi\\" \\\\'}),
        (b'"curl/8"', b'"curl/8" "1.2.3.4" 0.003', {"agent": b"curl/8"}),
        (b"ann", b"Ann [x] Lee", {"user": b"Ann [x] Lee", "status": b"200"}),
        (b"ann", b'""', {"user": b'""', "status": b"200"}),
        (b"10.0.0.1", b"example.org:443 ::1", {"client": b"::1", "user": b"ann"}),
        (b"10.0.0.1", b"1.1.1.1, 2.2.2.2", {"client": b"1.1.1.1", "user": b"ann"}),
        (b"10.0.0.1", b"\0\0\0\x0010.0.0.1", {"client": b"10.0.0.1"}),
    ],
)
def test_odd_access_lines_count_for_the_fields_they_have(old, new, expected):
    assert parse(ACCESS.replace(old, new), *expected).rows == [tuple(expected.values())]


def test_bytes_that_are_not_utf8_stay_distinct_in_logs():
    paths = [b"/\xe9", "/é".encode(), b"/\xe8", b"/\xff\xfe"]
    log = b"".join(ACCESS.replace(b"/a?b=1", path) for path in paths)
    assert column(log, "path") == paths
    assert column(log, "p", pattern=r"GET (?P<p>\S+)") == paths
    assert column(log, "path", encoding="cp1252")[0] == "/é".encode()


def test_a_dash_for_bytes_weighs_nothing():
    assert parse(ACCESS.replace(b" 12 ", b" - "), "user", weight="bytes").rows == [(b"ann", 0)]


def test_bad_lines_are_located_or_refused():
    log = b"junk\n" + ACCESS + b"\n" + ACCESS[:-4] + b"\n" + ACCESS
    result = parse(log, "client")
    assert (len(result.rows), [line for line, _ in result.skipped]) == (2, [1, 4])
    with pytest.raises(DataError, match="input, line 1: not a line of"):
        parse(log, "client", strict=True)
    with pytest.raises(DataError, match="nothing in input can be read"):
        parse(b"junk\n", "client", input_format="access")
    with pytest.raises(UsageError, match=r"did you mean 'referrer'.*client, user, time"):
        parse(log, "referer")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("Jan  6 00:00:05 web sshd[35]: hi: there", "Jan  6 00:00:05|web|sshd|35|hi: there"),
        ("<34>Oct 11 22:14:15 my su: failed", "Oct 11 22:14:15|my|su||failed"),
        ("Oct 11 22:14:15 my last message repeated", "Oct 11 22:14:15|my|||last message repeated"),
        ("Oct 11 22:14:15 cron[7]: no host", "Oct 11 22:14:15||cron|7|no host"),
        ("Oct 11 2024 22:14:15 h a/b[1]:", "Oct 11 2024 22:14:15|h|a/b|1|"),
        (
            "2024-01-05T10:00:00.5+01:00 h kernel: [1] x",
            "2024-01-05T10:00:00.5+01:00|h|kernel||[1] x",
        ),
        ("<1>1 2003-10-11T22:14:15Z h su - ID47 - \ufeffhi", "2003-10-11T22:14:15Z|h|su||hi"),
        ('<165>1 - - app 87 - [a b="]\\"x"][c] m', "||app|87|m"),
        (
            "Oct 11 22:14:15 my Photo Viewer[4]: a[1]: b",
            "Oct 11 22:14:15|my|Photo Viewer|4|a[1]: b",
        ),
        ("<165>1 - h app 87 - [a]", "|h|app|87|"),
    ],
)
def test_syslog_fields(line, expected):
    assert parse(line).rows == [tuple(part.encode() or None for part in expected.split("|"))]


def test_the_real_access_log(shared_data):
    lines = (shared_data / "access.log").read_bytes().splitlines()
    del lines[8898]
    result = collect(read(shared_data / "access.log", ReadOptions(), block_bytes=300_000))
    assert result.rows == [naive.access_fields(line) for line in lines]
    assert result.skipped == [(8899, "the line is cut short")]


def test_the_real_syslog(shared_data):
    path = shared_data / "sshd.log"
    lines = path.read_text().splitlines()
    form = re.compile(r"(.{15}) (\S+) (\w+)\[(\d+)\]: (.*)")
    expected = [tuple(naive.cell(x.encode()) for x in form.match(line).groups()) for line in lines]
    assert collect(read(path, ReadOptions())).rows == expected

    found = [match for line in lines if (match := re.match(SSHD, line))]
    result = collect(read(path, ReadOptions(("user",), "time", pattern=SSHD, year=2025)))
    assert result.rows == [
        (match["user"].encode() or None, micros(f"2025-01-{match['time'][4:]}")) for match in found
    ]
    assert result.filtered == len(lines) - len(found)
