"""The file in which counts are stored: a JSON header, arrays, and a checksum.

docs/state.md describes it. Files of every version must stay readable.
"""

import hashlib
import json
import os
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fastfunc.errors import DataError
from fastfunc.runtime.arrays import Array, Strings
from fastfunc.runtime.files import replacing

MAGIC = b"\x89FFSTATE"
VERSION = 1
_PREFIX = struct.Struct("<8sII")  # magic, version, length of the header
_DIGEST_BYTES = 32
_TYPES = ("<i8", "<i4", "|u1")
_ITEMS_AT_ONCE = 1 << 18
Header = dict[str, Any]
Arrays = Mapping[str, Array]


class NewerError(Exception):
    """Names something in a file that only a later release can have written."""


def write(path: Path, header: Header, arrays: Arrays, exclusive: bool = False) -> None:
    """Replace `path`, or leave it as it was."""
    with replacing(path, exclusive) as file:
        write_to(file, header, arrays)


def write_to(file: BinaryIO, header: Header, arrays: Arrays) -> None:
    types = {name: array.dtype.newbyteorder("<").str for name, array in arrays.items()}
    listed = [[name, types[name], len(array)] for name, array in arrays.items()]
    text = json.dumps({**header, "arrays": listed}, allow_nan=False).encode()

    def pieces() -> Iterator[Any]:
        yield _PREFIX.pack(MAGIC, VERSION, len(text)) + text + bytes(-len(text) % 8)
        for name, array in arrays.items():
            for first in range(0, len(array), _ITEMS_AT_ONCE):
                yield np.ascontiguousarray(array[first : first + _ITEMS_AT_ONCE], types[name])
            yield bytes(-array.nbytes % 8)

    digest = hashlib.sha256()
    for piece in pieces():
        digest.update(piece)
        file.write(piece)
    file.write(digest.digest())


def read(path: Path) -> tuple[Header, Arrays]:
    with open(path, "rb") as file:
        prefix = file.read(_PREFIX.size)
        if not prefix or prefix[: len(MAGIC)] != MAGIC[: len(prefix)]:
            what = "is damaged or is not" if prefix else "is empty, and so not"
            raise DataError(f"{path} {what} a fastfunc state file")
        body = memoryview(file.read())
    digest = hashlib.sha256(prefix)
    digest.update(body[:-_DIGEST_BYTES])
    _, version, length = _PREFIX.unpack(prefix.ljust(_PREFIX.size, b"\0"))
    if version > VERSION:
        raise DataError(
            f"{path} has format version {version}, newer than the version {VERSION} that this "
            "fastfunc reads: upgrade fastfunc"
        )
    if digest.digest() != body[-_DIGEST_BYTES:]:
        raise DataError(f"{path} is damaged or cut short: its checksum does not match")
    with understanding(path):
        header, arrays = json.loads(bytes(body[:length])), {}
        place = length + -length % 8
        for name, kind, items in header.pop("arrays"):
            require(kind in _TYPES and items >= 0, "an array's type or length")
            array = np.frombuffer(body, kind, items, place)
            arrays[name] = array.astype(array.dtype.newbyteorder("="), copy=False)
            place += array.nbytes + -array.nbytes % 8
        require(version >= 1 and place == len(body) - _DIGEST_BYTES, "its length")
        require(header["kind"] in ("log", "accumulator"), "its kind")
    return header, arrays


@contextmanager
def understanding(path: os.PathLike[str]) -> Iterator[None]:
    """Report an error from interpreting a file as damage, or as a file that is too new.

    A right checksum does not make the contents right.
    """
    try:
        yield
    except NewerError as error:
        raise DataError(
            f"{path} has {error}, and so is newer than this fastfunc: upgrade fastfunc"
        ) from None
    except (
        ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError
    ) as error:  # fmt: skip
        raise DataError(f"{path} is damaged: {error}") from None


def require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(f"{what} is wrong")


def require_within(values: Array, low: int, stop: int, what: str) -> None:
    require(not len(values) or low <= int(values.min()) <= int(values.max()) < stop, what)


def string_arrays(name: str, strings: Strings) -> dict[str, Array]:
    data = strings.data[: strings.offsets[-1]]
    return {f"{name}.offsets": strings.offsets.astype(np.int64), f"{name}.bytes": data}


def stored_strings(name: str, arrays: Arrays) -> Strings:
    offsets, data = arrays[f"{name}.offsets"].astype(np.int64), arrays[f"{name}.bytes"]
    require_within(offsets, 0, len(data) + 1, "an offset")
    require(data.dtype == np.uint8 and len(offsets) and (np.diff(offsets) >= 0).all(), "an offset")
    return Strings(offsets, data)
