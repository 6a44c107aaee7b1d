"""What every stage stands on: the compiler and its cache, threads, files and Arrow."""

from pathlib import Path

# The one path that depends on where a file lies.
PACKAGE = Path(__file__).parents[1]
