"""`fastfunc compile`, on two of the kernels."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from fastfunc.read.text.scan import count_lines, scan_lines
from fastfunc.runtime.native import ahead, store


@pytest.fixture
def two_kernels(monkeypatch):
    monkeypatch.setattr(ahead, "all_kernels", lambda: [count_lines, scan_lines])


def test_it_fills_the_cache_quietly_and_once(cli, two_kernels, monkeypatch, tmp_path):
    monkeypatch.setattr(store, "cache_folders", lambda: ([tmp_path], tmp_path))
    written = []
    for _ in range(2):
        outcome = cli("compile")
        assert (outcome.status, outcome.err, outcome.out.count("\n")) == (0, "", 1)
        written.append({path.name: path.stat().st_ino for path in tmp_path.iterdir()})
    assert written[0] == written[1] and len(written[0]) == 2
    assert not [child for child in psutil.Process().children() if "serve" in str(child.cmdline())]


def test_it_says_when_it_cannot_keep_its_work(cli, two_kernels, monkeypatch, tmp_path):
    (file := tmp_path / "file").touch()
    for folder, advice in ((None, "NUMBA_CACHE_DIR"), (file / "folder", "cannot keep")):
        monkeypatch.setattr(store, "cache_folders", lambda folder=folder: ([tmp_path], folder))
        outcome = cli("compile")
        assert outcome.status == 1 and advice in outcome.err


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_the_compilers_end_with_the_command(sent, status, tmp_path):
    command = subprocess.Popen(
        [sys.executable, "-m", "fastfunc", "compile", "--workers", "2"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not any(tmp_path.rglob("*.bin")):
        assert command.poll() is None
        time.sleep(0.05)
    compilers = psutil.Process(command.pid).children()
    command.send_signal(sent)
    assert (command.communicate(timeout=60)[1], command.returncode) == (b"", status)
    assert compilers
    for _ in range(1200):
        if not any(map(is_alive, compilers)):
            return
        time.sleep(0.05)
    pytest.fail("a compiler outlived the command")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
