"""Telling from its start whether JSON is lines, an array of records, or a shape to be refused."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from fastfunc.errors import DataError
from fastfunc.read.blocks import Layout
from fastfunc.read.detection.furniture import Found
from fastfunc.read.formats.jsonl import dotted_names, json_keys
from fastfunc.read.formats.text import PlainText
from fastfunc.read.names import fold, has_all
from fastfunc.read.options import ReadOptions
from fastfunc.read.text.encodings import as_text

_GLANCE_BYTES, _MOST_ITEMS, _MOST_LEVELS = 1 << 20, 200, 3
_OPENING = re.compile(rb"\s*(?:[\[{]|\Z)")
_CLOUDTRAIL = re.compile(r'\{ *"Records" *: *\[ *[{\]]')
# A line that closes an object, and the start of another line.
_LINES = re.compile(rb"\s*\{[^\r\n]*+(?:(?<=\})|(?<=\},))\s+[^\s,\]}]")
_TOUCHING = re.compile(r"\}\s*\{")
_LONE_BRACKET = re.compile(r"[\[{][ \t]*[\r\n]")
_SPACES, _LINE_END = re.compile(r"\s*"), re.compile(r"\r\n?|\n")
_LAST_TOKEN = re.compile(r'\s*(?:"(?:[^"\\]|\\.?)*+|[\w.+-]*)\Z', re.DOTALL)
_decode = json.JSONDecoder(strict=False, parse_int=float).raw_decode
_AS_RECORDS = 'pandas writes records with to_json(orient="records")'
_AS_LINES = "If it is a line of JSON Lines, give --input-format jsonl"
_AS_ITEMS = "`jq -r '.[]'` gives a line for each item"
_DAMAGED = "JSON that is damaged, cut short or past the limit of a line before any array of records"
_UNBROKEN = "JSON objects with no line ends between them. `jq -c .` converts it"
_INDENTED = "indented JSON, not JSON Lines or an array of records. `jq -c .` converts it"
_BIOM = (
    "a BIOM table in JSON. Convert it with `biom convert -i FILE -o table.tsv --to-tsv`, and read "
    "that with --counts --streams columns"
)
# An array under one of these keys holds the records, even if it is empty or has a single object.
_USUAL_KEYS = {"data", "records", "results", "rows"}


class Outline(NamedTuple):
    """The start of a JSON value."""

    value: Any
    end: int  # of the value, or else of the valid text
    is_whole: bool


def _skip(text: str, at: int) -> int:
    return _SPACES.match(text, at).end()  # type: ignore[union-attr]


def outline(text: str, at: int = 0, levels: int = _MOST_LEVELS) -> Outline:
    """As much of a value as there is, if the text breaks off or goes wrong.

    >>> outline('{"n": "3", "rows": [{"a": true}, {"a": nu').value
    {'n': '3', 'rows': [{'a': True}, {'a': None}]}
    """
    at = _skip(text, at)
    try:
        return Outline(*_decode(text, at), True)
    except json.JSONDecodeError as error:
        end = error.pos
    except RecursionError:
        end = len(text)
    if not text.startswith(("{", "["), at):
        return Outline(None, end, False)
    is_object = text[at] == "{"
    items: dict[Any, Any] = {}
    while levels and len(items) < _MOST_ITEMS:
        key: Any = len(items)
        if is_object:
            key, at, _ = outline(text, at + 1, 0)
            if not isinstance(key, str) or not text.startswith(":", at := _skip(text, at)):
                break
        item = outline(text, at + 1, levels - 1)
        if is_object or item.is_whole or item.value is not None:
            items[key] = item.value
        if not item.is_whole or not text.startswith(",", at := _skip(text, item.end)):
            break
    return Outline(items if is_object else list(items.values()), end, False)


def _starts_with(kind: type, value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], kind)


def _arrays(value: Any) -> dict[str, list[Any]]:
    """An object's arrays of records."""
    items = value.items() if isinstance(value, dict) else ()
    return {key: array for key, array in items if _starts_with(dict, array)}


def _names(records: list[Any]) -> list[str]:
    objects = (record for record in records[:_MOST_ITEMS] if isinstance(record, dict))
    return list({name: None for record in objects for name in dotted_names(record, False)})


def _have_fields(records: list[Any], wanted: tuple[str, ...]) -> bool:
    """Whether the records have these fields, or the objects and arrays that hold them."""
    names = _names(records)
    starts = {fold(name.split(".")[0]) for name in names}
    return has_all([*names, *(key for key in wanted if fold(key.split(".")[0]) in starts)], wanted)


def _deeper_arrays(value: dict[str, Any]) -> Iterator[tuple[str, list[Any]]]:
    for key, inner in value.items():
        if isinstance(inner, dict):
            found = (*_arrays(inner).items(), *_deeper_arrays(inner))
            yield from ((f"{key}.{path}", records) for path, records in found)


def _table_shape(value: dict[str, Any], wanted: tuple[str, ...]) -> str | None:
    """The message for an object that holds a table in a shape that cannot be read; else None."""
    values = list(value.values())
    if _starts_with(list, value.get("data")):
        return f'JSON with rows as arrays under "data", as in pandas\' "split". {_AS_RECORDS}'
    for path, records in _deeper_arrays(value):
        if len(records) > 1 and _have_fields(records, wanted):
            return f"JSON with records deep inside. `jq '.{path}'` takes them out"
    lengths = {fold(key): len(array) for key, array in value.items() if isinstance(array, list)}
    are_alike = len(lengths) > len(set(lengths.values())) == 1
    is_column = are_alike and lengths.keys() & map(fold, wanted)
    are_columns = (is_column or len(lengths) == len(value)) and not _arrays(value)
    if are_columns and max(lengths.values(), default=0) > 1:
        return f"a JSON object with an array for each column. {_AS_RECORDS}"
    keyed = [value]
    if values and all(isinstance(inner, dict) and inner for inner in values):
        keyed += values[:1]
        if len(values) > 1 and values[0].keys() & values[1].keys():
            return f'a JSON object of objects, as in pandas\' "columns" or "index". {_AS_RECORDS}'
    if any(len(keys) > 1 and all(map(str.isdigit, keys)) for keys in keyed):
        return f"a JSON object with a key for each row. {_AS_RECORDS}"
    return None


class UndecidedError(Exception):
    """More of the source is needed to tell the shape of its JSON."""


class Supply(NamedTuple):
    """Whether more of a source's bytes may still arrive."""

    complete: bool  # whether no more should be waited for
    live: bool  # whether it may still be being written
    paused: bool  # whether it has ended for now, but may go on


class _Start:
    """The first value of a source that starts with a bracket, and what follows it."""

    def __init__(self, head: bytes, supply: Supply, options: ReadOptions, source: str) -> None:
        self._supply, self._options, self._source = supply, options, source
        for size in (_GLANCE_BYTES, len(head)):
            self._text = text = as_text(head[:size])
            self._value, end, self._is_whole = outline(text)
            self._is_cut = not self._is_whole and _LAST_TOKEN.match(text, end) is not None
            arrays = _arrays(self._value).items()
            self._matching = {
                key: rows for key, rows in arrays if _have_fields(rows, options.wanted)
            }
            if size >= len(head) or not self._is_cut or self._matching or text[0] == "[":
                break
        self._is_followed = self._is_whole and _skip(text, end) < len(text)
        after = text[end : _skip(text, end)] if self._is_whole else text[end:]
        self._ends_line = _LINE_END.search(after) is not None
        # If the first of some JSON Lines is cut short, the second may seem to go on with it.
        breaks = len(_LINE_END.findall(text[:end].rstrip()))
        self._spans_lines = breaks > 0
        is_valid = self._is_whole or self._is_cut
        self._is_indented = breaks > (not is_valid) or _LONE_BRACKET.match(text) is not None

    def _wait_if_unfinished(self) -> None:
        is_unfinished = self._supply.paused and self._is_cut and not self._ends_line
        if not self._supply.complete or (is_unfinished and not self._matching):
            raise UndecidedError

    def _refusal(self, what: str) -> DataError:
        return DataError(f"{self._source} is {what}")

    def _records(self, key: str | None, name: str = "json") -> Layout:
        if self._options.counts:
            raise self._refusal("JSON, and --counts reads a table. For records, use --weight")
        if key is None:
            return Layout(name)
        written = json.dumps(key, ensure_ascii=False)
        return Layout(name, header=written if written in self._text else json.dumps(key))

    def layout(self) -> Layout | None:
        wanted, value = self._options.wanted, self._value
        if wanted and has_all(PlainText.known_fields, wanted) and not self._options.input_format:
            if isinstance(value, list):
                is_offered = _have_fields(value, wanted)
            else:
                has_column = _have_fields([value], wanted) and _table_shape(value, wanted)
                is_offered = bool(has_column or self._matching)
            if not is_offered:
                if self._is_cut and not self._supply.complete:
                    raise UndecidedError
                return None
        if isinstance(value, list):
            return self._of_array()
        stated = self._options.input_format
        if stated == "cloudtrail" or (stated != "jsonl" and _CLOUDTRAIL.match(self._text)):
            if self._is_cut and not self._supply.complete:
                raise UndecidedError
            return self._records("Records", "json" if self._is_indented else "cloudtrail")
        return self._of_object()

    def _of_array(self) -> Layout | None:
        items = self._value
        if _starts_with(dict, items) and (items[0] or self._is_whole or len(items) > 1):
            return self._records(None)
        if not items and self._is_whole:  # perhaps the first of several
            if not (rest := self._text.lstrip("[] \t\r\n")):
                self._wait_if_unfinished()
            if not rest or rest.startswith("{"):
                return self._records(None)
        if not self._is_indented and (self._is_followed or not (self._is_whole or self._is_cut)):
            return None  # lines that only start with a bracket
        self._wait_if_unfinished()
        if any(isinstance(item, dict) for item in items[:_MOST_ITEMS]):
            return self._records(None)
        if not items and not self._is_indented:
            return None
        kind = "arrays" if _starts_with(list, items) else "single values"
        what = f"a JSON array of {kind}, not of records. {_AS_RECORDS}, and {_AS_ITEMS}"
        raise self._refusal(what if items else _DAMAGED)

    def _of_object(self) -> Layout | None:
        value, wanted, stated = self._value, self._options.wanted, self._options.input_format
        if str(value.get("format")).startswith("Biological Observation Matrix"):
            raise self._refusal(_BIOM)
        has_lines = self._spans_lines or (self._ends_line and not self._is_whole)
        has_lines |= self._ends_line and self._is_followed
        if not self._is_indented and (stated == "jsonl" or (has_lines and stated != "json")):
            return None
        is_outer = bool(wanted) and _have_fields([value], wanted)
        is_sure = bool(wanted) and bool(self._matching) and not is_outer
        if not (self._is_whole and (self._supply.live or self._is_followed)):
            self._wait_if_unfinished()
        # The first line of a log that is still being written may look like anything.
        may_be_log = self._supply.live and self._ends_line and not self._is_indented
        if may_be_log and wanted and not is_sure and stated != "json":
            key = None
        else:
            key = self._records_key(is_outer)
        if key is not None:
            if not is_sure and not self._is_followed:
                self._wait_if_unfinished()
            return self._records(key)
        held = (inner for name, inner in value.items() if fold(name) in map(fold, wanted))
        is_plain = is_outer and not any(isinstance(inner, dict | list) for inner in held)
        if not is_plain and not self._is_followed and (shape := _table_shape(value, wanted)):
            self._wait_if_unfinished()
            raise self._refusal(shape if self._is_indented else f"{shape}. {_AS_LINES}")
        if self._is_indented:
            raise self._refusal(_INDENTED if self._is_whole else _DAMAGED)
        is_broken = self._is_cut or (self._is_followed and _TOUCHING.search(self._text))
        if value and is_broken and not _LINE_END.search(self._text.rstrip()):
            self._wait_if_unfinished()
            raise self._refusal(_DAMAGED if self._is_cut else _UNBROKEN)
        return None

    def _records_key(self, is_outer: bool) -> str | None:
        """The key of the array of records. None if the object itself is more likely a record."""
        value, wanted, arrays = self._value, self._options.wanted, self._matching
        if wanted and not is_outer:
            deeper = any(_have_fields(records, wanted) for _, records in _deeper_arrays(value))
            if not arrays and not deeper:  # there are no records, or the field comes late
                arrays = {key: array for key, array in value.items() if self._is_for_records(key)}
        elif self._options.input_format != "json":
            if self._is_followed or any(_starts_with(list, inner) for inner in value.values()):
                return None
            arrays = {key: array for key, array in arrays.items() if self._is_for_records(key)}
        if len(arrays) > 1:
            self._wait_if_unfinished()
            keys = " and ".join(map(json.dumps, list(arrays)[:3]))
            raise self._refusal(f"JSON with records under {keys}. `jq .KEY` takes out one array")
        return next(iter(arrays), None)

    def _is_for_records(self, key: str) -> bool:
        array = self._value[key]
        if array != [] and not _starts_with(dict, array):
            return False
        is_alone = len(self._value) == 1 and not (array and self._is_whole)
        return len(array) > 1 or is_alone or key.lower() in _USUAL_KEYS


def find_array(
    head: memoryview, supply: Supply, options: ReadOptions, source: str
) -> Layout | None:
    """The layout, as yet without fields, if the records are in JSON arrays.

    Raises `UndecidedError` if that takes more of the source than this `head`.
    """
    stated = options.stated_format
    is_other = options.pattern is not None or options.separator is not None
    if is_other or stated not in (None, "json", "jsonl", "cloudtrail"):
        return None
    if not _OPENING.match(head):
        return Layout(stated, header='"Records"') if stated == "cloudtrail" else None
    if stated in (None, "jsonl") and _are_lines(head):
        return None
    is_long = len(head) > _GLANCE_BYTES and not (supply.complete or supply.live)
    if is_long or not (text := bytes(head).lstrip()):
        raise UndecidedError
    try:
        return _Start(text, supply, options, source).layout()
    except RecursionError:  # the scanner names the limit
        return None


def _are_lines(head: memoryview) -> bool:
    """A quick test that nearly all JSON Lines pass."""
    found = _LINES.match(head, 0, _GLANCE_BYTES)
    return found is not None and b"}{" not in found[0] and b'"Records"' not in found[0]


def with_fields(
    layout: Layout, lines: list[str], complete: bool, final: bool, options: ReadOptions, live: bool
) -> Found | None:
    """As `detect`, for the first records of an array. `final` says that the source has ended."""
    names = json_keys(lines, options.every_field)
    is_enough = complete or (live and bool(options.wanted) and has_all(names, options.wanted))
    has_records = any(map(str.strip, lines))
    return Found(replace(layout, names=names)) if final or (has_records and is_enough) else None
