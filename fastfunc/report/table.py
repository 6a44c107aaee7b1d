"""From fingerprints and their keys to the table of results that users see."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from fastfunc.api.counts import from_fingerprint
from fastfunc.api.entropies import entropy, renyi
from fastfunc.count.fingerprints import Fingerprints
from fastfunc.errors import DataError, UsageError
from fastfunc.estimate.estimation import (
    checked_order,
    checked_support,
    nats_per_unit,
    real_number,
    require_support,
    warn_if_undersampled,
)
from fastfunc.estimate.method import Method
from fastfunc.estimate.methods import resolve_method
from fastfunc.runtime.arrays import Array, IntArray
from fastfunc.runtime.arrow import numbers
from fastfunc.runtime.scheduler import resolve_workers

WINDOW_TYPE = pa.timestamp("us", "UTC")


@dataclass(frozen=True)
class Estimation:
    """What to estimate for each stream. A bad choice is refused here, before any data is read."""

    method: str | Method = "jvhw"
    base: float | None = None
    support: int | None = None
    alpha: float | None = None
    interval: float | None = None
    workers: int | None = None

    def __post_init__(self) -> None:
        require_support(resolve_method(self.method), self.support)
        checked_support(self.support, from_fingerprint({}))
        nats_per_unit(self.base)
        resolve_workers(self.workers)
        if self.alpha is not None and self.interval is not None:
            raise UsageError("intervals are for Shannon entropy: give alpha or interval, not both")
        if self.alpha is not None:
            checked_order(self.alpha)
        if self.interval is not None and not 0 < real_number(self.interval, "interval") < 1:
            raise UsageError(f"interval must be between 0 and 1, such as 0.95, not {self.interval}")
        if self.alpha is not None or self.interval is not None:
            self._estimates(from_fingerprint([{2: 1}]))  # only the method knows what it offers

    def _estimates(self, streams: Fingerprints) -> dict[str, Array]:
        shared: dict[str, Any] = {
            "method": self.method,
            "base": self.base,
            "support": self.support,
            "workers": self.workers,
        }
        if self.interval is not None:
            from fastfunc.api.intervals import entropy_interval

            found = entropy_interval(streams, self.interval, **shared)
            return {"entropy": found.estimate, "low": found.low, "high": found.high}
        if self.alpha is not None:
            return {"entropy": renyi(streams, self.alpha, **shared)}
        return {"entropy": entropy(streams, **shared)}

    def table(
        self,
        fingerprints: Fingerprints,
        keys: Sequence[tuple[str, Any]] = (),
        starts: IntArray | None = None,
    ) -> Any:
        """An Arrow table with a row per stream: keys, `window`, `n`, `distinct`, `coverage`, ...

        `keys` are names with Arrow columns, and `starts` the windows' starts in microseconds. A
        key that has the name of a result gets `by_` before it.
        """
        streams = fingerprints.labelled(None)
        if self.support is not None and (most := streams.observed.max(initial=0)) > self.support:
            raise DataError(f"support is {self.support}, but a stream has {most} distinct symbols")
        if not keys and starts is None and len(streams) == 1:
            warn_if_undersampled(streams.labelled(()))
        figures = {"n": streams.n, "distinct": streams.distinct, "coverage": streams.coverage}
        results = {} if starts is None else {"window": numbers(starts, WINDOW_TYPE)}
        results |= {name: numbers(v) for name, v in (figures | self._estimates(streams)).items()}
        names: list[str] = []
        for name, _ in keys:
            while name in results or name in names:
                name = f"by_{name}"
            names.append(name)
        columns = [column for _, column in keys]
        return pa.Table.from_arrays([*columns, *results.values()], [*names, *results])
