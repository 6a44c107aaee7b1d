"""DuckDB and Polars on the file workloads: programs that take a file, and write a CSV of g and h.

A program is one way to get the samples, joined to one way to get their entropy.
"""

import math

from bench.files import PATTERN

_WORD = r"\p{L}+(?:['’]\p{L}+)*"
_SQL_WORD = _WORD.replace("'", "''")
_DUCKDB = """
import sys, duckdb
duckdb.sql({query!r}.replace("FILE", repr(sys.argv[1]))).write_csv(sys.argv[2])
"""
_POLARS = """
import sys, polars as pl
FILE, g, x, line = sys.argv[1], pl.col("g"), pl.col("x"), pl.col("line")
{query}.sink_csv(sys.argv[2])
"""

_LOG_COLUMNS = {f"c{place}": "varchar" for place in range(10)}
_SQL_LINES = (
    "read_csv(FILE, header=false, auto_detect=false, delim=chr(1), quote='', escape='', "
    "columns={'line': 'varchar'})"
)
_SQL_PATHS = "select client as g, path as x from "
# A query for g and x; or for g, x and a count c, whose rows need not be distinct.
_SQL_SAMPLES = {
    "log": {
        "": "select c0 as g, split_part(c5, ' ', 2) as x from read_csv(FILE, delim=' ', "
        f"quote='\"', header=false, auto_detect=false, columns={_LOG_COLUMNS})"
    },
    "csv": {"": _SQL_PATHS + "read_csv(FILE)"},
    "gzip": {"": _SQL_PATHS + "read_csv(FILE)"},
    "jsonl": {"": _SQL_PATHS + "read_ndjson(FILE, columns={client: 'varchar', path: 'varchar'})"},
    "parquet": {"": _SQL_PATHS + "read_parquet(FILE)"},
    "windows": {"": "select epoch_us(time) // 300000000 as g, client as x from read_csv(FILE)"},
    "distinct": {"": "select session as x from read_csv(FILE)"},
    "pattern": {
        "": f"select unnest(regexp_extract(line, '{PATTERN}', ['x', 'g'])) from {_SQL_LINES} "
        "where contains(line, 'Invalid user ')"
    },
    "words": {
        "": f"select unnest(regexp_extract_all(lower(line), '{_SQL_WORD}')) as x from {_SQL_LINES}",
        "tokens": f"select unnest(regexp_extract_all(lower(t), '{_SQL_WORD}')) as x, c from "
        "(select t, count(*) as c from (select unnest(string_split(line, ' ')) as t "
        f"from {_SQL_LINES}) group by t)",
    },
}
_LINES = 'pl.scan_lines(FILE, name="line")'
_PATHS = '.select(g="client", x="path")'
_WORDS = f".str.to_lowercase().str.extract_all({_WORD!r})"
_POLARS_SAMPLES = {
    "log": {
        "": 'pl.scan_csv(FILE, separator=" ", has_header=False, infer_schema=False)'
        '.select(g=pl.nth(0), x=pl.nth(5).str.split_exact(" ", 1).struct[1])'
    },
    "csv": {"": "pl.scan_csv(FILE)" + _PATHS},
    "gzip": {"": "pl.scan_csv(FILE)" + _PATHS},
    "jsonl": {"": "pl.scan_ndjson(FILE)" + _PATHS},
    "parquet": {"": "pl.scan_parquet(FILE)" + _PATHS},
    "windows": {
        "": 'pl.scan_csv(FILE).select(g=pl.col("time").str.to_datetime("%Y-%m-%d %H:%M:%S")'
        '.dt.truncate("5m"), x="client")'
    },
    "distinct": {"": 'pl.scan_csv(FILE).select(x="session")'},
    "pattern": {
        "": f'{_LINES}.filter(line.str.contains("Invalid user ", literal=True))'
        f'.select(line.str.extract_groups({PATTERN!r})).unnest("line").select(g="client", x="user")'
    },
    "words": {
        "": f'{_LINES}.select(x=line{_WORDS}).explode("x").drop_nulls()',
        "tokens": f'{_LINES}.select(line.str.split(" ")).explode("line").group_by("line").len("c")'
        f'.select("c", x=line{_WORDS}).explode("x").drop_nulls()',
    },
}


def programs(workload: str) -> dict[str, str]:
    """Each by a name whose first word is the peer's."""
    keyed, found = workload not in ("distinct", "words"), {}
    key, grouping = ("g, ", " group by g") if keyed else ("", "")
    of_totals = f"select {key}ln(sum(c)) - sum(c * ln(c)) / sum(c) as h from"
    each = 'group_by("g").agg' if keyed else "select"
    pairs = f"group_by({'g, ' * keyed}x)"
    for way, samples in _SQL_SAMPLES[workload].items():
        total = "sum(c)" if way else "count(*)"
        totals = f"select {key}{total} as c from ({samples}) group by {key}x"
        found[f"DuckDB {way or 'pairs'}"] = _DUCKDB.format(
            query=f"{of_totals} ({totals}){grouping}"
        )
        if not way:
            direct = f"select {key}entropy(x) * {math.log(2)} as h from ({samples}){grouping}"
            found["DuckDB entropy"] = _DUCKDB.format(query=direct)
    for way, samples in _POLARS_SAMPLES[workload].items():
        total = 'pl.sum("c")' if way else "pl.len()"
        totals = f"{samples}.{pairs}.agg(c={total})"
        found[f"Polars {way or 'pairs'}"] = _POLARS.format(
            query=f'{totals}.{each}(h=pl.col("c").entropy())'
        )
        if not way:
            direct = f"{samples}.{each}(h=x.unique_counts().entropy())"
            found["Polars unique_counts"] = _POLARS.format(query=direct)
    return found
