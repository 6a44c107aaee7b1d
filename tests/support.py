"""What many tests share."""

import json
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def reference(name):
    """Values that other programs computed; each file names its sources."""
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())
