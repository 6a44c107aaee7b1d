"""One line on how many of the rows written have too little coverage to trust."""

from typing import Any

import numpy as np

from fastfunc.estimate.undersampling import has_low_coverage, too_few_repeats
from fastfunc.report.messages import tell
from fastfunc.report.table import is_key
from fastfunc.runtime.arrow import fixed_values


class CoverageReport:
    def __init__(self) -> None:
        self._rows = self._low = 0

    def add(self, table: Any) -> None:
        names = table.column_names
        if "coverage" in names and not is_key(table.field("coverage")):
            n, coverage = fixed_values(table["n"], np.int64), fixed_values(table["coverage"], float)
            if names[0] == "n" and too_few_repeats(n, np.rint(n * (1 - coverage))).all():
                return  # a lone stream, which has had a warning of its own
            self._rows += len(table)
            self._low += int(has_low_coverage(n, coverage).sum())

    def show(self) -> None:
        if self._low:
            subject = "the row" if self._rows == 1 else f"{self._low:,} of {self._rows:,} rows"
            tell(
                f"warning: {subject} {'has' if self._low == 1 else 'have'} too little coverage to "
                "trust, as most values occur only once"
            )
