"""A file for each format, and the one table that names them.

A text format is a `Scanner`, and one with typed columns a `TypedFile`.
"""

import functools
from pkgutil import resolve_name
from typing import Any

from fastfunc.errors import DataError

# Detection tries them in this order. Files load on first use, so that `--help` is quick.
_CLASSES = {
    "jsonl": "jsonl:JsonLines",
    "access": "access:AccessLog",
    "syslog": "syslog:Syslog",
    "csv": "csv:DelimitedTable",
    "tsv": "csv:DelimitedTable",
    "parquet": "parquet:Parquet",
    "text": "text:PlainText",
    "pattern": "pattern:PatternLines",
}
# What --input-format takes.
FORMATS = tuple(name for name in _CLASSES if name != "pattern")


@functools.cache
def format_class(name: str) -> Any:
    if name not in _CLASSES:  # only a state can name one
        raise DataError(f"the format {name!r} is newer than this fastfunc: upgrade fastfunc")
    return resolve_name(f"{__name__}.{_CLASSES[name]}")


@functools.cache
def formats_of(kind: type) -> dict[str, Any]:
    """The formats whose classes derive from this one."""
    return {name: own for name in FORMATS if issubclass(own := format_class(name), kind)}
