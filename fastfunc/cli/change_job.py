"""The query of `fastfunc changes`, whose table is one of scores."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastfunc.cli.queries import QueryJob
from fastfunc.count.rows import Rows
from fastfunc.count.windows import EARLIEST, LATEST
from fastfunc.estimate.baselines import Scoring
from fastfunc.run.changes import Changes


@dataclass(frozen=True, kw_only=True)
class ChangeJob(QueryJob):
    scoring: Scoring
    tally: Counter[str]  # above 0 once there have been `windows`, and `scored` and `unusual` ones

    @property
    def baseline(self) -> int:
        return self.scoring.baseline

    def table_of(self, rows: Rows, first: int = EARLIEST, stop: int = LATEST) -> Any:
        changes = Changes(self.settings, rows, self.estimation, self.scoring, first, stop)
        scored, unusual = np.count_nonzero(~np.isnan(changes.scores)), changes.unusual.sum()
        self.tally.update(windows=len(changes.scores), scored=int(scored), unusual=int(unusual))
        if self.results.plot is not None:
            from fastfunc.report.changes_plot import draw

            draw(self.results.plot, changes)
        return changes.table()
