"""One line on how many of the rows written have too little coverage to trust."""

from typing import Any

import numpy as np

from fastfunc.estimate.undersampling import has_low_coverage
from fastfunc.report.messages import tell
from fastfunc.report.table import has_own_warning, is_key
from fastfunc.runtime.arrow import fixed_values


class CoverageReport:
    def __init__(self) -> None:
        self._rows = self._low = 0

    def add(self, table: Any) -> None:
        has_coverage = "coverage" in table.column_names and not is_key(table.field("coverage"))
        if has_coverage and not has_own_warning(table):
            n, coverage = fixed_values(table["n"], np.int64), fixed_values(table["coverage"], float)
            self._rows += len(table)
            self._low += int(has_low_coverage(n, coverage).sum())

    def show(self) -> None:
        if self._low:
            subject = "the row" if self._rows == 1 else f"{self._low:,} of {self._rows:,} rows"
            tell(
                f"warning: {subject} {'has' if self._low == 1 else 'have'} too little coverage to "
                "trust, as most values occur only once"
            )
