"""Formats inside envelopes, tables under directives, and the vote that tells them apart."""

import json

import pytest

from fastfunc.errors import DataError, UsageError
from fastfunc.read.layouts import BUILT_IN
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import Parser
from tests.read.helpers import ACCESS, ENVELOPES, STAMP, collect, column, micros, parse

LINE = ACCESS[:-1]
CRI, DOCKER, SYSLOG = ENVELOPES["cri"], ENVELOPES["docker"], ENVELOPES["syslog"]
INSIDE = {
    **{name: row.sample.encode() for name, row in BUILT_IN.items() if "192.0.2.10" in row.sample},
    "jsonl": b'{"client": "192.0.2.10"}',
    "logfmt": b'msg="a: b" client=192.0.2.10',
}
del INSIDE["access-forwarded"]


@pytest.mark.parametrize("envelope", ENVELOPES)
def test_any_format_inside_any_envelope(envelope):
    wrap = ENVELOPES[envelope]
    for name, line in INSIDE.items():
        result = parse(wrap(b"starting up") + wrap(line) + wrap(b"") + wrap(line), "client")
        assert result.rows == [(b"192.0.2.10",)] * 2, name
        assert [line for line, _ in result.skipped] == [1], name
    assert column(wrap(b"7|::1"), "client", log_format="%s|%a") == [b"::1"]
    assert column(wrap(LINE), "client", input_format="access") == [b"10.0.0.1"]


def test_envelopes_inside_envelopes():
    log = ENVELOPES["compose"](ENVELOPES["timestamps"](SYSLOG(LINE)[:-1])[:-1])
    names = ("container", "outer.time", "time", "inner.time", "host", "user")
    assert parse(log, *names).rows == [
        (b"web-1", STAMP, b"Mar  1 10:00:07", b"17/May/2015:10:05:03 +0200", b"web1", b"ann")
    ]


def test_which_layer_has_a_name():
    line = b'{"time": "in", "message": "m", "stream": "s", "host": "h", "log": "l", "k": 1}'
    assert parse(CRI(line), "time", "message", "outer.stream").rows == [(b"in", b"m", b"stdout")]
    assert parse(SYSLOG(line), "host", "message", "inner.host").rows == [(b"web1", line, b"h")]
    assert parse(DOCKER(line), "time", "inner.log", "Inner.K").rows == [(STAMP, b"l", b"1")]
    assert column(CRI(b'{"a": 1}') * 300 + CRI(b'{"late": 2}'), "late")[-1] == b"2"
    with pytest.raises(UsageError, match=r"no field 'clinet' \(did you mean 'client'"):
        parse(DOCKER(LINE), "clinet")


def test_an_envelopes_own_fields_count_every_line():
    for wrap, field in ((CRI, "stream"), (DOCKER, "stream"), (SYSLOG, "host")):
        assert len(column(wrap(LINE) * 3 + wrap(b"other"), field)) == 4


def test_all_fields_are_those_of_the_first_release():
    assert parse(SYSLOG(LINE)).names == ("time", "host", "program", "pid", "message")
    assert parse(DOCKER(LINE)).names == ("log", "stream", "time")
    assert parse(b"a.org " + ACCESS).names == parse(ACCESS).names


def test_a_piece_may_end_at_a_space_or_inside_a_character():
    log = CRI(b"caf\xc3", goes_on=True) + CRI(b"\xa9 ", goes_on=True) + CRI(b" au lait")
    result = parse(log, "message")
    assert (result.rows, result.notes) == ([("café  au lait".encode(),)], set())


def test_a_fault_inside_an_envelope_is_on_the_files_line():
    log = CRI(LINE[:9], goes_on=True) + CRI(LINE[9:]) + b"junk\n" + CRI(LINE[:-2]) + CRI(LINE)
    result = parse(log + CRI(LINE.replace(b"May", b"Mai")), "path", time="time", weight="bytes")
    assert result.rows == [(b"/a?b=1", micros("2015-05-17T08:05:03"), 12)] * 2
    assert [line for line, _ in result.skipped] == [3, 4, 6]


def test_pieces_that_never_end_have_a_limit():
    with pytest.raises(DataError, match="line 3: a row passes the limit of 32 MiB"):
        parse(CRI(b"a") * 2 + CRI(b"x" * (1 << 20), goes_on=True) * 40, "message")


def test_a_cloudtrail_file_that_is_cut_short_says_so():
    text = json.dumps({"Records": [{"eventTime": "2025-03-01T10:00:07Z", "a": 1}] * 3})
    result = parse(text[:-9], "a", time="time")
    assert (len(result.rows), result.skipped) == (2, [(1, "the line is cut short")])


def test_w3c_columns_may_change():
    log = (
        "#Software: x\n#Fields: date time c-ip cs-uri-stem cs-uri-query\n"
        "2025-03-01 23:59:59 ::1 /a b=1\n2025-03-01 23:59:59 ::1 /a\n"
        "#Fields: cs-uri-stem cs-uri-query time date cs(User-Agent) c-ip\n"
        '/b - 00:00:01 2025-03-02 "x y" ::2\n/c\t-\t00:00:02\t2025-03-02\tp q\t::3\n'
    )
    result = parse(log, "C-IP", "path", "agent", time="time")
    assert result.rows == [
        (b"::1", b"/a?b=1", None, micros("2025-03-01T23:59:59")),
        (b"::2", b"/b", b"x y", micros("2025-03-02T00:00:01")),
        (b"::3", b"/c", b"p q", micros("2025-03-02T00:00:02")),
    ]
    assert [line for line, _ in result.skipped] == [4]
    with pytest.raises(UsageError, match="no field 'other'"):
        parse(log, "other")


def test_zeek_has_marks_of_its_own():
    log = "#separator \\x2c\n#empty_field,E\n#unset_field,U\n#fields,uri,q\n#types,string,string\n"
    result = parse(log + '/a?b,-\nU,E\n/,"x y\n#close,now\n', "page", "q")
    assert (result.rows, result.skipped) == ([(b"/a", b"-"), (None, None), (b"/", b'"x y')], [])


def test_flow_logs_with_and_without_headers():
    row = "2 111122223333 eni-0a 10.0.0.1 10.0.0.2 1 2 6 3 180 1740823207 1740823257 ACCEPT OK\n"
    log = row + "dstaddr srcaddr start\n10.0.0.3 - 1740823208\n" * 2
    result = parse(log, "srcaddr", "dstaddr", time="time")
    assert result.rows == [(b"10.0.0.1", b"10.0.0.2", 1740823207_000000)] + 2 * [
        (None, b"10.0.0.3", 1740823208_000000)
    ]
    assert not result.skipped


@pytest.mark.parametrize(
    "stray", [b'{"client": 1}\n', SYSLOG(b"x"), b"client=a b=c\n", b"#Fields: client b\n"]
)
def test_one_stray_line_decides_nothing(stray):
    assert column(stray + ACCESS * 5, "client") == [b"10.0.0.1"] * 5


def test_a_live_source_waits_for_the_wanted_field():
    parser, notice = Parser(ReadOptions(("client",))), b"2025/03/01 10:00:07 [notice] 1#1: up"
    lines = [b'{"msg": "starting"}', notice, notice, LINE, LINE, LINE, LINE]
    blocks = [block for line in lines for block in parser.feed(CRI(line))]
    assert collect(blocks).rows == [(b"10.0.0.1",)] * 4


@pytest.mark.parametrize(
    "line",
    [
        "2025-03-01 10:00:07,978 ERROR [main] a.B: full",
        "2025-03-01T10:00:07Z INFO main: started",
        "2025-03-01 10:00:07 starting the server",
        "Mar  1 10:00:07 WARN: low memory",
    ],
)
def test_a_time_alone_does_not_make_syslog(line):
    with pytest.raises(UsageError, match=r"(?s)no field 'host'.*10:00:07.*--pattern"):
        parse(f"{line}\n" * 3, "host")
    if "INFO" in line:
        assert column(SYSLOG(b"x") * 2 + line.encode(), "host") == [b"web1"] * 2


def test_a_table_is_not_taken_for_a_prefix():
    assert column("id | message\nweb-1 | a\nweb-2 | b\n", "message") == [b"a", b"b"]
    assert parse("id | message\nweb-1 | a\nweb-2 | b\n").names == ("id", "message")


def test_the_report_shows_a_line_when_most_are_skipped(cli, tmp_path):
    (log := tmp_path / "a.log").write_bytes(ACCESS * 2 + b"odd \x1b[2J line\n" * 3)
    outcome = cli("entropy", log, "--value", "client")
    assert outcome.status == 0 and "odd \\x1b[2J line" in outcome.err
    assert "read as access" in outcome.err and "--log-format" in outcome.err
    log.write_bytes(ACCESS * 3 + b"odd\n")
    assert "--log-format" not in cli("entropy", log, "--value", "client").err
