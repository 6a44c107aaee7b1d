"""Rows that were generated on demand, kept in the user's cache folder for the next process."""

import contextlib
import os
from pathlib import Path

from platformdirs import user_cache_path

from fastfunc.estimate.approximation.rows import DIGITS, Row, parse_row
from fastfunc.runtime.files import load_checked, save_checked


def cache_folder() -> Path:
    """Where generated rows go. Raises `RuntimeError` if the user has no home."""
    if chosen := os.environ.get("FASTFUNC_CACHE_DIR"):
        return Path(chosen)
    folder = user_cache_path("fastfunc", appauthor=False, opinion=False)
    if not folder.is_absolute():
        raise RuntimeError("there is no home folder")
    return folder


def load(name: str) -> list[Row] | None:
    """The rows saved under `name`, unless they are absent or damaged."""
    with contextlib.suppress(RuntimeError, ValueError):
        if body := load_checked(cache_folder() / name, f"{name} {DIGITS}\n".encode()):
            return [parse_row(line) for line in body.decode().splitlines(keepends=True)]
    return None


def save(name: str, rows: list[Row]) -> None:
    """Keep `rows` if the folder allows it. Failing costs only the next process's time."""
    body = "".join(row.line() for row in rows).encode()
    with contextlib.suppress(OSError, RuntimeError):
        cache_folder().mkdir(parents=True, exist_ok=True)
        save_checked(cache_folder() / name, body, f"{name} {DIGITS}\n".encode())
