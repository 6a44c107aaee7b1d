"""What `pip install` gives: every kernel as machine code, for each kind of processor."""

import math
import os
import platform
import shutil
import subprocess
import sys
import zipfile

import pytest

import fastfunc as ff  # noqa: F401 (for `eval`)
from fastfunc.runtime.native.ahead import every_recipe
from fastfunc.runtime.native.targets import CodeTarget, processors
from tests.runtime.processes import SMALL_JOB, finish, start
from tests.support import ROOT

SCENES = "__import__('tests.runtime.scenes').runtime.scenes"


def build(source, folder, **variables):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    run = subprocess.run(command, cwd=source, env=os.environ | variables, capture_output=True)
    return next(folder.glob("*.whl"), None), run.stderr.decode()


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built as pip builds it: with none of the extras."""
    folder = tmp_path_factory.mktemp("wheel")
    for extra in ("dask", "matplotlib", "pandas", "polars"):
        (folder / f"{extra}.py").write_text("raise ImportError")
    return build(ROOT, folder, PYTHONPATH=str(folder))[0]


@pytest.fixture
def as_installed(wheel, tmp_path):
    """Starts a job in a new installation, with nowhere to write."""
    zipfile.ZipFile(wheel).extractall(installed := tmp_path / "installed")
    # A file where each folder would go stops even root from writing.
    for package in installed.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    names = "HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "FASTFUNC_CACHE_DIR"
    variables = dict.fromkeys(names, home) | {"NUMBA_BOUNDSCHECK": 0}
    return lambda job, **more: start(job, folder=installed, **variables | more)


def test_the_wheel_names_its_platform_and_holds_every_variant(wheel):
    assert "-py3-none-" in wheel.name and wheel.name.endswith(f"_{platform.machine()}.whl")
    targets = [CodeTarget(processor) for processor in processors()]
    wanted = {recipe.file_name for recipes in every_recipe(targets) for recipe in recipes}
    files = (name.partition("fastfunc/_kernels/")[2] for name in zipfile.ZipFile(wheel).namelist())
    assert set(filter(None, files)) == wanted and len(wanted) > 100


def test_it_works_from_another_folder_with_nowhere_to_write(as_installed, tmp_path):
    job = "[ff.entropy(s := ff.from_fingerprint({1: 20, 2: 5})), ff.power_sum(s, 0.637)]"
    run = finish(as_installed(job))
    assert run["file"].startswith(str(tmp_path))
    assert (run["result"], run["compiled"]) == (eval(job), [])


def test_every_kernel_runs_at_once_and_to_the_same_bits_on_each_processor(as_installed):
    """If a kernel is idle, give it a job in `tests/runtime/scenes/`."""
    job = f"sys.modules.update(numba=None) or ({SCENES}.play_all(), {SCENES}.idle_kernels())"
    runs = list(map(finish, [as_installed(job, NUMBA_CPU_NAME=name) for name in processors()]))
    for run in runs:
        assert run["compiled"] == run["result"][1] == []
        assert run["result"] == runs[0]["result"] and len(set(run["result"][0])) > 200


@pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"), reason="needs qemu-user"
)
def test_a_processor_without_avx(as_installed):
    job = "ff.entropy([[row % (7 + n) for row in range(999)] for n in range(9)]).tolist()"
    old = ["qemu-x86_64", "-cpu", "Nehalem"]
    run = finish(as_installed(job, through=old, OPENBLAS_CORETYPE="Nehalem"))  # or NumPy dies
    assert (run["result"], run["compiled"]) == (pytest.approx(eval(job), rel=1e-14), [])


@pytest.mark.parametrize("harm", ["damaged", "stale"])
def test_shipped_code_is_checked_too(harm, as_installed, tmp_path):
    package = tmp_path / "installed" / "fastfunc"
    if harm == "stale":
        with (package / "estimate" / "sums.py").open("a") as file:
            file.write("# edited\n")
    for path in package.glob("_kernels/*plugin_entropies*") if harm == "damaged" else ():
        code = bytearray(path.read_bytes())
        code[len(code) // 3] ^= 1
        path.write_bytes(code)
    run = finish(as_installed(SMALL_JOB))
    assert (run["result"], run["compiled"]) == (pytest.approx(math.log(2)), ["plugin_entropies"])


def test_compile_has_nothing_left_to_do(as_installed):
    job = "__import__('fastfunc.cli.commands.compile').cli.commands.compile.command(1)"
    assert "/_kernels\n" in as_installed(job).communicate()[0].decode()


@pytest.fixture
def source(tmp_path):
    for folder in ("fastfunc", "tables"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=lambda *_: ["__pycache__"])
    for file in ("pyproject.toml", "hatch_build.py", "README.md"):
        shutil.copy(ROOT / file, tmp_path)
    return tmp_path


def test_a_build_that_cannot_compile_gives_a_wheel_that_compiles_on_demand(source):
    (source / "broken").mkdir()
    (source / "broken" / "numba.py").write_text("raise ImportError")
    wheel, said = build(source, source / "dist", PYTHONPATH=str(source / "broken"))
    assert wheel.name.endswith("-py3-none-any.whl") and "compiled on first use" in said
    zipfile.ZipFile(wheel).extractall(source / "installed")
    run = finish(start(SMALL_JOB, folder=source / "installed"))
    assert (run["result"], run["compiled"]) == (pytest.approx(math.log(2)), ["plugin_entropies"])


def test_a_kernel_that_needs_another_library_fails_the_build(source):
    (source / "fastfunc" / "api" / "a.py").write_text(
        "import math\nfrom fastfunc.runtime.jit import kernel\n"
        "@kernel\ndef exponent(x: float) -> int:\n    return math.frexp(x)[1]\n"
    )
    wheel, said = build(source, source / "dist")
    assert wheel is None and "numba_frexp" in said
