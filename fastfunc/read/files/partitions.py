"""Hive's partitions: a folder called `key=value` gives a field to the files beneath it."""

import functools
import os
from collections.abc import Mapping
from urllib.parse import unquote

_MISSING = "__HIVE_DEFAULT_PARTITION__"


def partitions_of(path: str) -> Mapping[str, str]:
    """The fields that a file's folders give it. A missing value is empty.

    >>> partitions_of("sales/year=2024/city=S%C3%A3o Paulo/part=0.csv")
    {'year': '2024', 'city': 'São Paulo'}
    """
    return _of_folder(os.path.dirname(path)) if "=" in path else {}


@functools.lru_cache(1 << 16)
def _of_folder(folder: str) -> Mapping[str, str]:
    decoded = functools.partial(unquote, errors="surrogateescape")
    parts = (part.partition("=") for part in os.path.normpath(folder).split(os.sep))
    return {
        decoded(key): "" if value == _MISSING else decoded(value)
        for key, equals, value in parts
        if key and equals
    }


def are_apart(first: str, second: str) -> bool:
    """Whether two files are in different partitions, and so hold different rows however alike."""
    theirs = partitions_of(second)
    return any(theirs.get(key, value) != value for key, value in partitions_of(first).items())
