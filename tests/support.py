"""What many tests share."""

import json
import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def besides_coverage(messages):
    """For tests that tell lines apart by giving each a value of its own, which earns a warning."""
    return re.sub(r"fastfunc: warning: .* too little coverage .*\n", "", messages)


def reference(name):
    """Values that other programs computed; each file names its sources."""
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())
