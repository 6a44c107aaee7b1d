"""A disk cache for kernels that cannot serve stale, damaged or mismatched code.

Numba's own cache misses edits to imported helpers, raises on a truncated file, and numbers its
files, so that two racing processes can store different variants under one name. This one keeps
Numba's folders and serialisation, and gives each variant a checksummed file of its own.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from fastfunc.runtime import PACKAGE
from fastfunc.runtime.progress import on_terminal

_IMPORT = re.compile(rb"^from (fastfunc[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_NAME = re.compile(r"\w+")
_DIGEST_BYTES = 32


def attach_cache(dispatcher: Any) -> None:
    """Cache `dispatcher` on disk, if any folder for that is writable."""
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = _KernelCache(dispatcher.py_func)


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
def _source_stamp(path: Path) -> bytes:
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


class _VariantFiles:
    """Stands in for Numba's index file."""

    def __init__(self, folder: str, function: Any) -> None:
        self._folder = Path(folder)
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._stamp = _source_stamp(Path(function.__code__.co_filename))

    def _path(self, key: tuple[Any, ...]) -> Path:
        signature, target = key[:2]
        variant = repr((signature, target, numba.config.BOUNDSCHECK, sys.version))
        return (
            self._folder / f"{self._name}.{hashlib.sha256(variant.encode()).hexdigest()[:24]}.nbc"
        )

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._stamp + payload).digest()

    def load(self, key: tuple[Any, ...]) -> Any:
        with contextlib.suppress(OSError):
            content = self._path(key).read_bytes()
            checksum, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if checksum == self._checksum(payload):
                return pickle.loads(payload)
        _explain_wait()
        return None

    def save(self, key: tuple[Any, ...], compiled: Any) -> None:
        payload, path = dumps(compiled), self._path(key)
        draft = path.with_suffix(f".{os.getpid()}.tmp")
        try:
            draft.write_bytes(self._checksum(payload) + payload)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


class _KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _VariantFiles(self.cache_path, function)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Compiled code needs only the runtime. Numba would also load all that a compilation needs,
        # which takes longer than importing it.
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs only the next start's time
            super().save_overload(sig, data)
