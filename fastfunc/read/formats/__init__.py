"""A file for each format, and the one table that names them.

A text format is a `Scanner`, and one with typed columns a `TypedFile`. A format that is only a
layout needs no file, and is a row in `read/layouts/__init__.py`.
"""

import functools
from pkgutil import resolve_name
from typing import Any, NamedTuple

from fastfunc.errors import DataError
from fastfunc.read.layouts import BUILT_IN


class Format(NamedTuple):
    where: str  # its file and class. Files load on first use, so that `--help` is quick
    title: str = ""  # empty if --input-format does not accept the format
    fields: str = ""  # describes the fields for the manual, if they are not fixed


def _layouts(*names: str) -> dict[str, Format]:
    return {name: Format("layout:BuiltInLayout", BUILT_IN[name].title) for name in names}


_COLUMNS, _KEYS = "The columns", "The keys; nested ones as `a.b`, and items as `a.0.b`"
# In detection, a line votes for the first of these formats that claims it.
TABLE = {
    "json": Format("json_arrays:JsonRecords", "A JSON array of records", "As in `jsonl`"),
    "cloudtrail": Format("json_arrays:CloudTrail", "AWS CloudTrail", "The keys of each record"),
    "docker": Format("containers:DockerLog", "Docker's json-file logs", "`log stream time`"),
    "jsonl": Format("jsonl:JsonLines", "A JSON object on each line", _KEYS),
    "w3c": Format("directives:ExtendedLog", "W3C extended logs: IIS, CloudFront", _COLUMNS),
    "zeek": Format("directives:ZeekLog", "Zeek's tab-separated logs", _COLUMNS),
    "vpc-flow": Format("directives:FlowLog", "Amazon VPC flow logs", _COLUMNS),
    "cri": Format("containers:CriLog", BUILT_IN["cri"].title),
    "syslog": Format("syslog:Syslog", "RFC 3164 and RFC 5424"),
    "logfmt": Format("logfmt:Logfmt", "`key=value` pairs", "The keys"),
    **_layouts(*(name for name in BUILT_IN if name != "cri")),
    "csv": Format("csv:DelimitedTable", "Tables with a header", _COLUMNS),
    "tsv": Format("csv:DelimitedTable", "The same, with tabs", _COLUMNS),
    "parquet": Format("parquet:Parquet", "Parquet", "The columns; those of a struct as `a.b`"),
    "arrow": Format("arrow:ArrowIpc", "Arrow IPC files and streams; Feather", "As in Parquet"),
    "text": Format("text:PlainText", "Anything else"),
    "log-format": Format("layout:LineLayout"),
    "pattern": Format("pattern:PatternLines"),
}
FORMATS = tuple(name for name, row in TABLE.items() if row.title)


@functools.cache
def format_class(name: str) -> Any:
    if name not in TABLE:  # only a saved state can name an unknown format
        raise DataError(f"the format {name!r} is newer than this fastfunc: upgrade fastfunc")
    cls = resolve_name(f"{__name__}.{TABLE[name].where}")
    return cls.for_row(name) if name in BUILT_IN else cls


@functools.cache
def formats_of(base: type) -> dict[str, Any]:
    """The formats whose classes derive from this one."""
    return {name: cls for name in FORMATS if issubclass(cls := format_class(name), base)}
