"""Taking what has arrived in a pipe, without waiting for more.

A thread does the waiting, since Windows cannot ask a pipe whether it has anything.
"""

import os
import queue
import threading
import time
from contextlib import suppress

from fastfunc.read.files.sources import standard_input
from fastfunc.read.files.stream import wait_for_bytes

_READ_BYTES, _MOST_READS = 1 << 17, 32
# The time that the thread is given to fetch bytes that are already there.
_FETCH_SECONDS = 0.02


class PipeReader:
    def __init__(self, name: str) -> None:
        self.ended = False
        self._arrived: queue.Queue[bytes | OSError] = queue.Queue(_MOST_READS)
        self._is_flowing, self._is_stopped = True, False
        source = os.dup(standard_input().fileno()) if name == "-" else name
        threading.Thread(target=self._fetch, args=(source,), daemon=True).start()

    def _fetch(self, source: str | int) -> None:
        try:
            # Even opening may wait, for the writer of a named pipe.
            with open(source, "rb", buffering=0) as pipe:
                while True:
                    # Wait before reading, if possible, so that bytes after `stop` stay in the pipe.
                    waited = wait_for_bytes(pipe)
                    if self._is_stopped:
                        return
                    if (data := pipe.read(_READ_BYTES)) is not None:
                        self._arrived.put(data)
                    elif not waited:
                        time.sleep(_FETCH_SECONDS)
                    if data == b"":
                        return
        except OSError as error:
            self._arrived.put(error)

    def take(self, size: int) -> bytes:
        """About `size` bytes, or fewer if no more have arrived."""
        data, deadline = bytearray(), time.monotonic() + _FETCH_SECONDS * self._is_flowing
        with suppress(queue.Empty):
            while not self.ended and len(data) < size:
                more = self._arrived.get(timeout=max(deadline - time.monotonic(), 0))
                if isinstance(more, OSError):
                    raise more
                data += more
                self.ended = not more
        self._is_flowing = bool(data)
        return bytes(data)

    def stop(self) -> bytes:
        """Fetch no more. Returns what had arrived."""
        size, self._is_flowing = (_MOST_READS + 2) * _READ_BYTES, True
        data = self.take(size)
        self._is_stopped = self._is_flowing = True
        return data + self.take(size)  # a last read may have been under way
