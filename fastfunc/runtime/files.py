"""Writing a file so that it is always either the old one or the whole new one."""

import errno
import hashlib
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


def check_writable(path: Path) -> None:
    """Raise now the error that `replacing` would most likely raise after the work."""
    if path.is_dir():
        code = errno.EISDIR
    elif path.exists() and not os.access(path, os.W_OK):
        code = errno.EACCES
    elif _is_special(path):
        return
    elif not path.resolve().parent.is_dir():
        code = errno.ENOENT
    elif not os.access(path.resolve().parent, os.W_OK):
        code = errno.EACCES
    else:
        return
    raise OSError(code, os.strerror(code), str(path))


def _is_special(path: Path) -> bool:
    """A device, a pipe or an open descriptor, which must be written to and not replaced."""
    descriptor = str(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/"))
    return descriptor or (path.exists() and not path.is_file())


@contextmanager
def replacing(path: Path, exclusive: bool = False, durable: bool = True) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` if the block ends without an error.

    A caller that is the only writer says `exclusive`: the partial file then has a fixed name, so
    those left by killed processes do not pile up. A cache need not be `durable` in a power cut.
    """
    target = path.resolve()
    partial = target.with_name(f".{target.name[:60]}.{os.urandom(6).hex()}.part")
    if exclusive:
        partial = target.with_name(f".{target.name}.part")
    try:
        if _is_special(path):
            with open(path, "ab") as file:
                yield file
            return
        partial.unlink(missing_ok=True)
        with open(partial, "xb") as file:
            with suppress(FileNotFoundError):
                os.chmod(partial, stat.S_IMODE(target.stat().st_mode))
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        os.replace(partial, target)
        if durable:
            _sync_folder(target.parent)
    except OSError as error:
        if error.errno and error.filename in (None, str(partial), partial):
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


def _sync_folder(folder: Path) -> None:
    """Make a rename survive a power cut, on the systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def save_checked(path: Path, payload: bytes, salt: bytes) -> None:
    """Write a file of a cache, under a checksum of its content and of what that depends on."""
    with replacing(path, durable=False) as file:
        file.write(hashlib.sha256(salt + payload).hexdigest().encode() + b"\n" + payload)


def load_checked(path: Path, salt: bytes) -> bytes | None:
    """What `save_checked` wrote, unless it is absent, damaged or out of date."""
    with suppress(OSError):
        checksum, _, payload = path.read_bytes().partition(b"\n")
        if checksum == hashlib.sha256(salt + payload).hexdigest().encode():
            return payload
    return None
