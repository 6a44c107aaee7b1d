"""The figures of a benchmark run, as the tables of docs/benchmarks.md."""

from dataclasses import dataclass, field
from typing import NamedTuple

from bench.pages import machine, markdown_table, replace_block, table_rows

PAGE = "docs/benchmarks.md"
SPEED_HEADER = [
    "Workload",
    "ns a sample",
    "Fastest peer, ns",
    "Ratio",
    "Required / goal",
    "× reading",
    "Peak MB",
]
LIMIT_HEADER = ["What", "Measured", "Limit"]


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


class Limit(NamedTuple):
    what: str
    value: float
    at_least: float | None
    at_most: float | None

    @property
    def holds(self) -> bool:
        if self.at_least is not None:
            return self.value >= self.at_least
        return self.at_most is None or self.value <= self.at_most

    def row(self) -> list[str]:
        if self.at_least is not None:
            wanted = f"≥ {self.at_least:g}"
        else:
            wanted = "" if self.at_most is None else f"≤ {self.at_most:g}"
        return [self.what, figure(self.value) + ("" if self.holds else " (missed)"), wanted]


class Speed(NamedTuple):
    workload: str
    samples: int
    seconds: float
    peer: str
    peer_seconds: float
    required: float
    goal: float
    reading_seconds: float
    peak_bytes: int

    @property
    def ratio(self) -> float:
        return self.peer_seconds / self.seconds

    def row(self) -> list[str]:
        return [
            f"`{self.workload}`",
            figure(self.seconds / self.samples * 1e9),
            f"{self.peer}, {figure(self.peer_seconds / self.samples * 1e9)}",
            f"**{figure(self.ratio)}**",
            f"{self.required:g} / {self.goal:g}",
            figure(self.seconds / self.reading_seconds),
            figure(self.peak_bytes / 1e6),
        ]


@dataclass
class Report:
    speeds: list[Speed] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)

    def _tables(self) -> dict[str, tuple[list[str], list[list[str]]]]:
        return {
            "speed": (SPEED_HEADER, [speed.row() for speed in self.speeds]),
            "limits": (LIMIT_HEADER, [limit.row() for limit in self.limits]),
        }

    def __str__(self) -> str:
        return "".join(f"\n\n{markdown_table(*table)}" for table in self._tables().values())

    def write(self, partial: bool) -> None:
        """A partial run replaces its own rows, and keeps the others."""
        hardware = machine("pyarrow", "polars", "duckdb", "chdb", "scipy")
        for name, (header, rows) in self._tables().items():
            kept = table_rows(PAGE, name) if partial else []
            table = markdown_table(header, {row[0]: row for row in kept + rows}.values())
            replace_block(PAGE, name, f"{table}\n\n{hardware}" if name == "speed" else table)
