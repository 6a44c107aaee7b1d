"""What each release offered is still offered. The files `interface-*.json` never change."""

import json
from pathlib import Path

import pytest

import fastfunc as ff
from tests.release import interface


@pytest.fixture(params=["0.1.0", "57f2157"])
def release(request):
    return json.loads((Path(__file__).parent / f"interface-{request.param}.json").read_text())


def test_every_name_stays(release):
    assert set(release["names"]) <= set(ff.__all__)
    assert all(hasattr(ff, name) for name in release["names"])


def test_every_call_still_binds_as_it_did(release):
    current = interface.signatures()
    for name, released in release["signatures"].items():
        positional = [p for p in released if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert current[name][: len(positional)] == positional, name
        assert [p for p in released if p not in current[name]] == [], name
        assert [p for p in current[name] if p not in released and p[2] == "required"] == [], name


def test_every_flag_stays(release):
    current = interface.flags()
    for command, released in release["flags"].items():
        for flag, then in released.items():
            now = current[command][flag]  # a flag may come to repeat, but not cease to
            assert now == then | {"repeats": then["repeats"] or now["repeats"]}, (command, flag)
        assert not any(current[command][f]["required"] for f in current[command].keys() - released)


FIGURES = "n,distinct,coverage"


@pytest.mark.parametrize(
    ("call", "header"),
    [
        ("entropy t.csv --value v", f"{FIGURES},entropy"),
        ("entropy t.csv --value v --by n --window 1h", f"by_n,window,{FIGURES},entropy"),
        ("entropy t.csv --value v --interval 0.9", f"{FIGURES},entropy,low,high"),
        ("entropy t.csv --counts", f"time,{FIGURES},entropy"),
        ("rate t.csv --value v --memory 1 --by n", f"n_key,memory,{FIGURES},rate"),
        ("entropy t.csv --value v --value n", f"field,{FIGURES},entropy"),
        ("diversity t.csv --value v", f"{FIGURES},richness,shannon,simpson"),
        ("strings t.csv --value v", f"v,count,{FIGURES},entropy"),
        ("fields t.csv", "format,field,values"),
        (
            "changes t.csv --value v --window 1h",
            "window,field,n,entropy,expected,score,new,top,top_share,usual_share",
        ),
        ("mi t.csv", "x,y,n,mi"),
        ("tree t.csv", "x,y,mi"),
        ("methods", "method,needs_support,alpha,summary"),
    ],
)
def test_every_column_stays(call, header, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_text("time,n,v\n2024-01-01,1,2\n2024-01-01,1,3\n")
    assert cli(*call.split(), "--format", "csv").out.splitlines()[0] == header
