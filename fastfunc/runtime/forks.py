"""Objects that a forked child makes anew, since the thread that held a lock is not copied."""

import os
from collections.abc import Callable
from typing import TypeVar

Thing = TypeVar("Thing")


def per_process(make: Callable[[], Thing]) -> Callable[[], Thing]:
    """A function that gives this process's own result of `make`."""
    current = make()

    def renew() -> None:
        nonlocal current
        current = make()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=renew)
    return lambda: current
