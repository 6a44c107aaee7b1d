"""What the variables of a layout may hold, and the names that all layouts share."""

from typing import NamedTuple

from fastfunc.read.layouts import matching as m
from fastfunc.read.names import fold
from fastfunc.read.text.scan import LF, SPACE


class Kind(NamedTuple):
    extent: int = m.TEXT  # how its end is found
    barrier: int = LF  # a byte that it cannot hold, unless it is quoted
    checks: int = 0
    example: str = ""  # a typical value. The spaces and marks that it holds do not end a cell


_CLIENT = m.FIRST_ADDRESS | m.HOST | m.NO_DASH
KINDS = {
    "text": Kind(),
    "word": Kind(barrier=SPACE),
    "two_words": Kind(barrier=SPACE, example="Ann Lee"),
    "token": Kind(m.TOKEN, SPACE),
    "number": Kind(m.NUMBER),
    "list": Kind(m.LIST, SPACE),
    "address": Kind(m.LIST, SPACE, m.FIRST_ADDRESS),
    "client": Kind(m.LIST, SPACE, _CLIENT),
    "one_address": Kind(m.TEXT, SPACE, m.FIRST_ADDRESS),
    "ip": Kind(m.LIST, SPACE, _CLIENT | m.IP),
    "ip_or_dash": Kind(m.LIST, SPACE, m.FIRST_ADDRESS | m.IP),
    "name": Kind(m.TEXT, SPACE, _CLIENT | m.NO_IP),
    "host": Kind(m.TEXT, SPACE, m.FIRST_ADDRESS | m.HOST),
    "user": Kind(checks=m.USER),
    "time": Kind(barrier=ord("[")),
    "day": Kind(barrier=ord("["), example="01/Mar/2025:10:00:07 +0000"),
    "stamp": Kind(barrier=ord("["), checks=m.STAMP),
    "query": Kind(checks=m.QUERY),
    "request": Kind(example="GET / HTTP/1.1"),
}

# Each shared name has a kind, and stands for these names of nginx, Apache, W3C, AWS and Zeek.
_SHARED = {
    "client": ("client", "remote_addr remote_host remote_ip c-ip srcaddr id.orig_h"),
    "forwarded_for": (
        "address",
        "http_x_forwarded_for x-forwarded-for cs(x-forwarded-for) proxy_add_x_forwarded_for",
    ),
    "vhost": (
        "one_address",
        "host http_host server_name domain_name host_header x-host-header cs-host cs(host)",
    ),
    "user": ("user", "remote_user cs-username requester"),
    "time": ("time", "time_local time_iso8601 msec"),
    "request": ("request", ""),
    "method": ("token", "request_method cs-method"),
    "path": ("text", "request_uri cs-uri"),
    "page": ("text", "uri document_uri cs-uri-stem"),
    "query": ("query", "args query_string cs-uri-query"),
    "protocol": ("token", "server_protocol cs-version cs-protocol-version"),
    "status": ("number", "sc-status elb_status_code http_status"),
    "bytes": ("number", "body_bytes_sent bytes_sent sent_bytes sc-bytes"),
    "referrer": ("text", "http_referer referer cs(referer) cs(referrer)"),
    "agent": ("text", "http_user_agent user_agent cs(user-agent)"),
    "message": ("text", ""),
}
_SHARED_NAMES = {
    fold(name): shared
    for shared, (_, names) in _SHARED.items()
    for name in (shared, *names.split())
}
_KINDS_BY_NAME = {
    "time_local": KINDS["day"],
    "time_iso8601": Kind(example="2025-03-01T10:00:07+00:00"),
    "msec": KINDS["number"],
    "request_time": KINDS["number"],
    "request_length": KINDS["number"],
    "ident": KINDS["word"],
    "scheme": KINDS["token"],
}
# The fields that can be cut out of a longer field.
PARTS = {"request": ("method", "path", "protocol", "page", "query"), "path": ("page", "query")}


class Variable(NamedTuple):
    name: str  # empty if it is no field
    kind: Kind
    role: str = ""  # the name under which every layout offers it, if there is one
    text: bytes | None = None  # its only possible value, if that is fixed


def shared_name(name: str) -> str:
    """The name under which every layout offers this variable, or else its own."""
    return _SHARED_NAMES.get(fold(name), name)


def variable(name: str, otherwise: str = "text") -> Variable:
    """A variable of the kind that its name implies, or else of the kind `otherwise`."""
    role = shared_name(name)
    kind = _SHARED[role][0] if role in _SHARED else otherwise
    # nginx lists a value for each server that it has tried.
    if name.startswith("upstream_") and not name.startswith(("upstream_http", "upstream_cookie")):
        kind = "list"
    return Variable(name, _KINDS_BY_NAME.get(name, KINDS[kind]), role)
