import gzip
import os
import queue
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from tests.count.twins import iso, printed
from tests.support import besides_coverage

CALL = ("--value", "v", "--window", "1m", "--method", "mle", "--format", "csv")
PATIENCE = 120  # seconds; a cold kernel cache on a busy machine


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lines(*seconds):
    return "".join(f'{{"time": "{iso(second)}", "v": {second}}}\n' for second in seconds)


def append(name, text):
    with open(name, "a") as file:
        file.write(text)


@pytest.fixture
def start():
    processes = []

    def run(*arguments, program=("-m", "fastfunc")):
        call = [sys.executable, *program, "entropy", *arguments, *CALL, "--follow"]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        processes.append(process := subprocess.Popen(call, text=True, **pipes))
        assert process.stdout.readline().startswith("window,n,")
        return process

    yield run
    for process in processes:
        with process:
            process.kill()


def windows_from(process):
    """A function that waits for the next row, and gives its start in minutes and its n."""
    rows = queue.Queue()
    threading.Thread(target=lambda: list(map(rows.put, process.stdout)), daemon=True).start()

    def next_window():
        window, n, *_ = rows.get(timeout=PATIENCE).split(",")
        return int(window[14:16]), int(n)

    return next_window


def test_lines_that_are_filtered_out_close_windows_too(start):
    append("log", lines(0, 1, 2, 61))
    assert windows_from(start("log", "--where", "v<2"))() == (0, 2)


def test_a_file_is_followed_through_rotation_signals_and_kills(start):
    append("log", lines(0, 1, 60))
    process = start("log", "--state", "s")
    window = windows_from(process)
    assert window() == (0, 2)
    append("log", lines(61, 120)[:-9])
    time.sleep(0.3)
    append("log", lines(120)[-9:])
    assert window() == (1, 2)
    os.rename("log", "log.1")
    append("log.1", lines(121))
    append("log", lines(122, 180))
    assert window() == (2, 3)
    process.send_signal(signal.SIGSTOP)  # so that line 181 is only ever in the copy
    append("log", lines(181))
    shutil.copy("log", "log.2")
    Path("log").write_text(lines(182, 183, 184, 240))
    process.send_signal(signal.SIGCONT)
    assert window() == (3, 5)
    append("log", lines(5))
    process.send_signal(signal.SIGTERM)
    assert (window(), process.wait(PATIENCE)) == ((4, 1), 0)
    assert process.stderr.read().startswith("fastfunc: 1 line came late")

    append("log", lines(241, 300))
    process = start("log", "--state", "s")
    assert windows_from(process)() == (4, 2)
    process.kill()
    process.wait()

    append("log", lines(301, 360))
    process = start("log", "--state", "s")
    process.send_signal(signal.SIGINT)
    found = [tuple(row.split(",")[:2]) for row in process.stdout]
    # The window printed just before the kill may come again, with the same count.
    assert found[:-2] in ([], [(iso(240), "2")]) and found[-2:] == [
        (iso(300), "2"),
        (iso(360), "1"),
    ]
    assert process.wait(PATIENCE) == 0


def test_a_pipe_is_followed_until_the_reader_of_the_output_leaves(start):
    process = start("-")
    process.stdin.write(lines(0, 60))
    process.stdin.flush()
    assert process.stdout.readline().startswith(f"{iso(0)},1,")
    process.stdout.close()
    assert (process.wait(PATIENCE), besides_coverage(process.stderr.read())) == (0, "")


@pytest.fixture
def piped(cli, monkeypatch):
    def run(text, *arguments):
        Path("input").write_text(text)
        with open("input") as file:
            monkeypatch.setattr(sys, "stdin", file)
            found = cli("entropy", "-", *CALL, "--follow", *arguments)
        return [row[:2] for row in printed(found.out, "window")], besides_coverage(found.err)

    return run


def test_lateness_decides_which_lines_still_count(piped):
    text = lines(0, 70, 1, 95, 2)
    assert piped(text, "--lateness", "1m") == ([(iso(0), 3), (iso(60), 2)], "")
    rows, told = piped(text, "--lateness", "30s")
    assert rows == [(iso(0), 2), (iso(60), 2)] and "1 line came late" in told


@pytest.mark.parametrize("place", range(4))
def test_a_line_years_ahead_makes_no_other_late(piped, place):
    seconds = [0, 1, 60, 61, 120]
    seconds.insert(place, far := 600_000_000)
    assert piped(lines(*seconds)) == ([(iso(0), 2), (iso(60), 2), (iso(120), 1), (iso(far), 1)], "")


def test_several_logs_are_read_in_step(piped, monkeypatch):
    monkeypatch.setattr("fastfunc.follow.logs.READ_BYTES", 200)
    for name in ("a.gz", "b.gz"):
        Path(name).write_bytes(gzip.compress(lines(*range(name == "a.gz", 600, 2)).encode()))
    assert piped("", "a.gz", "b.gz") == ([(iso(60 * minute), 60) for minute in range(10)], "")


def test_a_later_run_without_follow_does_not_reopen_printed_windows(piped, cli):
    piped(lines(0, 1, 60), "--state", "s")
    append("log", lines(2, 61))
    found = cli("entropy", "log", *CALL, "--state", "s")
    assert [row[:2] for row in printed(found.out, "window")] == [(iso(60), 2)]
    assert "1 line came late" in found.err


def test_the_files_of_a_folder_are_read_in_step_and_new_ones_join(start):
    os.makedirs("d/old")
    Path("d/old/z.gz").write_bytes(gzip.compress(lines(*range(0, 120, 2)).encode()))
    append("d/a.log.1", lines(*range(1, 120, 2)))
    append("d/a.log", lines(120, 121))
    process = start("d/a.log", "d", "d/old", "--state", "d/s")
    window = windows_from(process)
    assert (window(), window()) == ((0, 60), (1, 60))
    append("d/b.log", lines(122, 180))
    assert window() == (2, 3)
    process.send_signal(signal.SIGSTOP)
    append("d/b.log", lines(181))
    os.rename("d/b.log", "d/b.log.1")
    append("d/b.log", lines(182))
    process.send_signal(signal.SIGCONT)
    process.send_signal(signal.SIGTERM)
    assert (window(), process.wait(PATIENCE), besides_coverage(process.stderr.read())) == (
        (3, 3),
        0,
        "",
    )


AS_ON_WINDOWS = """
import os, select, signal, sys

def select_only_sockets(*arguments):
    raise OSError(10038, "An operation was attempted on something that is not a socket")

select.select = select_only_sockets
for module, names in (
    (select, "poll epoll POLLERR POLLHUP POLLIN"),
    (os, "pread preadv O_NONBLOCK SEEK_DATA SEEK_HOLE set_blocking get_blocking mkfifo"),
    (signal, "SIGHUP SIGPIPE SIGKILL SIGALRM pthread_sigmask sigwait setitimer"),
):
    for name in names.split():
        vars(module).pop(name, None)

from fastfunc.cli.app import run
run()
"""


def test_following_needs_no_call_that_windows_lacks(start):
    os.mkdir("d")
    append("d/log", "")
    append("log", "\0" * 70_000 + lines(0, 1))
    process = start("log", "d", "-", program=("-c", AS_ON_WINDOWS))
    window = windows_from(process)
    process.stdin.write(lines(2, 60))
    process.stdin.flush()
    assert window() == (0, 3)
    append("d/log", lines(61, 120))
    assert window() == (1, 2)
    process.send_signal(signal.SIGINT)
    assert (window(), process.wait(PATIENCE), besides_coverage(process.stderr.read())) == (
        (2, 1),
        0,
        "",
    )


def test_a_named_pipe_with_no_writer_does_not_hold_up_the_end(start):
    os.mkfifo("idle")
    os.mkfifo("busy")
    process = start("idle", "busy")
    with open("busy", "w") as pipe:
        pipe.write(lines(0, 1))
        pipe.flush()
        process.send_signal(signal.SIGTERM)
        assert (windows_from(process)(), process.wait(PATIENCE)) == ((0, 2), 0)
