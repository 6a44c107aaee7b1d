"""One writer at a time for a state file."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fastfunc.errors import DataError
from fastfunc.runtime.files import check_writable


@contextmanager
def only_writer(path: Path) -> Iterator[None]:
    """Hold a state's lock, which the system releases however the process ends."""
    from filelock import FileLock, Timeout  # slow to import, and only a writer needs it

    check_writable(path)
    if path.exists() and not path.is_file():
        raise DataError(f"{path} is not a regular file, so it cannot hold a state")
    target = path.resolve()
    lock = target.with_name(f".{target.name}.lock")
    try:
        held = FileLock(lock).acquire(blocking=False)
    except Timeout:
        raise DataError(f"{path} is in use: another fastfunc is writing it") from None
    with held:
        try:
            yield
        finally:
            with suppress(OSError):  # safe while it is held: a rival notices, and starts again
                lock.unlink()
