"""Scenes for the commands and the formats of their files."""

import io
import json
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from fastfunc.cli.app import build_app
from fastfunc.count.windows import Windows
from fastfunc.follow.clock import Clock
from fastfunc.read.layouts import BUILT_IN
from fastfunc.read.reading import BLOCK_BYTES
from tests.runtime.scenes.recording import note

_ROWS = [
    {"time": 1_700_000_000 + 600 * row, "key": f"k{row % 3}", "value": f"é{row % 7}", "n": row % 4}
    for row in range(120)
]
_JSON = [json.dumps(row) for row in _ROWS]
_QUERY = "--value value --by key --weight n"
# A file's lines, and how to read it.
_TEXTS = {
    "access": ([BUILT_IN["access"].sample], "--value path --by client"),
    "csv": ([",".join(_ROWS[0]), *(",".join(map(str, row.values())) for row in _ROWS)], _QUERY),
    "jsonl": (_JSON, _QUERY),
    "syslog": (
        ["Mar  1 10:00:07 host sshd[1]: Invalid user a"],
        "--value message --window 1h --year 2025",
    ),
    "logfmt": ([" ".join(f"{k}={v}" for k, v in row.items()) for row in _ROWS], _QUERY),
    "json": (["[", ",\n".join(_JSON), "]"], _QUERY),
    "text": (["Call me Ishmael.", "Déjà vu à İzmir."], "--value word"),
}


def _run(line: str) -> None:
    with redirect_stdout(output := io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)):
        build_app()(line.split(), standalone_mode=False)
    note(output.buffer.getvalue())


def _write(name: str, encoding: str = "utf-8") -> None:
    Path(name).write_text("\n".join(_TEXTS[name][0]) + "\n", encoding)


def _scan(name: str) -> None:
    _write(name)
    _run(f"fields {name} --input-format {name}")


def _count(name: str) -> None:
    _write(name)
    _run(f"entropy {name} {_TEXTS[name][1]}")
    _run(f"entropy {name} {_TEXTS[name][1]} --state state")
    _run(f"mi {name}" if name != "text" else "entropy text --value char")


def _odd_texts() -> None:
    for encoding in ("latin-1", "utf-16"):
        _write("csv", encoding)
        _run(f"entropy csv {_QUERY}")
        _run(rf"entropy csv {_QUERY} --where value~\w")
    # More than one block, with a quote where it might be cut.
    Path("long").write_text("key,value\n" + f'a,"{"b" * 1000}"\n' * (BLOCK_BYTES // 900))
    _run("entropy long --value value")
    # A record that breaks off, and an envelope.
    Path("broken").write_text(f'[{_JSON[0]},\n{{"key": "k\n{_JSON[1]}]')
    _run("entropy broken --value key")
    line = {"log": _JSON[0] + "\n", "stream": "stdout", "time": "2025-03-01T10:00:07Z"}
    Path("docker").write_text((json.dumps(line) + "\n") * 9)
    _run("entropy docker --value key")
    _write("csv")
    _run("entropy csv --value n --by key --where n>0")
    _run("entropy csv --value n --window 1h")
    _write("syslog")
    _run(r"entropy syslog --pattern user\s(?P<user>\S+) --value user")
    _run(r"entropy syslog --extract message:user\s(?P<user>\S+) --value user --where pid>0")


def _typed() -> None:
    from pyarrow import feather, parquet

    table = pa.Table.from_pylist(_ROWS)
    table = table.append_column("narrow", table["n"].cast(pa.int32()))
    table = table.append_column("coded", table["key"].dictionary_encode())
    for name, write in (("parquet", parquet.write_table), ("arrow", feather.write_feather)):
        write(table, name)
        _run(f"entropy {name} {_QUERY} --window 1h")
        _run(f"entropy {name} --value narrow --value n --by coded")
        _run(f"mi {name}")


def _commands() -> None:
    _write("csv")
    Path("counts").write_text("site,a,b\nnorth,1,2\nsouth,3,0\n")
    for line in (
        f"entropy csv {_QUERY} --window 2h --step 1h --interval 0.9 --output out.parquet",
        f"entropy csv {_QUERY} --window 1d --window-zone Europe/Paris --top 3 --state first",
        "entropy csv --value value --value key --format jsonl",
        "entropy counts --counts",
        "entropy counts --counts --streams columns",
        "merge first --state merged",
        "diversity csv --value value",
        "changes csv --value value --by key --window 1h --all",
        "strings csv --value value --length 2",
        "strings csv --value value --bytes",
        "rate csv --value value --memory 2 --by key --all",
        "tree csv --weight n",
    ):
        _run(line)


def _live() -> None:
    """What only --follow runs. The command itself would never end."""
    note(Clock(Windows(1, 1), 0).readings(np.arange(3)))


SCENES: list[Callable[[], None]] = [
    *(partial(scene, name) for scene in (_scan, _count) for name in _TEXTS),
    *(_commands, _odd_texts, _typed, _live),
]
