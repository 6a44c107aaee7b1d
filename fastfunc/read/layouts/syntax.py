"""Reading a layout: nginx's `log_format`, Apache's `LogFormat`, or a row of the built-in table."""

import functools
import re
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

from fastfunc.errors import UsageError
from fastfunc.read.layouts.variables import KINDS, Kind, Variable, variable


class Choice(NamedTuple):
    """The first of these versions that fits. One that is empty always does."""

    versions: "tuple[Items, ...]"
    needless: bool = False  # whether it can be left out if none of its fields is wanted


class Spaces:
    """One space or more."""


Items = tuple[bytes | Variable | Choice | Spaces, ...]

_BUILT_IN_TOKEN = re.compile(r"\$\{(\w+)(?::(\w+)|=([^}]+))?\}|\$(\w+)|…»|[«¦»␣]|[^$«¦»␣…]+")
_QUOTED = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_GAP = r"(?:\s|\\\n|(?<=\s)\#[^\n]*\n)*"
# A statement, or only its quoted pieces.
_PASTED = re.compile(
    rf"""(?P<start>(?:log_format|(?i:CustomLog))\s+(?:{_QUOTED}|\S+)\s+|(?i:LogFormat)\s+)?
    (?:escape=\w+\s+)?{_GAP}(?P<pieces>(?:(?:{_QUOTED}){_GAP})+)
    (?P<end>;\s*(?:\#.*)?|(?<=\s)[A-Za-z][^"'$%]*)?""",
    re.DOTALL | re.VERBOSE,
)
_PIECE = re.compile(rf"#[^\n]*|({_QUOTED})", re.DOTALL)
_UNQUOTED = re.compile(r"log_format\s+\S+\s+(?:escape=\w+\s+)?([^\s;]+)\s*;?")
_ESCAPES = {"t": "\t", "n": "\n", "r": "\r"}
_NGINX_VARIABLE = re.compile(r"\$(?:\{(\w+)\}|(\w+))")
_APACHE_VARIABLE = re.compile(r"%[<>!\d,]*(?:\{([^}]*)\})?[<>]?(\^\w\w|.|$)")
_APACHE_NAMES = {
    "a": "remote_addr",
    "A": "server_addr",
    "b": "body_bytes_sent",
    "B": "body_bytes_sent",
    "D": "microseconds",
    "f": "request_filename",
    "h": "remote_host",
    "H": "server_protocol",
    "I": "request_length",
    "k": "keepalive_requests",
    "l": "ident",
    "L": "log_id",
    "m": "request_method",
    "O": "bytes_sent",
    "p": "server_port",
    "P": "pid",
    "q": "query_string",
    "r": "request",
    "R": "handler",
    "s": "status",
    "S": "bytes_both_ways",
    "T": "request_time",
    "u": "remote_user",
    "U": "uri",
    "v": "server_name",
    "V": "host",
    "X": "connection_status",
    "^FB": "first_byte_microseconds",
}
_APACHE_NAMED = ("i", "o", "C", "e", "n", "x", "c", "^ti", "^to")
_APACHE_NUMBERS = ("D", "k", "p", "S")
_EXAMPLE_TIME = datetime(2025, 3, 11, 10, 0, 7, tzinfo=UTC)


@functools.cache
def built_in_items(layout: str) -> Items:
    open_choices: list[list[list[bytes | Variable | Choice | Spaces]]] = [[[]]]
    for token in _BUILT_IN_TOKEN.finditer(layout):
        name, kind, text = (token[1] or token[4] or "").strip("_"), token[2], token[3]
        if token[0] == "«":
            open_choices.append([[]])
        elif token[0] == "¦":
            open_choices[-1].append([])
        elif token[0].endswith("»"):
            versions = tuple(map(tuple, open_choices.pop()))
            versions = versions if versions[1:] else (*versions, ())
            open_choices[-1][-1].append(Choice(versions, needless=token[0] == "…»"))
        elif token[0].startswith("$"):
            item = variable(name, "word")
            item = item._replace(kind=KINDS[kind]) if kind else item
            open_choices[-1][-1].append(item._replace(text=text.encode()) if text else item)
        else:
            open_choices[-1][-1].append(Spaces() if token[0] == "␣" else token[0].encode())
    return tuple(open_choices[0][0])


@functools.lru_cache(maxsize=8)
def pasted_items(pasted: str) -> Items:
    """A user's layout, bare or as it stands in a configuration."""
    layout = _without_quotes(pasted.strip()).strip()
    if "\n" in layout or "\r" in layout:
        raise UsageError("--log-format describes one line, so it cannot hold a line break")
    is_nginx = _NGINX_VARIABLE.search(layout) is not None
    items = _named_apart(_nginx_items(layout) if is_nginx else _apache_items(layout))
    if not any(isinstance(item, Variable) for item in items):
        raise UsageError(
            f"--log-format needs a layout with variables, like '$remote_addr $status' or '%h %>s', "
            f"not {pasted!r}. Single quotes keep a shell from replacing them"
        )
    return items


def _without_quotes(pasted: str) -> str:
    pieces = [pasted]
    if statement := _UNQUOTED.fullmatch(pasted):
        pieces = [statement[1].strip("'\"")]
    if found := _PASTED.fullmatch(pasted):
        quoted = [piece[1:-1] for piece in _PIECE.findall(found["pieces"]) if piece]
        # `"$a" "$b"` is a layout with quotes of its own, whereas pieces bring their own spaces.
        is_layout = pasted.startswith('"') and not found["end"] and "\n" not in pasted
        if not is_layout or '\\"' in pasted or (len(quoted) == 1 and " " in quoted[0]):
            pieces = quoted
    text = "".join(pieces).replace("\\\n", "")
    return re.sub(r"""\\([tnr"'\\])""", lambda found: _ESCAPES.get(found[1], found[1]), text)


def _nginx_items(layout: str) -> Iterator[str | Variable]:
    layout = re.sub(r"\$uri\$is_args\$(args|query_string)\b", "$request_uri", layout)
    layout = layout.replace("$is_args$", "$")
    at = 0
    for found in _NGINX_VARIABLE.finditer(layout):
        yield layout[at : found.start()]
        yield variable(found[1] or found[2])
        at = found.end()
    yield layout[at:]


def _apache_items(layout: str) -> Iterator[str | Variable]:
    # Pieces of a time, such as the day, the fraction and the zone, make one time.
    layout = re.sub(r"\}t([ .:,T/-]?)%\{(?=[^}]*\}t)", r"\1", layout)
    layout = layout.replace("%U%q", "%{request_uri}x")
    at = 0
    for found in _APACHE_VARIABLE.finditer(layout):
        yield layout[at : found.start()]
        at, (argument, letter) = found.end(), found.groups()
        if letter == "%":
            yield letter
        elif letter == "t" and not argument:
            yield from ("[", variable("time_local"), "]")
        elif letter == "t":
            yield from _apache_time(re.sub("^(begin|end):?", "", argument))
        elif letter in _APACHE_NAMED and argument:
            # Only a request's header means what its name says. A cookie may be called anything.
            is_known = letter == "i" or argument == "request_uri"
            yield variable(argument) if is_known else Variable(argument, Kind())
        elif letter in _APACHE_NAMES:
            name = {"remote": "remote_port", "tid": "tid"}.get(argument, _APACHE_NAMES[letter])
            yield variable(name, "number" if letter in _APACHE_NUMBERS else "word")
        else:
            raise UsageError(f"--log-format has {found[0]!r}, which Apache's LogFormat does not")
    yield layout[at:]


def _apache_time(form: str) -> Iterator[str | Variable]:
    inside = form.strip("[]")
    example = _EXAMPLE_TIME.strftime(inside.replace("%T", "%H:%M:%S").replace("%F", "%Y-%m-%d"))
    yield "[" * (form.startswith("[") or not form)
    yield Variable("time", Kind(example=example), "time") if inside else variable("time_local")
    yield "]" * (form.endswith("]") or not form)


def _named_apart(parts: Iterator[str | Variable]) -> Items:
    """The items, with a suffix such as `_2` on each variable whose name is already taken."""
    items: list[bytes | Variable] = []
    uses: Counter[str] = Counter()
    for part in filter(None, parts):
        last = items[-1] if items else None
        if isinstance(part, str):
            items.append(part.encode(errors="surrogateescape"))
            continue
        if isinstance(last, Variable) and part.role not in ("path", "page"):
            raise UsageError(
                f"in --log-format, nothing shows where {last.name} ends and {part.name} begins. "
                "Write one variable, of any name, for both"
            )
        uses[part.name] += 1
        again = f"_{uses[part.name]}" if uses[part.name] > 1 else ""
        items.append(part._replace(name=part.name + again))
    return tuple(items)
