"""The columns of `fastfunc diversity`, and its plot."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.orders import tsallis_entropies
from fastfunc.estimate.richness import richnesses
from fastfunc.report.table import entropy_figures
from fastfunc.runtime import arrow

COLUMNS = ("richness", "shannon", "simpson")
PROFILE = "profile"  # a column that is drawn, and not written
_ORDERS = np.linspace(0, 3, 25)


def diversity_figures(estimation: Estimation, streams: Fingerprints, plot: bool) -> dict[str, Any]:
    method, workers = estimation.method, estimation.workers
    # Under `mle`, Simpson's index is the plug-in. Any other method gets the unbiased estimate.
    squares = Estimation("mle" if method.name == "mle" else "jvhw", workers=workers, alpha=2)
    shannon = entropy_figures(estimation, streams)["entropy"]
    found = richnesses(streams, workers), shannon, tsallis_entropies(squares, streams, None)
    figures: dict[str, Any] = dict(zip(COLUMNS, found, strict=True))
    if plot:
        from fastfunc.estimate.profile import hill_profiles

        numbers = arrow.numbers(hill_profiles(streams, workers, _ORDERS).ravel())
        figures[PROFILE] = pa.FixedSizeListArray.from_arrays(numbers, len(_ORDERS))
    return figures


def draw(path: Path, table: Any) -> None:
    from fastfunc.report.entropy_plot import row_names
    from fastfunc.report.formats import with_local_windows
    from fastfunc.report.profile_plot import draw_profiles

    numbers = arrow.fixed_values(arrow.call("list_flatten", table[PROFILE]), np.float64)
    keys = with_local_windows(table).columns[: table.column_names.index("n")]
    names = row_names(keys, np.arange(len(table))) if keys else []
    draw_profiles(path, _ORDERS, numbers.reshape(-1, len(_ORDERS)), names)
