"""The table of unusual windows, for `fastfunc changes` and `changes`."""

from typing import Any

import numpy as np

from fastfunc.count.rows import Rows
from fastfunc.count.series import Series, joint_codes, series_of
from fastfunc.encode.codes import numbered
from fastfunc.encode.spelling import texts_of
from fastfunc.estimate.baselines import Scoring, fit_baselines, usual_totals
from fastfunc.estimate.estimation import Estimation, support_for
from fastfunc.estimate.orders import renyi_entropies
from fastfunc.report.table import FIELD, keyed_table
from fastfunc.run.query import Query
from fastfunc.run.results import field_column, stream_names
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, IntArray, offsets_of, places_of, run_positions, run_sums

COLUMNS = ("n", "entropy", "expected", "score", "new", "top", "top_share", "usual_share")


class Scores:
    """The analysis of `changes`. It remembers what its tables have held, for the exit status."""

    def __init__(self, estimation: Estimation, scoring: Scoring) -> None:
        self._estimation, self._scoring, self.baseline = estimation, scoring, scoring.baseline
        self.has_windows = self.has_scores = self.has_unusual = False
        self.latest: Changes | None = None

    def table(self, query: Query, rows: Rows, first: int, stop: int) -> Any:
        estimation = self._estimation.within(rows.symbols.possible())
        changes = self.latest = Changes(query, rows, estimation, self._scoring, first, stop)
        self.has_windows |= len(changes.scores) > 0
        self.has_scores |= not np.isnan(changes.scores).all()
        self.has_unusual |= bool(changes.unusual.any())
        return changes.table()


class Changes:
    """The scores of a query's windows from `first` to before `stop`. Earlier ones are baseline."""

    def __init__(
        self,
        query: Query,
        rows: Rows,
        estimation: Estimation,
        scoring: Scoring,
        first: int,
        stop: int,
    ) -> None:
        assert query.windows is not None
        self.query, self.estimation, self.scoring = query, estimation, scoring
        series = self.series = series_of(rows, query.windows, estimation.workers)
        streams = series.counted.fingerprints
        sizes = support_for(estimation.support, streams, lambda stream: "a window")
        nats = renyi_entropies(estimation, streams, sizes)
        self.fitted = fit_baselines(series, nats, scoring.baseline, estimation.workers)
        self.scores = self.fitted.scores(streams)
        self._due = (first <= series.numbers) & (series.numbers < stop)
        self.unusual = self._due & (np.abs(self.scores) > scoring.threshold)
        if query.more_values and self.unusual.any():  # then every field of that window is shown
            labels = [key.labels for key in series.counted.keys[:-1]]
            moments = joint_codes([*labels, series.numbers], len(nats))
            self.unusual = np.bincount(moments, self.unusual)[moments] > 0

    def table(self) -> Any:
        wanted = self._due if self.scoring.every else self.unusual
        counted, workers = self.series.counted, self.estimation.workers
        windows = np.flatnonzero(wanted)
        windows = windows[places_of(counted.take(windows).ranks(workers))]
        keys, places = stream_names(self.query, counted := counted.take(windows))
        places.setdefault(FIELD, field_column(self.query, np.zeros(len(windows), np.int64)))
        unit, unscored = self.estimation.unit, np.isnan(self.scores[windows])
        usual = usual_totals(self.series, self.fitted, self.scoring.baseline, wanted, workers)
        new, top, top_share, usual_share = _explained(self.series, windows, *usual)
        figures = [self.fitted.levels[windows] / unit, self.scores[windows], new]
        figures += top_share, usual_share
        columns = [arrow.numbers(column, absent=unscored) for column in figures]
        columns.insert(3, arrow.take(top, np.where(unscored, -1, np.arange(len(top)))))
        columns[:0] = counted.fingerprints.sizes, self.fitted.entropies[windows] / unit
        flags = {"unusual": self.unusual[windows]} if self.scoring.every else {}
        return keyed_table(keys, places | dict(zip(COLUMNS, columns, strict=True)) | flags)


def _explained(
    series: Series, windows: IntArray, usual: IntArray, usual_sizes: IntArray
) -> tuple[Array, Any, Array, Array]:
    """The columns `new`, `top`, `top_share` and `usual_share`, for these windows."""
    lengths, sizes = np.diff(series.offsets)[windows], series.counted.fingerprints.sizes[windows]
    pairs, offsets = run_positions(series.offsets[windows], lengths), offsets_of(lengths)
    owners = np.arange(len(windows)).repeat(lengths)
    totals, usual = series.totals[pairs], usual[pairs]
    shares, before = totals / sizes[owners], usual / np.maximum(usual_sizes[windows], 1)[owners]
    rises = shares - before
    tied = np.flatnonzero(rises == np.maximum.reduceat(rises, offsets[:-1])[owners])
    # Labels depend on the order of reading, so a tie goes to the symbol that sorts first.
    places, codes = numbered(series.codes[pairs[tied]])
    names = texts_of(series.alphabet, series.alphabet.labels[codes])
    ranks = places_of(arrow.fixed_values(arrow.call("sort_indices", names), np.int64))[places]
    best = np.lexsort((ranks, owners[tied]))[offsets_of(np.bincount(owners[tied]))[:-1]]
    top = tied[best]
    new = run_sums(totals * (usual == 0), offsets) / sizes
    return new, arrow.take(names, places[best]), shares[top], before[top]
