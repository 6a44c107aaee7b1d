"""`--pattern`: fields from the named groups of a regular expression."""

import numpy as np
import pyarrow as pa

from fastfunc.read.blocks import EXAMPLES, Lines, Problem
from fastfunc.read.records import Records
from fastfunc.read.regexes import extracted
from fastfunc.read.scanner import WholeLines
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import IntArray


class PatternLines(WholeLines):
    def split(self, lines: pa.Array, records: Records) -> tuple[list[pa.Array], IntArray]:
        if not self.layout.exact_bytes:
            lines = self.decoded(lines, records)
        matched, found = extracted(lines, str(self.options.pattern), list(self.scanned))
        others = np.flatnonzero(~matched)
        first = (
            Problem(records.line_of(r), "the pattern does not match") for r in others[:EXAMPLES]
        )
        records.filtered = Lines(len(others), tuple(first))
        rows = np.flatnonzero(matched)
        return [arrow.take(column, rows) for column in found], rows
