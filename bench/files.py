"""The seeded workloads of the command: the files, and the arguments that they are read with."""

import gzip
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bench.pages import ROOT
from bench.workloads import addresses, ranks, scaled, urls

LOG_BYTES, TEXT_BYTES, ROWS = 2 * 10**9, 2 * 10**8, 10**7
PATTERN = r"Invalid user (?P<user>\S*) from (?P<client>\S+)"
BOOK = ROOT.parent / "shared" / "data" / "moby_dick.txt"
_START, _WEEK = 1_750_000_000, 7 * 86_400


def _lines(*pieces: pa.Array | str) -> pa.Buffer:
    """Lines made of columns, and of text that they all have."""
    lines = pc.binary_join_element_wise(*pieces, "\n", "")
    return lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()]


def write_log(path: Path, scale: float) -> None:
    """Write a combined access log: 100,000 clients, Zipf(10^4) paths."""
    rng = np.random.default_rng(2015)
    clients, paths = addresses(rng, scaled(100_000, scale)), urls(rng, 10**4)
    agents = pa.array(
        [
            f"Mozilla/5.0 ({system}) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/{release}.0"
            for system in ("X11; Linux x86_64", "Windows NT 10.0; Win64; x64", "Macintosh")
            for release in range(90, 130)
        ]
    )
    size, lines, rows = LOG_BYTES * scale, 0, scaled(50_000, min(scale * 10, 1))
    with path.open("wb") as file:
        while file.tell() < size:
            seconds = pa.array(_START + (lines + np.arange(rows)) // 100, pa.timestamp("s"))
            block = _lines(
                clients.take(rng.integers(0, len(clients), rows)),
                pc.strftime(seconds, ' - - [%d/%b/%Y:%H:%M:%S +0000] "GET '),
                paths.take(ranks(rng, len(paths), rows)),
                pa.array([' HTTP/1.1" 200 ', ' HTTP/1.1" 404 ']).take(rng.binomial(1, 0.05, rows)),
                pa.array(rng.integers(1, 200_000, rows)).cast("string"),
                ' "https://example.com',
                paths.take(ranks(rng, len(paths), rows)),
                '" "',
                agents.take(ranks(rng, len(agents), rows)),
                '"',
            )
            file.write(block)
            lines += rows


def _write_events(path: Path, scale: float) -> None:
    """A week of requests in the order of time, as DuckDB writes the format of the suffix."""
    import duckdb

    rng, rows = np.random.default_rng(2015), scaled(ROWS, scale)
    clients, paths = addresses(rng, scaled(100_000, scale)), urls(rng, 10**4)
    events = {
        "time": pa.array(_START + np.sort(rng.integers(0, _WEEK, rows)), pa.timestamp("s")),
        "client": clients.take(rng.integers(0, len(clients), rows)),
        "path": paths.take(ranks(rng, len(paths), rows)),
        "status": 200 + 204 * rng.binomial(1, 0.05, rows),
        "bytes": rng.integers(1, 200_000, rows),
        "session": rng.choice(rng.integers(0, 2**63, scaled(5 * 10**6, scale)), rows),
    }
    with duckdb.connect() as database:
        database.register("events", pa.table(events))
        database.execute(f"copy events to '{path}' (format {path.suffix[1:].rstrip('l')})")


def _write_gzip(path: Path, scale: float) -> None:
    plain = FILES["csv"].file(path.parent, scale)
    with plain.open("rb") as source, gzip.open(path, "wb", compresslevel=6) as file:
        shutil.copyfileobj(source, file)


def _write_syslog(path: Path, scale: float) -> None:
    """Three messages of a password attack in equal shares, of which one fits `PATTERN`."""
    rng, rows = np.random.default_rng(2015), scaled(ROWS, scale)
    clients = addresses(rng, scaled(100_000, scale))
    users = pa.array([f"user{number:x}" for number in range(10**4)])
    starts = pa.array(["Invalid user ", "Disconnected from invalid user ", "Failed password for "])
    gaps, ends = pa.array([" from ", " ", " from "]), pa.array(["", " [preauth]", " ssh2"])
    with path.open("wb") as file:
        for part in np.array_split(np.arange(rows), rows // 50_000 + 1):
            size, kinds = len(part), rng.integers(0, 3, len(part))
            numbers = (pa.array(rng.integers(1024, 65_536, size)).cast("string") for _ in range(2))
            block = _lines(
                pc.strftime(pa.array(_START + part // 16, pa.timestamp("s")), "%b %d %H:%M:%S"),
                *(" gate sshd[", next(numbers), "]: ", starts.take(kinds)),
                *(users.take(ranks(rng, len(users), size)), gaps.take(kinds)),
                clients.take(rng.integers(0, len(clients), size)),
                *(" port ", next(numbers), ends.take(kinds)),
            )
            file.write(block)


def _write_text(path: Path, scale: float) -> None:
    """Lines drawn from Moby-Dick. The manual stands in for it at sizes that are not timed."""
    book = ROOT / "docs" / "logs.md" if scale < 1 and not BOOK.exists() else BOOK
    lines, rng = pa.array(book.read_text("utf-8").splitlines()), np.random.default_rng(2015)
    with path.open("wb") as file:
        while file.tell() < TEXT_BYTES * scale:
            file.write(_lines(lines.take(rng.integers(0, len(lines), 5000))))


class FileWorkload(NamedTuple):
    name: str
    write: Callable[[Path, float], None]
    flags: tuple[str, ...]
    required: float
    goal: float

    def file(self, folder: Path, scale: float) -> Path:
        if not (path := folder / self.name).exists():
            self.write(path, scale)
        return path

    def arguments(self, path: Path, output: Path) -> list[str]:
        return ["entropy", str(path), *self.flags, "--output", str(output)]


_PATHS = ("--value", "path", "--by", "client")
_USERS = ("--pattern", PATTERN, "--value", "user", "--by", "client")
FILES = {
    "log": FileWorkload("access.log", write_log, _PATHS, 2, 3),
    "csv": FileWorkload("events.csv", _write_events, _PATHS, 2, 3),
    "jsonl": FileWorkload("events.jsonl", _write_events, _PATHS, 2, 3),
    "parquet": FileWorkload("events.parquet", _write_events, _PATHS, 1.5, 3),
    "gzip": FileWorkload("events.csv.gz", _write_gzip, _PATHS, 1.25, 2),
    "windows": FileWorkload(
        "events.csv", _write_events, ("--value", "client", "--window", "5m"), 2, 3
    ),
    "distinct": FileWorkload("events.csv", _write_events, ("--value", "session"), 1.25, 2),
    "pattern": FileWorkload("auth.log", _write_syslog, _USERS, 1.25, 2),
    "words": FileWorkload("book.txt", _write_text, ("--value", "word"), 3, 5),
}
