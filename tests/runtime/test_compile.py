"""The scenes of `fastfunc compile` call every kernel, which makes them a test of each as well."""

import ast
import multiprocessing
from collections import Counter
from concurrent.futures import Executor, Future

import numpy as np
import pytest
from numba.core.registry import CPUDispatcher

from fastfunc.cli import rehearsal
from fastfunc.runtime import cache
from fastfunc.runtime.uncompiled.trial import Trial
from fastfunc.runtime.uncompiled.views import each
from tests.runtime.bits import bits
from tests.runtime.test_hosts import finish, start
from tests.support import ROOT

STEPS_PER_CALL, STEPS_PER_VARIANT = 30_000, 40_000
UNTIL_COMPARED = 60  # times as many, for a kernel that has yet to get to its end


def kernels_in_the_source():
    for path in (ROOT / "fastfunc").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if "kernel" in map(ast.unparse, getattr(node, "decorator_list", ())):
                yield str(path), node.name


def copied(value):
    return value.copy() if isinstance(value, np.ndarray) and value.flags.writeable else value


@pytest.fixture(scope="module")
def rehearsed(tmp_path_factory):
    """The kernels that were called; and of those also run uncompiled, whether they agreed."""
    called, agreed, spent, compiled_call = set(), {}, Counter(), CPUDispatcher.__call__

    def both_ways(dispatcher, *arguments):
        function = dispatcher.py_func
        called.add((function.__code__.co_filename, function.__name__))
        variant = function, each(lambda value: getattr(value, "dtype", None), arguments)
        more = 1 if function.__name__ in agreed else UNTIL_COMPARED
        if spent[variant] > more * STEPS_PER_VARIANT:
            return compiled_call(dispatcher, *arguments)
        trial, copies = Trial(more * STEPS_PER_CALL), each(copied, arguments)
        try:
            found = [trial.run(function, copies)]
        except Exception:
            found = []
        spent[variant] += 1000 + more * STEPS_PER_CALL - trial.steps_left
        result = compiled_call(dispatcher, *arguments)
        if found and agreed.get(function.__name__, True):
            agreed[function.__name__] = bits((*found, copies)) == bits((result, arguments))
        return result

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CPUDispatcher, "__call__", both_ways)
        # Work is still cut for several workers, but only one trial can run at a time.
        patch.setattr("fastfunc.runtime.scheduler.ThreadPoolExecutor", InTurn)
        for scene in rehearsal.SCENES:
            rehearsal.play(scene, tmp_path_factory.getbasetemp())
    return called, agreed


class InTurn(Executor):
    def __init__(self, *_, **__):
        pass

    def submit(self, task, *arguments):
        (future := Future()).set_result(task(*arguments))
        return future


def test_no_kernel_is_left_out(rehearsed):
    """If this fails, add a job that calls the kernel to `fastfunc/cli/rehearsal/`."""
    kernels = set(kernels_in_the_source())
    assert len(kernels) > 50
    assert kernels - rehearsed[0] == set()


def test_kernels_give_the_same_bits_uncompiled(rehearsed):
    called, agreed = rehearsed
    assert [name for name, same in agreed.items() if not same] == []
    assert len(agreed) > 0.8 * len(called)  # the rest ask to be compiled


def test_the_command_fills_the_cache_quietly(cli, monkeypatch, tmp_path):
    scene = next(own for own in rehearsal.SCENES if getattr(own, "args", ()) == ("text",))
    monkeypatch.setattr(rehearsal, "SCENES", [scene])
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    outcome = cli("compile")
    assert (outcome.status, outcome.err, outcome.out.count("\n")) == (0, "", 1)
    assert any(tmp_path.rglob("*.scan_lines.*.nbc")) and not multiprocessing.active_children()


def test_after_the_scenes_other_jobs_compile_nothing(rehearsed):
    cases = ROOT / "tests" / "read" / "cases"
    jobs = [
        ["entropy", str(cases / "haproxy.log"), "--value", "path", "--window", "1m"],
        ["tree", str(cases / "zeek_dns.log")],
        ["strings", str(cases / "cri_json.log"), "--value", "stream"],
    ]
    app = "__import__('fastfunc.cli.app').cli.app.build_app()"
    job = f"[{app}(job, standalone_mode=False) for job in {jobs}], ff.hill([*'abca'], 0.3)"
    assert finish(start(f"({job})"))["compiled"] == []


def test_the_command_says_when_it_cannot_keep_its_work(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "folders", lambda: ([], None))
    outcome = cli("compile")
    assert outcome.status == 1 and "NUMBA_CACHE_DIR" in outcome.err
    monkeypatch.setattr(rehearsal, "unsaved", ["No space left on device"])
    with pytest.raises(ValueError, match="No space left"):
        rehearsal.play(lambda: None, tmp_path)
