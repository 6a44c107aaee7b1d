"""Where machine code is kept: in the installed package, or else in the user's cache.

Each variant has a file of its own, under a checksum of the code and of all that it was made from.
So racing processes need no lock, and what is stale, damaged or misnamed is as good as absent.
"""

import functools
import hashlib
import os
import platform
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from fastfunc.runtime import PACKAGE
from fastfunc.runtime.files import load_checked, save_checked
from fastfunc.runtime.native.targets import CodeTarget

SHIPPED = PACKAGE / "_kernels"
_IMPORT = re.compile(rb"\nfrom (fastfunc[\w.]*) import (\([^)]*|.*)")
_NAME = re.compile(r"\w+")


class Recipe(NamedTuple):
    """One variant of one kernel, for one target."""

    module: str
    kernel: str
    variant: int
    target: CodeTarget
    stamp: bytes

    @property
    def file_name(self) -> str:
        checked = ".checked" * self.target.checks_bounds
        return f"{self.module}.{self.kernel}.{self.variant}.{self.target.processor}{checked}.bin"

    @property
    def salt(self) -> bytes:
        return f"{self.file_name} {sys.platform} {platform.machine()} ".encode() + self.stamp


def read(recipe: Recipe, folder: Path) -> bytes | None:
    return load_checked(folder / recipe.file_name, recipe.salt)


def load(recipe: Recipe) -> bytes | None:
    """From wherever it is. The cache is not touched if the package has it."""
    if code := read(recipe, SHIPPED):
        return code
    return next(filter(None, (read(recipe, folder) for folder in cache_folders()[0])), None)


def save(recipe: Recipe, code: bytes, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    save_checked(folder / recipe.file_name, code, recipe.salt)


@functools.cache
def _read_source(path: str) -> tuple[bytes, list[str]]:
    """A digest of a file, and the files of this package that it imports."""
    with open(path, "rb", buffering=0) as file:
        text = file.read()
    imported = []
    for module, names in _IMPORT.findall(b"\n" + text):
        home = _file_of(module.decode())
        imported.append(home)
        if home.endswith("__init__.py"):
            imported += [_file_of(f"{module.decode()}.{n}") for n in _NAME.findall(names.decode())]
    return hashlib.sha256(text).digest(), list(filter(None, imported))


@functools.cache
def _file_of(module: str) -> str:
    """Empty for a name that is no module."""
    stem = os.path.join(PACKAGE, *module.split(".")[1:])
    return next(filter(os.path.isfile, (f"{stem}.py", os.path.join(stem, "__init__.py"))), "")


@functools.cache
def source_stamp(path: str) -> bytes:
    """A digest of a file, of the compiler, and of all that they import from this package."""
    digests, waiting = {}, [path, _file_of(f"{__package__}.compiler")]
    while waiting:
        if (file := waiting.pop()) not in digests:
            digests[file], imported = _read_source(file)
            waiting += imported
    return hashlib.sha256(b"".join(digests.values())).digest()


def _candidate_folders() -> Iterator[Path]:
    # Installations that share a folder would otherwise replace each other's files.
    name = f"fastfunc-{hashlib.sha256(os.fsencode(PACKAGE)).hexdigest()[:12]}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, name).absolute()
    yield PACKAGE / "__pycache__"
    from platformdirs import user_cache_path

    with suppress(RuntimeError):  # a user with no home
        if (shared := user_cache_path("numba", appauthor=False, opinion=False)).is_absolute():
            yield shared / name


@functools.cache
def cache_folders() -> tuple[list[Path], Path | None]:
    """The folders that are read, and the one that is written: the last of them, or none."""
    import tempfile

    searched = []
    for folder in _candidate_folders():
        searched.append(folder)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return searched, folder
    return searched, None
