"""Rows that were generated on demand, kept in the user's cache folder for the next process."""

import contextlib
import hashlib
import os
import sys
import threading
from pathlib import Path

from fastfunc.estimate.approximation.rows import DIGITS, Row, parse_row


def cache_folder() -> Path:
    """Where generated rows go. Raises `RuntimeError` if the user has no home."""
    if chosen := os.environ.get("FASTFUNC_CACHE_DIR"):
        return Path(chosen)
    system = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME", "")
    if os.path.isabs(system):
        return Path(system, "fastfunc")
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "fastfunc"


def _checksum(name: str, body: str) -> str:
    return hashlib.sha256(f"{name} {DIGITS}\n{body}".encode()).hexdigest()


def load(name: str) -> list[Row] | None:
    """The rows saved under `name`, unless they are absent or damaged."""
    with contextlib.suppress(OSError, RuntimeError, ValueError):
        checksum, _, body = (cache_folder() / name).read_text("ascii").partition("\n")
        if checksum == _checksum(name, body):
            return [parse_row(line) for line in body.splitlines(keepends=True)]
    return None


def save(name: str, rows: list[Row]) -> None:
    """Keep `rows` if the folder allows it. Failing costs only the next process's time."""
    body = "".join(row.line() for row in rows)
    with contextlib.suppress(OSError, RuntimeError):
        write_atomically(cache_folder() / name, f"{_checksum(name, body)}\n{body}")


def write_atomically(path: Path, text: str) -> None:
    """Readers see the old file or the new one, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.{os.getpid()}.{threading.get_ident()}.tmp")
    try:
        draft.write_bytes(text.encode("ascii"))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
