"""What every stage stands on: machine code, threads, files and Arrow."""

from pathlib import Path

# The package's folder. Other paths derive from it, so that moving a module breaks none.
PACKAGE = Path(__file__).parents[1]
