"""A plain call is read without Typer, and must get just what Typer would give it."""

import functools
import subprocess
import sys
from dataclasses import is_dataclass
from importlib import import_module

import pytest
import typer
from hypothesis import given, settings
from hypothesis import strategies as st

from fastfunc.cli.parameters import for_typer, plain_call

VALUES = ["a", "-", "a=b", " a ", "é", "./a//b/", "~", "2", "007", "0.95", "-1", "1e3", "1_0", ""]


@functools.cache
def recording(name):
    """A stand-in for a command, Typer's parser for it, and the calls that it has had."""
    calls = []
    command = functools.wraps(import_module(f"fastfunc.cli.commands.{name}").command)(
        lambda **given: calls.append(given)
    )
    app = typer.Typer(add_completion=False)
    app.command()(for_typer(command))
    return command, typer.main.get_command(app), calls


def spelled(given):
    """With the fields of each group of flags, which has no `repr` of its own."""
    fields = (vars(part) if is_dataclass(part) else {name: part} for name, part in given.items())
    return " ".join(sorted(f"{name}={value!r}" for part in fields for name, value in part.items()))


def both_readings(name, words):
    command, parser, calls = recording(name)
    if (call := plain_call(command, words)) is None:
        return None
    call()
    parser(words, standalone_mode=False)
    return spelled(calls.pop()), spelled(calls.pop())


@pytest.mark.parametrize("name", ["entropy", "changes", "mi", "rate", "merge", "strings"])
@settings(max_examples=150)
@given(st.data())
def test_it_agrees_with_typer(name, data):
    flags = [own for parameter in recording(name)[1].params for own in parameter.opts]
    flag, value = st.sampled_from([*flags, "--", "-h", "--val"]), st.sampled_from(VALUES)
    pieces = st.one_of(
        st.tuples(flag, value), st.tuples(flag), st.tuples(st.tuples(flag, value).map("=".join))
    )
    needed = {"merge": ["--state", "s"], "rate": ["--value", "v"]}.get(name, [])
    words = [data.draw(value), *needed, *sum(data.draw(st.lists(pieces, max_size=3)), ())]
    if readings := both_readings(name, words):
        assert readings[0] == readings[1]


def test_an_ordinary_call_is_plain():
    words = "a.log - --value x --by=k --by j --base 2 --top 10 --strict -o out.csv --na -"
    theirs, ours = both_readings("entropy", words.split())
    assert ours == theirs and "by=['k', 'j']" in ours and "base=2.0" in ours


def test_a_plain_call_does_not_load_typer(tmp_path):
    (tmp_path / "a.txt").write_text("a\nb\n")
    command = ["-X", "importtime", "-m", "fastfunc", "fields", tmp_path / "a.txt"]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=True)
    assert "word" in done.stdout and " numpy" in done.stderr and " typer" not in done.stderr
