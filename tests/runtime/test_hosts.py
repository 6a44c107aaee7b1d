"""fastfunc in the processes and installations that have tripped other Numba libraries."""

import ast
import json
import math
import multiprocessing
import os
import pty
import shutil
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from inspect import ismodule
from pathlib import Path

import numba
import numpy as np
import pytest

import fastfunc as ff
from fastfunc.runtime import cache
from tests.support import ROOT

# Prints a result, what was compiled to get it, and what was imported.
PROBE = """
import json, sys
from numba.core import event
with event.install_recorder("numba:compile") as compiling:
    import fastfunc as ff
    result = {}
compiled = sorted({{e.data["dispatcher"].__name__ for _, e in compiling.buffer}})
print(json.dumps(dict(result=result, compiled=compiled, file=ff.__file__, modules=[*sys.modules])))
"""
# The smallest job that runs a kernel, since each of these tests compiles from nothing.
SMALL_JOB = "ff.entropy(ff.from_fingerprint({2: 2}), method='mle')"


def start(expression, *, folder=None, stderr=None, **variables):
    return subprocess.Popen(
        [sys.executable, "-c", PROBE.format(expression)],
        env=os.environ | {name: str(value) for name, value in variables.items()},
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=stderr,
    )


def finish(process):
    output = process.communicate(timeout=300)[0]
    assert process.returncode == 0
    return json.loads(output.splitlines()[-1])


def test_the_wheel_works_from_another_folder_with_nowhere_to_write(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    installed = tmp_path / "installed"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(installed)
    # A file where each folder would go stops even root from writing.
    for package in installed.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    nowhere = dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "FASTFUNC_CACHE_DIR"], home
    )
    job = "[ff.entropy(s := ff.from_fingerprint({1: 20, 2: 5})), ff.power_sum(s, 0.637)]"
    run = finish(start(job, folder=tmp_path, PYTHONPATH=installed, **nowhere))
    assert run["file"].startswith(str(installed))
    assert run["result"] == eval(job)
    assert not list(tmp_path.rglob("*.nbc"))


def test_racing_processes_and_damaged_cache_files(tmp_path):
    def runs(processes):
        started = [start(SMALL_JOB, NUMBA_CACHE_DIR=tmp_path) for _ in range(processes)]
        found = [finish(process) for process in started]
        assert [run["result"] for run in found] == pytest.approx([math.log(2)] * processes)
        return {name for run in found for name in run["compiled"]}

    assert "plugin_entropies" in (compiled := runs(2))
    assert "count_streams" not in compiled
    assert not runs(1)
    for kept in (0, 1000):
        for file in tmp_path.rglob("*.nbc"):
            os.truncate(file, kept)
        assert runs(1) == compiled
    assert not runs(1)


def test_a_terminal_is_told_why_it_waits(tmp_path):
    screen, terminal = pty.openpty()
    progress = "__import__('fastfunc.runtime.progress').runtime.progress"
    job = f"setattr({progress}, 'PATIENCE_SECONDS', 0) or {SMALL_JOB}"
    process = start(job, stderr=terminal, NUMBA_CACHE_DIR=tmp_path, TERM="xterm", COLUMNS=120)
    os.close(terminal)
    shown = b""
    with suppress(OSError):  # how Linux says that the other end is closed
        while more := os.read(screen, 1000):
            shown += more
    finish(process)
    assert b"Compiling plugin_entropies" in shown
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l")  # the cursor is back


def test_a_cache_that_cannot_be_written_is_read(tmp_path):
    shutil.copytree(ROOT / "fastfunc", tmp_path / "fastfunc", ignore=lambda *_: ["__pycache__"])
    assert finish(start(SMALL_JOB, folder=tmp_path, NUMBA_CACHE_DIR=""))["compiled"]
    # Permissions would not stop root.
    job = f"setattr(__import__('tempfile'), 'TemporaryFile', lambda dir: open(dir)) or {SMALL_JOB}"
    for chosen in ("", tmp_path / "unwritable"):
        variables = {"NUMBA_CACHE_DIR": chosen, "XDG_CACHE_HOME": tmp_path / "home"}
        assert not finish(start(job, folder=tmp_path, **variables))["compiled"]


def test_code_for_another_processor_is_not_loaded(tmp_path):
    portable = {"NUMBA_CACHE_DIR": tmp_path, "NUMBA_CPU_NAME": "generic"}
    # The job runs as if the machine were of another make.
    pretend = "setattr(sys.modules['llvmlite.binding'], 'get_host_cpu_name', lambda: 'generic')"
    elsewhere = f"{pretend} or {SMALL_JOB}"
    assert finish(start(SMALL_JOB, NUMBA_CACHE_DIR=tmp_path))["compiled"]
    assert finish(start(elsewhere, NUMBA_CACHE_DIR=tmp_path))["compiled"]
    assert finish(start(SMALL_JOB, **portable))["compiled"]
    assert not finish(start(elsewhere, **portable))["compiled"]


def test_an_upgrade_of_an_imported_helper_is_not_served_stale(tmp_path):
    shutil.copytree(ROOT / "fastfunc", tmp_path / "fastfunc", ignore=lambda *_: ["__pycache__"])
    assert finish(start(SMALL_JOB, folder=tmp_path))["compiled"]
    with (tmp_path / "fastfunc/estimate/sums.py").open("a") as file:
        file.write("# edited\n")
    assert "plugin_entropies" in finish(start(SMALL_JOB, folder=tmp_path))["compiled"]


def test_kernels_import_in_the_form_that_the_cache_follows():
    # The rehearsal calls the package as a user does, and no kernel imports it.
    paths = [path for path in (ROOT / "fastfunc").rglob("*.py") if path.parent.name != "rehearsal"]
    assert sum("@kernel" in path.read_text() for path in paths) > 20
    for path in paths:
        for line in path.read_text().splitlines():
            assert not line.startswith(("import fastfunc", "from .")), path
        # Python's own parser says what the file imports, and from which file that comes.
        followed = cache._read_source(path)[1]
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("fastfunc."):
                module = import_module(node.module)
                for name in node.names:
                    if not hasattr(module, name.name):
                        import_module(f"{node.module}.{name.name}")
                    found = getattr(module, name.name)
                    home = found if ismodule(found) and hasattr(module, "__path__") else module
                    assert Path(home.__file__) in followed, (path, name.name)


def test_ordinary_estimation_is_cached_and_light():
    job = "[ff.entropy([1, 1, 2] * 9), ff.renyi([1, 2] * 9 + [3], 0.5)]"
    expected, run = eval(job), finish(start(job))
    assert (run["result"], run["compiled"]) == (expected, [])
    assert not {"mpmath", "pandas", "pyarrow"} & set(run["modules"])


def test_a_second_run_of_a_command_compiles_nothing(cli, tmp_path):
    (path := tmp_path / "table.csv").write_text("k,v\na,1\na,2\n")
    arguments = ["entropy", str(path), "--value", "v", "--by", "k"]
    assert cli(*arguments).status == 0
    job = f"__import__('fastfunc.cli.app').cli.app.build_app()({arguments}, standalone_mode=False)"
    assert finish(start(job))["compiled"] == []


@pytest.mark.parametrize("arguments", [["-c", "import fastfunc"], ["-m", "fastfunc", "--help"]])
def test_import_and_help_do_not_load_the_compiler(arguments):
    run = subprocess.run([sys.executable, "-X", "importtime", *arguments], capture_output=True)
    assert run.returncode == 0
    assert b"fastfunc" in run.stderr
    assert b"numba" not in run.stderr


def large_batch(workers=None):
    samples = np.random.default_rng(0).zipf(1.3, (4000, 100))
    return ff.entropy(samples, workers=workers).tolist()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_forked_workers_after_the_parent():
    expected = large_batch(2)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(large_batch, [2, 2]).get(timeout=120) == [expected] * 2


def test_four_threads_at_once():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(large_batch, [2] * 4)) == [large_batch(1)] * 4


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_one_cpu_and_many_workers_leave_numba_alone():
    def settings():
        return {name: value for name, value in vars(numba.config).items() if name.isupper()}

    before, allowed, expected = settings(), os.sched_getaffinity(0), large_batch(1)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert large_batch() == large_batch(64) == expected
    finally:
        os.sched_setaffinity(0, allowed)
    assert settings() == before
    with pytest.raises(ValueError, match="not initialized"):
        numba.threading_layer()
