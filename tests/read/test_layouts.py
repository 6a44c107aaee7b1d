"""The built-in layouts and --log-format. The expected cells are read off the lines."""

import pytest

from fastfunc.errors import DataError, UsageError
from fastfunc.read.detection.voting import winner
from fastfunc.read.layouts import BUILT_IN
from fastfunc.read.options import ReadOptions
from tests.read.helpers import ACCESS, column, micros, parse

REST = '[01/Mar/2025:10:00:07 +0000] "GET /a?b=1 HTTP/1.1" 200 5'
HAPROXY = "::1:46308 [01/Mar/2025:10:00:07.143] "
APACHE = "[Sat Mar 01 10:00:07.103000 2025] "
NGINX = "2025/03/01 10:00:07 [error] 7#7: "


def cells(line, expected, **flags):
    """`expected` is name=value pairs between bars."""
    pairs = dict(pair.split("=", 1) for pair in expected.split("|"))
    wanted = [tuple(value.encode() or None for value in pairs.values())]
    return parse(line, *pairs, **flags).rows, wanted


@pytest.mark.parametrize("name", sorted(BUILT_IN.keys() - {"uniq"}))
def test_each_sample_is_detected_and_has_its_time(name):
    row = BUILT_IN[name]
    field = "message" if row.wraps else "forwarded_for" if "forwarded" in name else "client"
    assert winner([row.sample], ReadOptions((field,))).layout.title == name
    assert column(row.sample, field) == [b"ready" if row.wraps else b"192.0.2.10"]
    if name not in ("kubectl", "compose"):
        (time,) = parse(row.sample, field, time="time").rows[0][1:]
        assert time // 10**6 == micros("2025-03-01T10:00:07") // 10**6


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (f"a.org:443 ::1 - bo {REST}", "vhost=a.org|client=::1|user=bo|page=/a|query=b=1"),
        (f"a.org pc7.isp.net - - {REST}", "vhost=a.org|client=pc7.isp.net"),
        (f"10.0.0.1 a.org - {REST}", "vhost=a.org|client=10.0.0.1|user=-"),
        (f"10.0.0.1 a.org - - {REST}", "vhost=a.org|client=10.0.0.1"),
        (f"pc7 root ann {REST}", "client=pc7|user=ann"),
        (f"unix: -  {REST}", "client=unix:|user="),
        (f"10.0.0.1 (1.1.1.1, 2.2.2.2) - - {REST}", "client=10.0.0.1|forwarded_for=1.1.1.1"),
        (f"1.1.1.1,2.2.2.2 10.0.0.1 - - {REST}", "client=10.0.0.1|forwarded_for=1.1.1.1"),
        (f'10.0.0.1 - - {REST} "-" "x" "[::2]:80, ::3" 7', "forwarded_for=::2|agent=x"),
        (f'10.0.0.1 - - {REST} "-" "x" "a.org"', "forwarded_for=|agent=x"),
        (f'10.0.0.1 - - {REST} "-" "x" "cut', "forwarded_for=|agent=x"),
        (
            HAPROXY
            + 'in~ be/<NOSRV> 0/-1/-1/-1/+9 503 +21 - - SC-- 1/1/0/0/+1 0/0 {a b} {} "<BADREQ>"',
            "client=::1|client_port=46308|server=<NOSRV>|status=503|headers=a b|path=",
        ),
        (HAPROXY + "in be/s1 0/0/5007 212 -- 0/0/0/0/3 0/0", "bytes=212|status=|retries=3"),
        (HAPROXY + "in/1: SSL handshake failure", "message=SSL handshake failure|backend="),
        ("Connect from 10.0.1.2:33312 to 10.0.3.31:8012 (www/HTTP)", "client=10.0.1.2|mode=HTTP"),
        (APACHE + "[error] [client ::1] gone, referer: /r", "client=::1|message=gone|referrer=/r"),
        (APACHE + "[:error] [pid 1] [client 10.0.0.1] x", "client=10.0.0.1|module=|level=error"),
        (
            APACHE + "[proxy:warn] [pid 1:tid 2] (111)No route: [client ::1:55122] AH01: x",
            "client=::1|cause=(111)No route|message=AH01: x|tid=2",
        ),
        (APACHE + "[mpm:notice] [pid 1] AH02: up: yes", "client=|message=AH02: up: yes"),
        (NGINX + "signal process started", "client=|message=signal process started|pid=7"),
        (
            NGINX + '*3 a, b, client: ::1, server: , request: "GET /"x" HTTP/2.0", '
            'upstream: "http://u/", host: "a.org:81", referrer: "/r"',
            'message=a, b|client=::1|path=/"x"|upstream=http://u/|vhost=a.org|referrer=/r',
        ),
        (NGINX + "*3 x, client: ::1, server: 0.0.0.0:53, bytes from/to client:0/0", "client=::1"),
        (
            "1740823207.250 123456 ::1 NONE_NONE/000 0 - error:bad Ann Lee HIER_NONE/- -",
            "client=::1|status=000|user=Ann Lee|hierarchy=HIER_NONE",
        ),
        (
            "h2 2025-03-01T10:00:07.1Z app/a/1 2001:db8::1:443 - -1 -1 -1 400 - 0 9 "
            '"- http://a:80- -" "x y" - - - "-" "a.org" "-" - - "-" "-" "-" "-" "-" "-" "-" T x',
            "client=2001:db8::1|status=400|user_agent=x y|vhost=a.org|conn_trace_id=T|path=",
        ),
        (
            '2015-05-13T23:39:43.9Z lb 10.0.0.1:28 10.0.0.2:80 0.1 0.1 0.1 - - 82 57 "- - - "',
            "client=10.0.0.1|bytes=57|agent=",
        ),
        (
            "0a b [01/Mar/2025:10:00:07 +0000] - AmazonS3 7 S3.EXPIRE.OBJECT k - - - - 9 - - - - v",
            "client=-|user=AmazonS3|key=k|path=|agent=-|version_id=v",
        ),
    ],
)
def test_the_versions_of_a_format(line, expected):
    found, wanted = cells(line, expected)
    assert found == wanted


@pytest.mark.parametrize(
    "start",
    [
        *("- - -", "10.0.0.1 - - -", "a.org - - -", "a.org 10.0.0.1 -", "10.0.0.1 - (a.org) -"),
        *("web.log:10.0.0.1 - -", "logs/web 10.0.0.1 - -", "web-1 | 10.0.0.1 - -"),
        "2025-03-01T10:00:07Z 10.0.0.1 - -",
    ],
)
def test_a_line_that_does_not_fit_is_not_read_by_position(start):
    result = parse(ACCESS * 2 + f"{start} {REST}\n".encode(), "client")
    assert (result.rows, [line for line, _ in result.skipped]) == ([(b"10.0.0.1",)] * 2, [3])


def test_two_addresses_are_read_as_the_other_lines_show():
    both = f"1.1.1.1 2.2.2.2 - - {REST}\n"
    assert column(f"a.org ::1 - - {REST}\n" * 2 + both, "client")[-1] == b"2.2.2.2"
    assert column(f"::1 a.org - - {REST}\n" * 2 + both, "client")[-1] == b"1.1.1.1"
    with pytest.raises(UsageError, match=r"(?s)1\.1\.1\.1 2\.2\.2\.2 - - .*--log-format"):
        parse(both * 3, "client")


COMBINED = '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent'


@pytest.mark.parametrize(
    "pasted",
    [
        COMBINED,
        f"'{COMBINED}';",
        f"log_format main '{COMBINED}';  # ours",
        "log_format main escape=json '$remote_addr - $remote_user '\n   # when\n"
        '  "[${time_local}] \\"$request\\" " \'$status $body_bytes_sent\';',
        '%h %l %u %t "%r" %>s %b',
        r"%a %l %u %t \"%r\" %s %B",
        r'"%h %l %u %t \"%r\" %>s %O"',
        'LogFormat "%h %l %u %t \\\n\\"%m %U%q %H\\" %>s %b" common',
        r'CustomLog logs/a.log "%h - %u [%{%d/%b/%Y:%T}t %{%z}t] \"%r\" %!404s %b" env=!quiet',
    ],
)
def test_a_layout_as_it_is_pasted(pasted):
    line = f"::1 - Ann [x] Lee {REST}".replace("/a?", "/a b?")
    result = parse(
        line,
        "client",
        "user",
        "page",
        "query",
        "status",
        time="time",
        weight="bytes",
        log_format=pasted,
    )
    when = micros("2025-03-01T10:00:07")
    assert result.rows == [(b"::1", b"Ann [x] Lee", b"/a b", b"b=1", b"200", when, 5)]


@pytest.mark.parametrize(
    ("layout", "line", "expected"),
    [
        ("%v:%p %a:%{remote}p", "a.org:443 ::1:5", "vhost=a.org|client=::1|remote_port=5"),
        ('"%{X-Id}i" "%{user}C" %u', '"a b" "c" d', "x_id=a b|user=c|remote_user=d"),
        (r"%U\t%q\t100%%", "/a\t?b\t100%", "path=/a?b|query=b"),
        ("$scheme://$host$request_uri", "https://a.org/b?c", "host=a.org|page=/b|scheme=https"),
        ("$uri$is_args$args $uri", "/a?b /c", "path=/a?b|page=/c"),
        (
            "$upstream_addr $upstream_status $x",
            "a:1, b:2 : c:3 502, 504 : 200 end",
            "upstream_addr=a:1, b:2 : c:3|upstream_status=502, 504 : 200|x=end",
        ),
        (
            "$time_local $request $http_x_forwarded_for $geo $status",
            "01/Mar/2025:10:00:07 +0000 GET / HTTP/1.1 1.1.1.1, 2.2.2.2 New York 200",
            "time=01/Mar/2025:10:00:07 +0000|method=GET|forwarded_for=1.1.1.1|geo=New York",
        ),
        ('{"a":"$a","s":$status}', '{"a":"x\\",","s":200}', 'a=x\\",|status=200'),
    ],
)
def test_variables(layout, line, expected):
    found, wanted = cells(line, expected, log_format=layout)
    assert found == wanted


def test_a_users_layout_holds_to_the_end_of_the_line():
    with pytest.raises(DataError, match=r"(?s)Line 1: the line does not fit.*curl/8"):
        parse(ACCESS, "client", log_format=COMBINED)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (" -  [] ", "Single quotes"),
        ("$a$b", "where a ends and b begins"),
        ("%h %J", "'%J', which Apache"),
        ("$a\n$b", "line break"),
    ],
)
def test_a_bad_layout_is_refused(layout, message):
    with pytest.raises(UsageError, match=message):
        ReadOptions(log_format=layout)


def test_a_state_keeps_its_layout(cli, tmp_path):
    (log := tmp_path / "a.log").write_text("::1 200\n")
    call = ("entropy", log, "--value", "status", "--state", tmp_path / "state", "--log-format")
    assert cli(*call, "%h %s").status == 0
    refused = cli(*call, "%s %h")
    assert refused.status == 1 and "made with --log-format %h %s" in refused.err
