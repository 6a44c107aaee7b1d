"""Logs, and events planted in them, for measuring `changes`.

A log is a list of windows, each an array with a row for each line: its client and its path.
"""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa

from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import read

HOUR = 3_600_000_000
NEW = 1 << 40  # no line of a log has a label this large
# The columns in which an attack has one label, NEW, on all of its lines.
CULPRITS = {"scan": ["client"], "flood": ["path"], "hammering": ["client", "path"]}
Log = list[np.ndarray]
Event = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def read_log(path: Path, fields: tuple[str, str], span: int, **options) -> Log:
    wanted = ReadOptions(fields, **{"time": "time"} | options)
    batches = [block.data for block in read(path, wanted)]
    cells = [pa.concat_arrays([batch.columns[at] for batch in batches]) for at in range(2)]
    labels = [column.dictionary_encode().indices.fill_null(-1).to_numpy() for column in cells]
    lines, windows = np.column_stack(labels), np.concatenate([own.times for own in batches]) // span
    whole = (lines >= 0).all(axis=1)
    return [lines[whole & (windows == window)] for window in np.unique(windows[whole])]


def simulated_log(population: Path, visits: bool, seed: int) -> Log:
    """Ten days by the hour, with 5 lines at night and 3,000 at noon, and real frequencies of paths.

    The clients are 2,000 regulars. With `visits`, each comes for five lines on average.
    """
    rng = np.random.default_rng(seed)
    counts, symbols = np.array(json.loads(population.read_text())["fingerprint"]).T
    shares = [1 / np.arange(10, 2010), np.repeat(counts, symbols)]
    daylight = (1 - np.cos(np.arange(240) * np.pi / 12)) / 2
    log = []
    for size in np.maximum(5 * 600**daylight * rng.lognormal(0, 0.2, 240), 5).astype(int):
        clients, paths = (rng.choice(len(own), size, p=own / own.sum()) for own in shares)
        if visits:
            clients = np.repeat(clients, rng.geometric(1 / 5, size))[:size]
        log.append(np.column_stack([clients, paths]))
    return log


def attack(kind: str, times: float) -> Event:
    """Add so many times a window's lines."""

    def planted(lines: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        size = max(round(times * len(lines)), 1)
        one, many = np.full(size, NEW), NEW + 1 + rng.integers(0, 10 * size, size)
        added = [one if name in CULPRITS[kind] else many for name in ("client", "path")]
        return np.concatenate([lines, np.column_stack(added)])

    return planted


def untouched(lines: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return lines


def thinned(lines: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.permutation(lines)[: max(len(lines) // 4, 1)]
