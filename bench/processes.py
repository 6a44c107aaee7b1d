"""Running whole processes, for the benchmarks that include start-up."""

import os
import subprocess
import sys
from pathlib import Path
from typing import IO

# A child's peak memory starts from its parent's, so a small process in between starts it.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def python(*arguments: str | Path, stdin: IO[bytes] | None = None, **variables: str) -> str:
    """Run the interpreter, with bytecode cached as in an installed package, for its output."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, env=environment, stdin=stdin, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def peak_bytes(*arguments: str | Path, stdin: IO[bytes] | None = None) -> int:
    return int(python("-c", _MEASURE, sys.executable, *arguments, stdin=stdin)) * _RSS_UNIT
