"""`--pattern`: fields from the named groups of a regular expression."""

import numpy as np
import pyarrow as pa

from fastfunc.read.blocks import Lines
from fastfunc.read.filters.regexes import extracted
from fastfunc.read.records import Records
from fastfunc.read.text.scanner import WholeLines
from fastfunc.runtime.arrays import IntArray


class PatternLines(WholeLines):
    def split(self, lines: pa.Array, records: Records) -> tuple[list[pa.Array], IntArray]:
        if not self.layout.exact_bytes:
            lines = self.decoded(lines, records)
        rows, found = extracted(lines, str(self.options.pattern), list(self.scanned))
        others = np.ones(len(lines), np.bool_)
        others[rows] = False
        reason = "the pattern does not match"
        records.filtered = Lines.of(np.flatnonzero(others), records.line_of, lambda row: reason)
        return found, rows
