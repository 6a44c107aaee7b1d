import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from tests.support import ROOT, Outcome

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever of our modules happen to be loaded. Then the
# examples would depend on the order of the tests, and so on the number of cores.
if hasattr(providers, "_get_local_constants"):
    providers._get_local_constants = providers.Constants
# Or each collection would walk all the tests.
gc.set_threshold(100_000, 20, 100)
# Child processes test this checkout, wherever they start.
os.environ["PYTHONPATH"] = str(ROOT)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Approximations made by the tests stay out of the user's cache."""
    os.environ["FASTFUNC_CACHE_DIR"] = str(tmp_path_factory.mktemp("approximations"))


@pytest.fixture(scope="session")
def shared_data() -> Path:
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data sets are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def built_command():
    from typer.main import get_command

    from fastfunc.cli.app import build_app

    return get_command(build_app())


@pytest.fixture
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capfd, built_command, monkeypatch):
    """Runs the command in this process. Building it takes longer than a small run."""
    from fastfunc.cli.app import main

    monkeypatch.setattr("fastfunc.cli.app.build_app", lambda wanted: built_command)

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capfd.readouterr())

    return run
