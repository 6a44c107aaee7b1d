"""When kernels that are not in the cache run as Python, and when they are compiled."""

import gzip
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastfunc as ff
from fastfunc.read.layouts import BUILT_IN
from fastfunc.runtime import cache
from fastfunc.runtime.jit import kernel
from fastfunc.runtime.uncompiled import allowance
from tests.runtime.test_hosts import finish, start


def test_small_jobs_compile_nothing(cli, tmp_path):
    line = BUILT_IN["access"].sample
    (log := tmp_path / "access.log").write_text(
        "".join(line.replace("/a?b", f"/{row % 17}") + "\n" for row in range(500))
    )
    command = ["entropy", str(log), "--value", "path", "--by", "client", "--window", "1h", "-o"]
    app = "__import__('fastfunc.cli.app').cli.app.build_app()"
    read = f"{app}({[*command, str(tmp_path / 'first.csv')]}, standalone_mode=False)"
    job = f"{read} or ff.entropy(['a', 'b', 'a'])"
    run = finish(start(job, NUMBA_CACHE_DIR=tmp_path, FASTFUNC_ALWAYS_COMPILE=""))
    assert (run["compiled"], run["result"]) == ([], ff.entropy(["a", "b", "a"]))
    assert cli(*command, tmp_path / "compiled.csv").status == 0
    assert (tmp_path / "first.csv").read_text() == (tmp_path / "compiled.csv").read_text()


@kernel
def add_one(cells, first, last):
    for place in range(first, last):
        cells[place] += 1
    return last - first


@pytest.fixture
def new_process(monkeypatch, tmp_path):
    """Gives `add_one` as a new process would have it, with a cache that starts empty."""
    monkeypatch.delenv("FASTFUNC_ALWAYS_COMPILE")
    monkeypatch.setattr(cache, "folders", lambda: ([tmp_path], tmp_path))

    def begin():
        monkeypatch.setattr(allowance, "_steps_left", allowance.FIRST_STEPS)
        monkeypatch.setattr(allowance, "_has_input", False)
        monkeypatch.setattr(allowance, "_steps_left_for", {})
        return kernel(add_one.py_func)

    return begin


def is_compiled_for(add, size):
    cells = np.zeros(size, np.int8)
    assert add(cells, 0, size) == size and (cells == 1).all()
    return bool(add.signatures)


def test_a_long_call_is_compiled_and_counts_once(new_process):
    add = new_process()
    assert not is_compiled_for(add, 10)
    assert is_compiled_for(add, allowance.FIRST_STEPS)
    assert is_compiled_for(new_process(), 10)  # since it is now in the cache


def test_many_short_calls_are_compiled(new_process):
    add = new_process()
    assert [is_compiled_for(add, 1) for _ in range(200)][::199] == [False, True]


def test_a_job_that_is_repeated_is_compiled(new_process, monkeypatch):
    monkeypatch.setattr(allowance, "MOST_USES", 5)
    size = 3 * allowance.STEPS_PER_USE
    assert [is_compiled_for(new_process(), size) for _ in range(3)] == [False, False, True]


@pytest.mark.parametrize(
    ("content", "compiled"),
    [
        (lambda: b"a\n" * 500_000, False),
        (lambda: b"a\n" * 2_000_000, True),
        (lambda: gzip.compress(np.random.default_rng(0).bytes(1_000_000)), True),
    ],
    ids=["small", "large", "compressed"],
)
def test_the_size_of_the_input_decides(content, compiled, new_process, tmp_path):
    (path := tmp_path / "input").write_bytes(content())
    add = new_process()
    allowance.expect_input([str(path), "-"])
    assert is_compiled_for(add, 10 if compiled else 2 * allowance.FIRST_STEPS) == compiled


def test_a_kernel_is_compiled_once_it_has_cost_as_much(new_process, monkeypatch):
    monkeypatch.setattr(allowance, "STEPS_PER_KERNEL", 0)
    add = new_process()
    allowance.expect_input([])
    size = allowance.STEPS_PER_FUNCTION * 2 // 3
    assert [is_compiled_for(add, size) for _ in range(2)] == [False, True]


def test_threads_share_an_array_while_the_kernel_gets_compiled(new_process):
    add, cells = new_process(), np.zeros(200_000, np.int8)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda first: add(cells, first, first + 2000), range(0, len(cells), 2000)))
    assert add.signatures and (cells == 1).all()
