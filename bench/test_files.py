"""The whole command on files, against DuckDB and Polars as whole processes."""

import time
from functools import partial

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import csv, json

from bench import peers
from bench.file_peers import programs
from bench.files import BOOK, FILES
from bench.processes import peak_bytes, python
from bench.report import Speed
from bench.workloads import SMALL
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import read


def read_through(path):
    buffer = bytearray(1 << 20)
    with path.open("rb", buffering=0) as file:
        while file.readinto(buffer):
            pass


@pytest.mark.parametrize("name", FILES)
def test_file(name, folder, full, race, report):
    if name == "words" and full and not BOOK.exists():
        pytest.skip("Moby-Dick is not beside this checkout")
    workload, ours, theirs = FILES[name], folder / "ours.csv", folder / "theirs.csv"
    path = workload.file(folder, 1 if full else SMALL)
    command = ["-m", "fastfunc", *workload.arguments(path, ours)]
    python(*command, "--method", "mle")
    plugin, heats = pl.read_csv(ours), {}
    runs = {
        label: partial(python, "-c", code, path, theirs) for label, code in programs(name).items()
    }
    for label, run in runs.items():
        began = time.perf_counter()
        run()
        heats[label] = time.perf_counter() - began
        answer = peers.in_key_order(pl.read_csv(theirs))
        np.testing.assert_allclose(answer, plugin["entropy"], atol=1e-7, err_msg=label)
    print({label: round(seconds, 3) for label, seconds in heats.items()})
    # Each peer's quickest program goes on to the race.
    finalists = {label.split()[0]: runs[label] for label in sorted(heats, key=heats.get)[::-1]}
    calls = {"fastfunc": partial(python, *command), "reading": partial(read_through, path)}
    laps = race(calls | (finalists if full else {}), rounds=3)
    if not full:
        return
    best, peak = min(finalists, key=lambda peer: laps[peer].seconds), peak_bytes(*command)
    times = laps["fastfunc"].seconds, best, laps[best].seconds
    limits = workload.required, workload.goal
    speed = Speed(name, plugin["n"].sum(), *times, *limits, laps["reading"].seconds, peak)
    report.speeds.append(speed)
    assert speed.ratio >= workload.required and peak < 1e9


@pytest.mark.parametrize("name", ["csv", "jsonl"])
def test_a_scanner_against_pyarrow(name, folder, full, race, require):
    """Both give two columns as batches of bytes, on all cores."""
    path, fields = FILES[name].file(folder, 1 if full else SMALL), ("client", "path")
    schema = pa.schema(dict.fromkeys(fields, pa.binary()))

    def ours():
        return [list(block.data.columns) for block in read(path, ReadOptions(fields))]

    def theirs():
        if name == "csv":
            return csv.read_csv(
                path,
                convert_options=csv.ConvertOptions(column_types=schema, include_columns=fields),
            )
        return json.read_json(
            path,
            parse_options=json.ParseOptions(
                explicit_schema=schema, unexpected_field_behavior="ignore"
            ),
        )

    scanner, library = race({"ours": ours, "PyArrow": theirs}, rounds=3).values()
    for place, column in enumerate(library.answer.columns):
        assert pa.chunked_array([batch[place] for batch in scanner.answer]).equals(column)
    require(
        f"`{name}`: speed of our scanner / PyArrow's reader",
        library.seconds / scanner.seconds,
        at_least=1,
    )
