"""Files of compiled kernels that cannot serve stale, damaged or mismatched code.

Numba's own cache misses edits to imported helpers, raises on a truncated file, and numbers its
files, so that two racing processes can store different variants under one name. Here each variant
has a checksummed file of its own. `numba_private` puts these files in the place of Numba's.
"""

import functools
import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from fastfunc.runtime import PACKAGE
from fastfunc.runtime.files import load_checked, save_checked
from fastfunc.runtime.progress import on_terminal

_IMPORT = re.compile(rb"^from (fastfunc[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_NAME = re.compile(r"\w+")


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


@functools.cache
def _explain_wait() -> None:
    if on_terminal():
        print("fastfunc: compiling kernels for this machine; later runs skip this", file=sys.stderr)


class VariantFiles:
    """Stands in for Numba's index file."""

    def __init__(self, folder: str, function: Any, dumps: Callable[[Any], bytes]) -> None:
        self._folder, self._dumps = Path(folder), dumps
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._stamp = source_stamp(Path(function.__code__.co_filename))

    def _path(self, key: tuple[Any, ...]) -> Path:
        signature, target = key[:2]
        variant = repr((signature, target, numba.config.BOUNDSCHECK, sys.version))
        return (
            self._folder / f"{self._name}.{hashlib.sha256(variant.encode()).hexdigest()[:24]}.nbc"
        )

    def load(self, key: tuple[Any, ...]) -> Any:
        if (payload := load_checked(self._path(key), self._stamp)) is None:
            return _explain_wait()
        return pickle.loads(payload)

    def save(self, key: tuple[Any, ...], compiled: Any) -> None:
        save_checked(self._path(key), self._dumps(compiled), self._stamp)
