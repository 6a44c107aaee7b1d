"""fastfunc in the processes and installations that have tripped other compiled libraries."""

import ast
import math
import multiprocessing
import os
import pty
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from inspect import ismodule
from subprocess import PIPE

import numpy as np
import pytest

import fastfunc as ff
from fastfunc.runtime.native import store
from fastfunc.runtime.native.targets import ANY_X86, WITH_AVX2, WITH_AVX512, host_target
from tests.runtime.processes import SMALL_JOB, finish, start
from tests.support import ROOT


def copy_of_the_package(folder):
    shutil.copytree(ROOT / "fastfunc", folder / "fastfunc", ignore=lambda *_: ["__pycache__"])


def test_racing_processes_and_damaged_cache_files(tmp_path):
    def runs(processes):
        started = [start(SMALL_JOB, NUMBA_CACHE_DIR=tmp_path) for _ in range(processes)]
        found = [finish(process) for process in started]
        assert [run["result"] for run in found] == pytest.approx([math.log(2)] * processes)
        return {name for run in found for name in run["compiled"]}

    assert "plugin_entropies" in (compiled := runs(2))
    assert "_count_each" not in compiled
    assert not runs(1)
    for kept in (0, 1000):
        for file in tmp_path.rglob("*.bin"):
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
    copy_of_the_package(tmp_path)
    assert finish(start(SMALL_JOB, folder=tmp_path, NUMBA_CACHE_DIR=""))["compiled"]
    # Permissions would not stop root.
    job = f"setattr(__import__('tempfile'), 'TemporaryFile', lambda dir: open(dir)) or {SMALL_JOB}"
    for chosen in ("", tmp_path / "unwritable"):
        variables = {"NUMBA_CACHE_DIR": chosen, "XDG_CACHE_HOME": tmp_path / "home"}
        assert not finish(start(job, folder=tmp_path, **variables))["compiled"]


@pytest.mark.skipif(
    host_target().processor not in (WITH_AVX2, WITH_AVX512), reason="needs two kinds of code"
)
def test_code_for_another_processor_is_not_loaded(tmp_path):
    # The job runs as if the machine had no AVX2.
    binding = "__import__('llvmlite.binding').binding"
    elsewhere = f"setattr({binding}, 'get_host_cpu_features', dict) or {SMALL_JOB}"
    assert finish(start(SMALL_JOB, NUMBA_CACHE_DIR=tmp_path))["compiled"]
    (demanding,) = tmp_path.rglob("*plugin_entropies*")
    shutil.copy(demanding, str(demanding).replace(host_target().processor, ANY_X86))
    assert finish(start(elsewhere, NUMBA_CACHE_DIR=tmp_path))["compiled"]
    forced = start(SMALL_JOB, NUMBA_CACHE_DIR=tmp_path, NUMBA_CPU_NAME="generic")
    demanding.unlink()
    assert not finish(forced)["compiled"]


def test_source_that_changes_under_a_process_is_not_compiled_for_it(tmp_path):
    copy_of_the_package(tmp_path)
    edit = "open('fastfunc/estimate/sums.py', 'a').write('# edited')"
    process = start(f"ff.methods.MLE and {edit} and {SMALL_JOB}", folder=tmp_path, stderr=PIPE)
    assert b"its source has changed" in process.communicate(timeout=300)[1]


def test_an_upgrade_of_an_imported_helper_is_not_served_stale(tmp_path):
    copy_of_the_package(tmp_path)
    assert finish(start(SMALL_JOB, folder=tmp_path))["compiled"]
    with (tmp_path / "fastfunc/estimate/sums.py").open("a") as file:
        file.write("# edited\n")
    assert "plugin_entropies" in finish(start(SMALL_JOB, folder=tmp_path))["compiled"]


def test_kernels_import_in_the_form_that_the_cache_follows():
    paths = list((ROOT / "fastfunc").rglob("*.py"))
    assert sum("@kernel" in path.read_text() for path in paths) > 20
    for path in paths:
        for line in path.read_text().splitlines():
            assert not line.startswith(("import fastfunc", "from .")), path
        # Python's own parser says what the file imports, and from which file that comes.
        followed = store._read_source(str(path))[1]
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("fastfunc."):
                module = import_module(node.module)
                for name in node.names:
                    if not hasattr(module, name.name):
                        import_module(f"{node.module}.{name.name}")
                    found = getattr(module, name.name)
                    home = found if ismodule(found) and hasattr(module, "__path__") else module
                    assert home.__file__ in followed, (path, name.name)


def test_ordinary_estimation_is_cached_and_light():
    job = "[ff.entropy([1, 1, 2] * 9), ff.renyi([1, 2] * 9 + [3], 0.5)]"
    expected, run = eval(job), finish(start(job))
    assert (run["result"], run["compiled"]) == (expected, [])
    assert not {"mpmath", "numba", "pandas", "pyarrow"} & set(run["modules"])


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
def test_one_cpu_and_many_workers():
    allowed, expected = os.sched_getaffinity(0), large_batch(1)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert large_batch() == large_batch(64) == expected
    finally:
        os.sched_setaffinity(0, allowed)


def test_compiling_leaves_the_programs_numba_alone(tmp_path):
    # These would stop our compiler, or make it say a great deal.
    settings = {"NUMBA_DISABLE_JIT": 1, "NUMBA_DUMP_LLVM": 1, "FASTFUNC_ALWAYS_COMPILE": 1}
    run = finish(start(SMALL_JOB, NUMBA_CACHE_DIR=tmp_path, **settings))
    assert run["compiled"] and "numba" not in run["modules"]


def test_a_child_that_is_forked_after_compiling_can_compile(tmp_path):
    (tmp_path / "job.py").write_text(
        "import multiprocessing, fastfunc as ff\n"
        "def estimate(method): return ff.entropy(ff.from_fingerprint({2: 2}), method=method)\n"
        "def run():\n"
        "    first = estimate('mle')\n"
        "    with multiprocessing.get_context('fork').Pool(1) as pool:\n"
        "        return [first, *pool.map(estimate, ['mle', 'miller_madow'])]\n"
    )
    run = finish(start("__import__('job').run()", folder=tmp_path, NUMBA_CACHE_DIR=tmp_path))
    assert run["result"] == pytest.approx(np.log(2) + np.array([0, 0, 1 / 8]))
