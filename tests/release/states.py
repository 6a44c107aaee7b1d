"""A state for each setting and kind of source that a state can hold.

`python -m tests.release.states FOLDER` writes them there, with the tables that they gave. A state
records the paths of its files, so run it from a folder whose name may be published.
"""

import gzip
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import fastfunc as ff
from tests.read.bundles.helpers import parquet, write, xlsx

PLUG_IN = ("--method", "mle", "--format", "csv")


def _rows(count):
    return [
        (
            f"2024-03-{13 + i // 8}T{i % 8 * 3:02}:30:00Z",
            f"h{i % 3}",
            f"/p/{i * i % 7}",
            200 + i % 2,
        )
        for i in range(count)
    ]


def _text(form, header=""):
    return lambda rows: (header + "".join(form.format(*row) + "\n" for row in rows)).encode()


def _records(rows):
    return [dict(zip(("time", "host", "path", "status"), row, strict=True)) for row in rows]


_csv = _text("{},{},{},{}", "time,host,path,status\n")
_bars = _text("{1}|{2}|{3}")
_docker = _text(r'{{"log":"host={1} path={2}\n","stream":"stdout","time":"{0}"}}')


def _days_first(rows):
    lines = (f"{row[0][8:10]}/03/2024 {row[0][11:19]},{row[2]}\n" for row in rows)
    return ("time,path\n" + "".join(lines)).encode()


def _growing(name, content):
    return lambda rows: {name: content(rows)}


def _in_parts(name, content):
    return lambda rows: {
        name.format(first // 12): content(rows[first : first + 12])
        for first in range(0, len(rows), 12)
    }


# For each state: the files that hold some rows, and the arguments of `fastfunc entropy`.
CASES = {
    "filters": (
        _growing("a.csv", _csv),
        r"a.csv --value page --by host --where status=200 --extract 'path:/p/(?P<page>\d)'",
    ),
    "zone": (
        _growing("a.csv", _csv),
        "a.csv --value path --value host --window 1d --window-zone Asia/Tokyo --na h2",
    ),
    "weights": (
        _growing("a.csv", _csv),
        "a.csv --value path --weight status --window 12h --step 6h",
    ),
    "layout": (_growing("a.log", _bars), "a.log --log-format '$host|$uri|$status' --value uri"),
    "pattern": (_growing("a.log", _bars), r"a.log --pattern '\|(?P<path>[^|]+)\|' --value path"),
    "envelope": (_growing("a.log", _docker), "a.log --value path --by host"),
    "days-first": (_growing("a.csv", _days_first), "a.csv --value path --window 1d"),
    "array": (
        _in_parts("d/{}.json", lambda rows: json.dumps(_records(rows)).encode()),
        "d --value path --by host",
    ),
    "gzip": (
        _in_parts("d/{}.csv.gz", lambda rows: gzip.compress(_csv(rows), mtime=0)),
        "d --value path --by status",
    ),
    "parquet": (
        _in_parts(
            "d/{}.parquet", lambda rows: parquet(path=[r[2] for r in rows], s=[r[3] for r in rows])
        ),
        "d --value path --by s",
    ),
    "sheet": (
        _in_parts(
            "d/{}.xlsx", lambda rows: xlsx(A=[["x"], [1]], B=[["t", "h", "path", "s"], *rows])
        ),
        "d --sheet B --value path",
    ),
}
EARLIER, LATER = _rows(12), _rows(24)


def accumulator():
    return ff.Accumulator().update(["a", "a", None, "b"], by=[7, 7, 8, None], weights=[1, 2, 3, 4])


def record(folder):
    tables, here = {}, Path.cwd()
    for name, (files, arguments) in CASES.items():
        (here / name).mkdir()
        os.chdir(here / name)
        write(files(EARLIER))
        state = folder / f"{name}.state"
        call = [sys.executable, "-m", "fastfunc", "entropy", *shlex.split(arguments), *PLUG_IN]
        tables[name] = subprocess.check_output([*call, "--state", state], text=True)
    accumulator().save(folder / "accumulator.state")
    (folder / "tables.json").write_text(json.dumps(tables, indent=1) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
