"""Made-up jobs that between them call every kernel. A scene is a function that runs a few."""

import tempfile
import warnings
from contextlib import chdir

from tests.runtime.scenes import commands, functions, recording


def play_all():
    """A digest of each result."""
    for scene in (*functions.SCENES, *commands.SCENES):
        quiet = warnings.catch_warnings(action="ignore")
        with tempfile.TemporaryDirectory() as folder, chdir(folder), quiet:
            scene()
    return recording.digests


def idle_kernels():
    """Those that this process has not called."""
    from fastfunc.runtime.native.ahead import all_kernels

    return [kernel.__name__ for kernel in all_kernels() if not kernel._by_variant]
