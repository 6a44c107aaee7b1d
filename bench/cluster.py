"""More distinct pairs than a worker can hold: `fastfunc.dask.summarize` beside Dask's groupby.

    python -m bench.cluster [--rows N]

At the full size it rewrites the figures in docs/dask.md. It needs about 8 GB of free disk.
"""

import argparse
import math
import re
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import dask.dataframe as dd
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from distributed import Client, KilledWorker

import fastfunc as ff
from bench.pages import machine, markdown_table, replace_block
from fastfunc.dask.connecting import local_cluster
from fastfunc.dask.messages import tables_in
from fastfunc.dask.stages import Stages
from fastfunc.estimate.estimation import Estimation
from fastfunc.read.blocks import Batch
from fastfunc.run.query import Query
from fastfunc.run.results import Summary

ROWS, FILE_ROWS, KEYS = 200_000_000, 2_000_000, 1000
MEMORY_LIMIT, LEAST_LIMIT = 2 * 10**9, 10**9
PAIR_BYTES = 24  # a key, a symbol and a count
# The share of the rows that belong to pairs seen so many times.
SHARES = {1: 0.65, 2: 0.2, 1000: 0.15}
PATIENCE_SECONDS, PAUSE_SECONDS = 600, 30
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


class Data:
    """Rows whose fingerprints are known by construction. One key has half of the pairs."""

    def __init__(self, folder: Path, rows: int) -> None:
        self.folder, self.counts = folder, np.array([*SHARES])
        pairs = np.array([int(rows * share) // count for count, share in SHARES.items()])
        pairs[0] += rows - pairs @ self.counts
        self.rows, self.pairs = rows, int(pairs.sum())
        self._first_pairs = np.cumsum([0, *pairs])
        self._first_rows = np.cumsum([0, *pairs * self.counts])
        # Smaller runs have smaller files, to go with their smaller limit.
        self.files = max(-(-rows // FILE_ROWS), min(rows // 500_000, 50), 2)

    def _columns(self, pairs: np.ndarray) -> dict[str, np.ndarray]:
        symbols = pairs.astype(np.uint64) * _SCRAMBLE  # odd, so no two are equal
        draws = (symbols >> np.uint64(32)).astype(np.int64)
        keys = np.maximum(draws % (2 * KEYS) - KEYS, 0)
        return {"key": keys, "symbol": symbols.view(np.int64), "common": draws // 4096 % 10}

    def write(self) -> None:
        stride = int(self.rows * 0.618)
        while math.gcd(stride, self.rows) != 1:
            stride += 1
        for file in range(self.files):
            rows = np.arange(self.rows * file // self.files, self.rows * (file + 1) // self.files)
            places = np.random.default_rng(file).permutation(rows * stride % self.rows)
            kinds = np.searchsorted(self._first_rows, places, side="right") - 1
            within = (places - self._first_rows[kinds]) // self.counts[kinds]
            table = pa.table(self._columns(self._first_pairs[kinds] + within))
            path = self.folder / f"{file:04}.parquet"
            pq.write_table(table, path, use_dictionary=["key", "common"])

    def frame(self) -> Any:
        return dd.read_parquet(self.folder, split_row_groups=False)

    def fingerprints(self) -> Any:
        """Of the keys that have a row, in order."""
        found = np.zeros((len(SHARES), KEYS), np.int64)
        for kind, own in enumerate(found):
            first, last = self._first_pairs[kind : kind + 2]
            for start in range(first, last, FILE_ROWS):
                keys = self._columns(np.arange(start, min(start + FILE_ROWS, last)))["key"]
                own += np.bincount(keys, minlength=KEYS)
        rows = [dict(zip(SHARES, key.tolist(), strict=True)) for key in found.T if key.any()]
        return ff.from_fingerprint(rows)


class Run(NamedTuple):
    seconds: float
    peak: int
    spilled: int
    trouble: str  # empty if it finished with no worker lost
    answer: Any


def ours(frame: Any, value: str = "symbol") -> Any:
    return ff.dask.summarize(frame, value, by="key")


def per_row(frame: Any) -> Any:
    """As many rows but hardly any pairs."""
    return ours(frame, "common")


def groupby(frame: Any) -> Any:
    """The sizes stay on the workers: only their number and their sum come back."""
    sizes = frame.groupby(["key", "symbol"], sort=False).size(split_out=frame.npartitions)
    return sizes.map_partitions(lambda part: part.agg(["size", "sum"]), meta=(None, "int64"))


def _worker_figures(dask_worker: Any) -> tuple[int, int]:
    peak = re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    written = dask_worker.data.cumulative_metrics.get(("disk-write", "bytes"), 0)
    return int(peak[0]) * 1024, int(written)


def _outcome(client: Any, future: Any) -> tuple[Any, str]:
    """A worker that is near its limit pauses, and may never go on."""
    paused = 0
    for _ in range(PATIENCE_SECONDS):
        try:
            return future.result(timeout=1), ""
        except KilledWorker:
            return None, "failed: workers ran out of memory"
        except TimeoutError:
            states = [worker["status"] for worker in client.scheduler_info()["workers"].values()]
            paused = paused + 1 if "paused" in states else 0
            if paused == PAUSE_SECONDS:
                return None, f"stopped: a worker was out of memory for {PAUSE_SECONDS} s"
    return None, "stopped unfinished"


def measure(job: Callable[[Any], Any], data: Data, client: Any) -> Run:
    """On workers that have run the job only on a few rows, to load its code."""
    frame = data.frame()
    job(frame.partitions[:4].map_partitions(lambda part: part.head(100_000))).compute()
    workers, began = set(client.nthreads()), time.perf_counter()
    answer, trouble = _outcome(client, client.compute(job(frame)))
    seconds = time.perf_counter() - began
    if not trouble and set(client.nthreads()) != workers:
        trouble = "a worker was restarted"
    figures = client.run(_worker_figures, on_error="ignore").values()
    peak, spilled = max((f[0] for f in figures), default=0), sum(f[1] for f in figures)
    return Run(seconds, peak, spilled, trouble, answer)


def check(job: Callable[[Any], Any], answer: Any, data: Data, truth: Any) -> None:
    if job is groupby:
        assert answer is None or (answer["size"].sum(), answer["sum"].sum()) == (
            data.pairs,
            data.rows,
        )
        return
    assert answer is not None, "fastfunc did not finish"
    np.testing.assert_array_equal(answer["n"], truth.n)
    if job is ours:
        np.testing.assert_array_equal(answer["distinct"], truth.distinct)
        np.testing.assert_array_equal(answer["entropy"], ff.entropy(truth))


def results(data: Data, limit: int, runs: dict[tuple[Any, int], Run]) -> str:
    names = {ours: "`fastfunc.dask.summarize`", groupby: "`groupby().size()`"}
    rows = [
        (
            workers,
            names[job],
            f"{run.seconds:.1f} s" + (f" ({run.trouble})" if run.trouble else ""),
            "over " * (run.answer is None) + f"{run.seconds / runs[ours, workers].seconds:.2f}",
            f"{run.peak / 1e9:.2f} GB",
            f"{run.spilled / 1e9:.2f} GB",
        )
        for (job, workers), run in runs.items()
        if job in names
    ]
    header = ("Workers", "Job", "Time", "Time / fastfunc's", "Peak of a worker", "Spilled")
    return (
        f"{data.rows:,} rows in {data.files} Parquet files hold {data.pairs:,} distinct pairs, "
        f"or {data.pairs * PAIR_BYTES / 1e9:.1f} GB with their counts. A worker has one thread "
        f"and a limit of {limit / 1e9:.1f} GB.\n\n{markdown_table(header, rows)}\n\n"
        f"{machine('dask', 'pandas', 'pyarrow')}"
    )


def projection(data: Data, runs: dict[tuple[Any, int], Run]) -> str:
    first = pq.read_table(min(data.folder.iterdir()))
    query, batch = Query("symbol", ("key",)), Batch(len(first), (), (first["symbol"], first["key"]))
    messages = Stages(query, Summary(Estimation()), data.files).send(query.rows(batch))
    sent = sum(map(len, tables_in(messages)))
    share, size = sent / len(first), sum(map(len, messages["body"])) / sent
    row = runs[per_row, 1].seconds / data.rows
    pair = (runs[ours, 1].seconds / data.rows - row) / share
    stored = sum(path.stat().st_size for path in data.folder.iterdir()) / data.rows
    graph = ours(data.frame()).optimize(fuse=False).__dask_graph__()
    tasks = round(len(graph) / data.files)
    rows, machines, cores, partitions = 1e12, 100, 1600, 50_000
    moved, read, pairs = rows * share * size / machines, rows * stored / machines, rows * share
    costs = [
        ("Cores: rows", f"10^12 × {row * 1e9:.0f} ns / 1,600", rows * row / cores),
        ("Cores: pairs", f"{share:.2f}·10^12 × {pair * 1e9:.0f} ns / 1,600", pairs * pair / cores),
        ("Cores: messages", "50,000² × 0.1 ms / 1,600", partitions**2 * 1e-4 / cores),
        ("Network: input", f"{read / 1e9:.0f} GB / 1.25 GB/s", read / 1.25e9),
        ("Network: shuffle", f"{moved / 1e9:.0f} GB / 1.25 GB/s", moved / 1.25e9),
        ("Disk: shuffle, written and read", f"2 × {moved / 1e9:.0f} GB / 1 GB/s", 2 * moved / 1e9),
        ("Scheduler", f"50,000 × {tasks} tasks × 1 ms", partitions * tasks * 1e-3),
    ]  # fmt: skip
    totals: dict[str, float] = {}
    for name, _, seconds in costs:
        totals[name.split(":")[0]] = totals.get(name.split(":")[0], 0) + seconds
    busiest = max(totals, key=totals.__getitem__)
    table = markdown_table(
        ("Resource", "Work", "Time"), [(*cost[:2], f"{cost[2]:,.0f} s") for cost in costs]
    )
    return (
        f"On one worker a row costs {row * 1e9:.0f} ns, from the same files with a column of ten "
        f"values. The rest of the time above is {pair * 1e9:.0f} ns for each pair that a partition "
        f"sends. A row gives {share:.2f} such pairs, of {size:.0f} bytes each.\n\n{table}\n\n"
        f"If all of these overlap, the job takes {totals[busiest] / 60:.0f} minutes, limited by "
        f"the {busiest.lower()}. If none do, it takes {sum(totals.values()) / 60:.0f} minutes."
    )


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=ROWS)
    rows = parser.parse_args(arguments).rows
    limit, runs = max(MEMORY_LIMIT * rows // ROWS, LEAST_LIMIT), {}
    with tempfile.TemporaryDirectory(prefix="fastfunc-bench-") as folder:
        data = Data(Path(folder, "rows"), rows)
        data.folder.mkdir()
        data.write()
        truth = data.fingerprints()
        for job, workers in [(per_row, 1), (ours, 1), (groupby, 1), (ours, 2), (groupby, 2)]:
            with (
                local_cluster(workers, memory_limit=limit, local_directory=folder) as cluster,
                Client(cluster) as client,
            ):
                run = runs[job, workers] = measure(job, data, client)
            check(job, run.answer, data, truth)
            print(f"{job.__name__} on {workers}: {run[:4]}", flush=True)
        blocks = {"results": results(data, limit, runs), "projection": projection(data, runs)}
    for name, text in blocks.items():
        print(f"\n{text}")
        if rows == ROWS:
            replace_block("docs/dask.md", name, text)
    peers = {workers: runs[groupby, workers] for workers in (1, 2)}
    slower = any(
        peer.answer is not None and runs[ours, workers].seconds > peer.seconds
        for workers, peer in peers.items()
    )
    return int(rows == ROWS and slower)


if __name__ == "__main__":
    sys.exit(main())
