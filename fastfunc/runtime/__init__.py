"""What every stage stands on: machine code, threads, files and Arrow."""

from pathlib import Path

# The one path that depends on where a file lies.
PACKAGE = Path(__file__).parents[1]
