"""Files of compiled kernels that cannot serve stale, damaged or mismatched code.

Numba's own cache misses edits to imported helpers, raises on a truncated file, and numbers its
files, so that two racing processes can store different variants under one name. Here each variant
has a checksummed file of its own. Numba also ignores a folder that it cannot write to, as in most
containers. `numba_private` puts these files in the place of Numba's.
"""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from fastfunc.runtime import PACKAGE
from fastfunc.runtime.files import load_checked, save_checked

_IMPORT = re.compile(rb"^from (fastfunc[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_NAME = re.compile(r"\w+")
# Why kernels could not be kept, as on a full disk. It costs only the next start's time.
unsaved: list[str] = []


@functools.cache
def _read_source(path: Path) -> tuple[bytes, list[Path]]:
    """A file's text, and the files of this package that it imports."""
    text = path.read_bytes()
    imported = []
    for module, names in _IMPORT.findall(text):
        stem = PACKAGE.joinpath(*module.decode().split(".")[1:])
        if stem.is_dir():
            for name in ("__init__", *_NAME.findall(names.decode())):
                imported += [stem / f"{name}.py", stem / name / "__init__.py"]
        else:
            imported.append(stem.with_suffix(".py"))
    return text, [candidate for candidate in imported if candidate.is_file()]


def source_of(path: Path) -> bytes:
    """A file's text as it was when its kernels were defined."""
    return _read_source(path)[0]


@functools.cache
def source_stamp(path: Path) -> bytes:
    """A digest of a file and of all that it imports from this package, at any remove."""
    files = [path]
    digest = hashlib.sha256(numba.__version__.encode())
    for file in files:
        text, imported = _read_source(file)
        digest.update(text)
        files += [other for other in dict.fromkeys(imported) if other not in files]
    return digest.digest()


def _candidate_folders() -> Iterator[Path]:
    # Installations that share a folder would otherwise replace each other's files.
    own = f"fastfunc-{hashlib.sha256(os.fsencode(PACKAGE)).hexdigest()[:12]}"
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, own).absolute()
    yield PACKAGE / "__pycache__"
    from platformdirs import user_cache_path

    with suppress(RuntimeError):  # a user with no home
        if (shared := user_cache_path("numba", appauthor=False, opinion=False)).is_absolute():
            yield shared / own


@functools.cache
def folders() -> tuple[list[Path], Path | None]:
    """The folders that are read, and the one that is written: the last of them, or none."""
    read = []
    for folder in _candidate_folders():
        read.append(folder)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return read, folder
    return read, None


class KernelFiles:
    """What is kept of one kernel. A variant is its code for some types and some processor."""

    def __init__(self, function: Any) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._stamp = source_stamp(Path(function.__code__.co_filename))

    def _file_name(self, variant: object) -> str:
        key = repr((variant, numba.config.BOUNDSCHECK, sys.version))
        return f"{self._name}.{hashlib.sha256(key.encode()).hexdigest()[:24]}.nbc"

    def load(self, variant: object) -> bytes | None:
        name = self._file_name(variant)
        payloads = (load_checked(folder / name, self._stamp) for folder in folders()[0])
        return next(filter(None, payloads), None)

    def save(self, variant: object, payload: bytes) -> None:
        if folder := folders()[1]:
            folder.mkdir(parents=True, exist_ok=True)
            save_checked(folder / self._file_name(variant), payload, self._stamp)
            (folder / f"{self._name}.uses").unlink(missing_ok=True)

    @functools.cached_property
    def earlier_uses(self) -> int:
        """The sum of what other processes have given to `add_uses` since the last `save`."""
        with suppress(OSError):
            if folder := folders()[1]:
                return (folder / f"{self._name}.uses").stat().st_size
        return 0

    def add_uses(self, count: int) -> None:
        """The file's length is the sum, so that racing processes need no lock."""
        with suppress(OSError):
            if count and (folder := folders()[1]):
                with open(folder / f"{self._name}.uses", "ab") as file:
                    file.write(b"." * count)
